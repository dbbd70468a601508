"""Takes a file out of its gzip, bzip2, xz or zip, into a scratch folder."""

import bz2
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from ...errors import TooLargeError
from ..errors import FileError, excerpt, excerpts
from ..limits import unpacked_limit
from ..report import Compression, Detected

# An archive can be made to contain itself, so unpacking must stop somewhere.
_MAX_LAYERS = 3
_STREAMS: dict[Compression, tuple[bytes, Callable[[IO[bytes]], BufferedIOBase]]] = {
    "gzip": (rb"\x1f\x8b", lambda file: gzip.GzipFile(fileobj=file)),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.BZ2File),
    "xz": (rb"\xfd7zXZ\x00", lzma.LZMAFile),
}
_NOT_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.|readme|licen[cs]e)|\.(md|pdf|html?|png|jpe?g|sh|pl|py)$", re.IGNORECASE
)


def unpack(path: Path, scratch: Path, member: str | None, usual: re.Pattern[str], detected: Detected) -> Path:
    """The path of the plain file. Of a zip's files it takes `member`, or the one with a `usual` name."""
    sent_bytes = path.stat().st_size
    for layer in range(_MAX_LAYERS + 1):
        with refusing_damage(), path.open("rb") as file:
            compression = _compression_of(path)
            if compression is None:
                break
            detected.compression = detected.compression or compression
            target = scratch / f"unpacked-{layer}"
            if compression == "zip":
                with zipfile.ZipFile(file) as archive:
                    detected.member = _choose(archive, None if detected.member else member, usual)
                    with archive.open(detected.member) as packed:
                        _copy(packed, target, file, sent_bytes)
            else:
                with _STREAMS[compression][1](file) as stream:
                    _copy(stream, target, file, sent_bytes)
        path = target
    else:
        raise FileError(f"The file is packed more than {_MAX_LAYERS} times over. Unpack it first.")
    if member is not None and detected.member is None:
        raise FileError("The file is not a zip, so leave out `member`.")
    return path


@contextmanager
def refusing_damage() -> Iterator[None]:
    """Turns what the unpackers raise on a damaged or encrypted file into a refusal."""
    try:
        yield
    except FileError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        # The unpackers' own OSErrors have no number, but a bad offset in a zip gives EINVAL.
        if isinstance(error, OSError) and error.errno not in (None, 22):
            raise
        raise FileError(
            "The file cannot be unpacked: it is cut short, damaged or encrypted "
            f"({excerpt(str(error), 120)})."
        ) from error


def too_large_unpacked(limit: int) -> TooLargeError:
    return TooLargeError(
        f"The file unpacks to more than {limit >> 20:,} MB, the limit for what was read of it. "
        "Send it unpacked, or as several files of plain CSV."
    )


def _compression_of(path: Path) -> Compression | None:
    with path.open("rb") as file:
        start = file.read(16)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with zipfile.ZipFile(path) as archive:
            names = set(archive.namelist())
        return None if names & {"[Content_Types].xml", "content.xml"} else "zip"
    return next((name for name, (magic, _) in _STREAMS.items() if re.match(magic, start)), None)


def _choose(archive: zipfile.ZipFile, wanted: str | None, usual: re.Pattern[str]) -> str:
    names = [entry.filename for entry in archive.infolist() if not entry.filename.endswith("/")]
    if wanted is not None:
        fitting = [name for name in names if f"/{name}".endswith(f"/{wanted}")]
        if not fitting:
            raise FileError(f"The zip has no {excerpt(wanted)}. Set `member` to one of {excerpts(names)}.")
        names = [wanted] if wanted in fitting else fitting
    else:
        names = [name for name in names if not _NOT_DATA.search(name)]
        if fitting := [name for name in names if usual.fullmatch(PurePosixPath(name).name)]:
            depth = min(name.count("/") for name in fitting)
            names = [name for name in fitting if name.count("/") == depth]
    if not names:
        raise FileError("The zip holds no data file.")
    if len(names) > 1:
        raise FileError(f"The zip holds several files. Set `member` to one of {excerpts(names)}.")
    return names[0]


def _copy(packed: IO[bytes] | BufferedIOBase, target: Path, source: IO[bytes], sent_bytes: int) -> None:
    """The limit grows with the share of `source` that has been read, so a large bomb stops early too."""
    size = os.fstat(source.fileno()).st_size
    with target.open("wb") as plain:
        while block := packed.read(1 << 20):
            limit = unpacked_limit(sent_bytes * source.tell() // size)
            if plain.tell() + len(block) > limit:
                raise too_large_unpacked(limit)
            plain.write(block)
