"""The manual's code blocks, and a way to run those that are for a shell."""

import os
import re
import shlex
import subprocess
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

from tests.support.commands import rankfill

DOCS = Path(__file__).parents[2] / "docs"
_HEADING_OR_BLOCK = re.compile(r"^## ([^\n]*)|^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    section: str
    language: str
    text: str
    span: tuple[int, int]  # of the text, in its page


def blocks_of(page):
    section, blocks = "", []
    for found in _HEADING_OR_BLOCK.finditer((DOCS / page).read_text()):
        if found[1]:
            section = found[1]
        else:
            blocks.append(Block(section, found[2], found[3], found.span(3)))
    return blocks


def direct_environment():
    return {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}


def run_shell(script, folder, port=None):
    """What it prints. A block of `rankfill` commands runs in this process, which spares their start."""
    if script.startswith("rankfill "):
        with chdir(folder):
            outcomes = [rankfill(*shlex.split(line)[1:]) for line in script.splitlines()]
        assert [outcome.err for outcome in outcomes if outcome.code] == []
        return "".join(outcome.out for outcome in outcomes)
    script = script.replace("localhost:8000", f"127.0.0.1:{port}").replace("curl ", "curl --fail ")
    command = ["bash", "-e", "-o", "pipefail", "-c", script]
    done = subprocess.run(command, cwd=folder, env=direct_environment(), capture_output=True, text=True)
    assert done.returncode == 0, (script, done.stderr)
    return done.stdout
