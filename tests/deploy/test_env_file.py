import os
import subprocess
import sys
from unittest.mock import patch

import pytest

from rankfill._app.settings import Settings, load_settings
from tests.support.commands import rankfill

LINES = "# Réglages\r\nRANKFILL_DATABASE_URL=sqlite:///café.db\r\nrankfill_port=9000\r\n"


@pytest.fixture
def env_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(Settings.model_config, "env_file", ".env")
    with patch.dict(os.environ):
        for name in ("NUMBA_NUM_THREADS", "PGAPPNAME"):
            os.environ.pop(name, None)
        yield tmp_path / ".env"


@pytest.mark.parametrize(
    "content",
    [
        *(LINES.encode(name) for name in ("utf-8", "utf-16", "utf-16-le", "utf-16-be", "latin-1")),
        LINES.partition("\n")[2].encode("utf-8-sig"),
        b"# \xe9\x81\n" + LINES.encode(),
    ],
    ids=["utf-8", "utf-16", "utf-16-le", "utf-16-be", "latin-1", "utf-8 with a mark", "one stray line"],
)
def test_it_is_read_in_any_usual_encoding(env_file, content):
    env_file.write_bytes(content)
    settings = load_settings()
    assert (settings.database_url, settings.port) == ("sqlite:///café.db", 9000)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LINES.encode("utf-16") + b"RANKFILL_API_KEY=ab\n", "Save it as UTF-8"),
        (LINES.encode() + "RANKFILL_API_KEY=ab\n".encode("utf-16-le"), "Save it as UTF-8"),
        (LINES.encode("utf-16")[:-1], "Save it as UTF-8"),
        (b"NUMBA_NUM_THREADS=all", "NUMBA_NUM_THREADS"),
        (b"NUMBA_NUM_THREADS=0", "NUMBA_NUM_THREADS"),
        (b"RANKFILL_PORT=http", "RANKFILL_PORT"),
    ],
    ids=["ascii added", "utf-16 added", "cut short", "a word", "no thread", "no port"],
)
def test_what_cannot_be_used_is_told_in_one_line(env_file, content, cause):
    env_file.write_bytes(content)
    assert cause in rankfill("migrate").error()


def test_a_flag_beats_a_variable_which_beats_the_file(env_file):
    env_file.write_text(
        "RANKFILL_PORT=1\nRANKFILL_WORKERS=1\nRANKFILL_KEEP_MODELS=9\nPGAPPNAME=file\nTHEIRS=1"
    )
    os.environ.update(RANKFILL_PORT="2", RANKFILL_WORKERS="2", RANKFILL_KEEP_MODELS="", PGAPPNAME="variable")
    settings = load_settings(port=3)
    assert (settings.port, settings.workers, settings.keep_models) == (3, 2, 9)
    assert rankfill("migrate").code == 0
    assert (os.environ["PGAPPNAME"], "THEIRS" in os.environ) == ("variable", False)


def test_a_virtual_environment_of_that_name_is_passed_over(env_file):
    env_file.mkdir()
    assert rankfill("migrate").code == 0


def test_numba_and_libpq_get_their_variables_from_it(env_file):
    env_file.write_text("NUMBA_NUM_THREADS=37\nPGAPPNAME=shop\n")
    script = (
        "from rankfill._app.cli.main import app; app(['migrate'], standalone_mode=False)\n"
        "import numba, os; print(numba.config.NUMBA_NUM_THREADS, os.environ['PGAPPNAME'])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("37 shop\n")
