PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run demo test lint faults soak snapshots fixtures constraints

run: $(VENV)/installed
	$(BIN)/rankfill serve $(ARGS)

demo: $(VENV)/installed
	$(BIN)/rankfill serve --demo $(ARGS)

# Many tests wait for a server or a disk, so three processes keep two cores busy.
test: $(VENV)/installed-test
	$(BIN)/python -m pytest --numprocesses 3 --dist loadfile $(ARGS)

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

faults: $(VENV)/installed-test
	$(BIN)/python -m pytest -m long -s tests/faults/test_kills.py tests/faults/test_workers.py

soak: $(VENV)/installed-test
	$(BIN)/python -m pytest -m long -s tests/faults/test_soak.py

# Records additions to the routes, the commands and the Python interface.
snapshots: $(VENV)/installed-test
	$(BIN)/python -m tests.upgrades.surface

# Writes the sample store of the current format version.
fixtures: $(VENV)/installed-test
	$(BIN)/python -m tests.upgrades.stores

# Pins the newest versions that pyproject.toml allows. Intel Macs need an older numba, and what goes with it.
constraints:
	$(PYTHON) -m venv --clear $(VENV)-pins
	$(VENV)-pins/bin/python -m pip install --quiet --editable '.[test,lint]'
	$(VENV)-pins/bin/python -m pip freeze --exclude-editable \
		| sed -E 's/^(llvmlite|numba|numpy)==.*/&; sys_platform != "darwin" or platform_machine != "x86_64"/' \
		> constraints.txt
	rm -r $(VENV)-pins

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@
