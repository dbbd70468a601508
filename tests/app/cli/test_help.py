import subprocess
import sys
from pathlib import Path

import pytest
import typer

from rankfill._app.cli.main import app
from rankfill._app.ingest.options import EventOptions, ItemOptions, RatingOptions
from tests.support.commands import rankfill

COMMANDS = typer.main.get_command(app).commands
OF_THE_READER = RatingOptions.model_fields | EventOptions.model_fields | ItemOptions.model_fields
DOCS = Path(__file__).parents[3] / "docs"


def test_help_waits_for_no_heavy_library():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "rankfill._app.cli", "--help"],
        capture_output=True,
        text=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert (run.returncode, "typer" in imported) == (0, True)
    assert not imported & {"numba", "scipy", "pyarrow", "sqlalchemy", "fastapi"}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_has_help_and_its_flags_are_in_the_manual(name):
    assert f"rankfill {name}" in rankfill(name, "--help").out
    manual = (DOCS / "command-line.md").read_text()
    assert f"`rankfill {name}" in manual
    shown = [each for each in COMMANDS[name].params if not each.hidden]
    flags = [max(each.opts, key=len) for each in shown if each.name not in OF_THE_READER]
    assert [flag for flag in flags if flag.startswith("--") and flag not in manual] == []


def test_every_option_of_the_reader_is_in_the_manual():
    manual = (DOCS / "importing.md").read_text()
    assert [name for name in OF_THE_READER if f"`{name}`" not in manual] == []
