PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
NOT_INTEL_MAC := sys_platform != "darwin" or platform_machine != "x86_64"

.PHONY: run demo test quick lint faults soak snapshots fixtures constraints

run: $(VENV)/installed
	$(BIN)/rankfill serve $(ARGS)

demo: $(VENV)/installed
	$(BIN)/rankfill serve --demo $(ARGS)

# A file's tests share its fixtures, so each goes whole to one process, in the order that the tests choose.
BY_FILE := --dist loadfile --no-loadscope-reorder

# Many tests wait for a server or a disk, so three processes keep two cores busy.
test: $(VENV)/installed-test
	$(BIN)/python -m pytest --numprocesses 3 $(BY_FILE) $(ARGS)

# No generated test is quick, and collecting them takes seconds. The slowest tests are listed, to be marked.
quick: $(VENV)/installed-test
	$(BIN)/python -m pytest --quick --numprocesses 2 $(BY_FILE) --durations 5 \
		--ignore tests/generated -p no:schemathesis $(ARGS)

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

faults: $(VENV)/installed-test
	$(BIN)/python -m pytest -m long -s tests/faults/test_credit.py tests/faults/test_kills.py tests/faults/test_workers.py

soak: $(VENV)/installed-test
	$(BIN)/python -m pytest -m long -s tests/faults/test_soak.py

# Records additions to the routes, the commands and the Python interface.
snapshots: $(VENV)/installed-test
	$(BIN)/python -m tests.upgrades.surface

# Writes the sample store of the current format version.
fixtures: $(VENV)/installed-test
	$(BIN)/python -m tests.upgrades.stores

# Pins the newest versions that pyproject.toml allows. Intel Macs need an older numba, and what goes with it.
# The last NumPy and SciPy for Python 3.11 have no wheels for 3.15.
constraints:
	$(PYTHON) -m venv --clear $(VENV)-pins
	$(VENV)-pins/bin/python -m pip install --quiet --editable '.[test,lint]'
	$(VENV)-pins/bin/python -m pip freeze --exclude-editable \
		| sed -E -e 's/^(llvmlite|numba)==.*/&; $(NOT_INTEL_MAC)/' \
			-e 's/^numpy==.*/&; python_version < "3.15" and ($(NOT_INTEL_MAC))/' \
			-e 's/^scipy==.*/&; python_version < "3.15"/' \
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
