"""The `rankfill` command in this process, which spares each call the start of an interpreter."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

from rankfill._app.cli.main import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    def error(self, code=1):
        """The message of a command that has to fail with one line and this exit code."""
        assert (self.code, self.out, self.err.count("\n")) == (code, "", 1), self
        assert self.err.startswith("Error: ")
        return self.err


def rankfill(*arguments, stdin=b""):
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    streams = {"argv": ["rankfill", *map(str, arguments)], "stdin": io.TextIOWrapper(io.BytesIO(stdin))}
    with patch.multiple(sys, **streams), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as ending:
            code = ending.code or 0
    return Outcome(code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())
