"""Machine code is reused exactly when its source is the same. Each process here runs a copy of the core."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CORE = Path(__file__).parents[3] / "core"

# One way each for a value to reach a kernel from another file. The kernel returns their digits side by side.
PROBE = {
    "integer.py": "INTEGER = 1",
    "pair.py": "PAIR = (0, 1)",
    "table.py": "import numpy as np\nTABLE = np.array([0, 1])",
    "origin.py": "ORIGIN = 1",
    "relay.py": "def read():\n    from .origin import ORIGIN\n    return ORIGIN\nRELAYED = read()",
    "whole.py": "ATTRIBUTE = 1",
    "absolute.py": "ABSOLUTE = 1",
    "folder/__init__.py": "OF_PACKAGE = 1",
    "helper.py": "from ..kernels.jit import inlined\n@inlined\ndef helper():\n    return 1",
    "unrelated.py": "UNRELATED = 1",
    "__init__.py": "",
    "digits.py": """
import rankfill._core.probe.absolute as absolute
from ..kernels.jit import kernel
from . import whole
from .folder import OF_PACKAGE
from .helper import helper
from .integer import INTEGER
from .pair import PAIR
from .relay import RELAYED
from .table import TABLE

@kernel
def digits():
    return INTEGER, PAIR[1], TABLE[1], RELAYED, whole.ATTRIBUTE, absolute.ABSOLUTE, OF_PACKAGE, helper()

@kernel
def twice(number):
    return number + number
""",
}
SOURCES_OF_DIGITS = ("integer", "pair", "table", "origin", "whole", "absolute", "folder/__init__", "helper")

PRINT_DIGITS = """
from rankfill._core.probe.digits import digits
print(*digits(), sep="", end=" ")
print("compiled" if digits.stats.cache_misses else "loaded")
"""
PRINT_TWICE = """
import sys
from rankfill._core.probe.digits import twice
print(*(twice(eval(number)) for number in sys.argv[1:]), "compiled" if twice.stats.cache_misses else "loaded")
"""


def make_checkout(folder):
    core = shutil.copytree(CORE, folder / "rankfill/_core", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "rankfill/__init__.py").touch()
    for name, text in PROBE.items():
        (core / "probe" / name).parent.mkdir(exist_ok=True, parents=True)
        (core / "probe" / name).write_text(text)
    return folder


def start(checkout, script, *arguments):
    # Python's own cache of bytecode would miss an edit of the same size within a second.
    variables = {"NUMBA_CACHE_DIR": str(checkout.parent / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.Popen(
        command, cwd=checkout, env=os.environ | variables, stdout=subprocess.PIPE, text=True
    )


def output(process):
    printed, _ = process.communicate()
    assert process.returncode == 0
    return printed.strip()


def change_to_two(checkout, module):
    file = checkout / f"rankfill/_core/probe/{module}.py"
    file.write_text(file.read_text().replace("1", "2"))


@pytest.fixture
def checkout(tmp_path):
    return make_checkout(tmp_path / "first")


def test_a_change_to_anything_that_a_kernel_imports_reaches_its_machine_code(checkout):
    assert output(start(checkout, PRINT_DIGITS)) == "11111111 compiled"
    for changed, module in enumerate(SOURCES_OF_DIGITS, 1):
        change_to_two(checkout, module)
        assert output(start(checkout, PRINT_DIGITS)) == f"{'2' * changed:1<8} compiled", module


def test_a_copy_with_another_path_other_dates_and_unrelated_edits_compiles_nothing(checkout, tmp_path):
    assert output(start(checkout, PRINT_DIGITS)) == "11111111 compiled"
    shutil.rmtree(checkout)
    second = make_checkout(tmp_path / "second")
    change_to_two(second, "unrelated")
    for file in second.rglob("*.py"):
        os.utime(file, (0, 0))
    assert output(start(second, PRINT_DIGITS)) == "11111111 loaded"


def test_processes_that_compile_at_once_keep_every_signature(checkout):
    processes = [start(checkout, PRINT_TWICE, number) for number in ("1", "1", "0.25", "1j")]
    assert [output(process).split()[0] for process in processes] == ["2", "2", "0.5", "2j"]
    assert output(start(checkout, PRINT_TWICE, "1", "0.25", "1j")) == "2 0.5 2j loaded"


def test_a_damaged_file_is_compiled_again(checkout, tmp_path):
    numbers = ("1", "0.25", "1j")
    output(start(checkout, PRINT_TWICE, *numbers))
    short, zeroed, flipped = files = sorted((tmp_path / "cache").rglob("*.nbc"))
    short.write_bytes(short.read_bytes()[:100])
    zeroed.write_bytes(zeroed.read_bytes()[:1024] + bytes(512) + zeroed.read_bytes()[1536:])
    flipped.write_bytes(flipped.read_bytes().replace(b"\x7fELF", b"\x7fELG"))
    damaged = [file.read_bytes() for file in files]
    assert output(start(checkout, PRINT_TWICE, *numbers)) == "2 0.5 2j compiled"
    assert not {file.read_bytes() for file in files}.intersection(damaged)
    assert output(start(checkout, PRINT_TWICE, *numbers)) == "2 0.5 2j loaded"
