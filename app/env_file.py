"""Reading `.env`, in the encodings that editors and shells save it in."""

import codecs
from io import StringIO
from pathlib import Path

from dotenv import dotenv_values

from .errors import SetupError


def read_env_file(path: Path) -> dict[str, str]:
    """The variables that have a value, with their names in capitals."""
    try:
        # A virtual environment often has this name too.
        content = path.read_bytes() if path.exists() and not path.is_dir() else b""
    except OSError as error:
        raise SetupError(f"Cannot read {path}: {error.strerror}.") from None
    text = _decoded(content)
    if text is None or "\0" in text:
        raise SetupError(f"{path} is not text in one encoding. Save it as UTF-8.")
    variables = dotenv_values(stream=StringIO(text, newline=None))
    return {name.upper(): value for name, value in variables.items() if value}


def _decoded(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    else:
        return "".join(map(_decoded_line, content.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))
    try:
        # A line that another shell has added in ASCII would pass for Chinese, and its setting would be lost.
        return None if b"RANKFILL_" in content.upper() else content.decode(encoding)
    except UnicodeDecodeError:
        return None


def _decoded_line(line: bytes) -> str:
    """Each for itself, so that an accent in a comment does not change how a password is read."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")
