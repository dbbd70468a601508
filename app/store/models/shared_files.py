"""Local copies of archives, which all the server processes of a machine map, and so hold in memory once.

A copy appears whole or not at all, and is checked each time it is mapped. Whoever uses one holds a shared
lock on it, which even a kill releases, so a file that can be locked alone is litter.
"""

import logging
import mmap
import os
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

if sys.platform != "win32":
    import fcntl

log = logging.getLogger("rankfill.serving")


def map_shared(name: str, chunks: Iterable[bytes], is_sound: Callable[[mmap.mmap], bool]) -> mmap.mmap | None:
    """Map the copy with this name, first writing it from `chunks` unless another process has.

    None if there can be no sound copy. The last process to let go of its mapping deletes the file.
    """
    if sys.platform == "win32":
        return None
    try:
        path = _private_folder() / name
        _sweep(path.parent)
        with suppress(FileNotFoundError):
            return _map(path, is_sound)
        with _locked_partial(path.parent) as partial:
            partial.writelines(chunks)
            partial.flush()
            os.fchmod(partial.fileno(), 0o400)
            # Unlike a rename, a link leaves in place the copy of a process that was quicker.
            with suppress(FileExistsError):
                os.link(partial.name, path)
            return _map(path, is_sound)
    except OSError as error:
        log.info("This process keeps its own copy of the model, since it cannot share one: %s", error)
        return None


def _private_folder() -> Path:
    folder = Path(tempfile.gettempdir(), f"rankfill-models-{os.geteuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if folder.is_symlink() or found.st_uid != os.geteuid() or found.st_mode & 0o077:
        raise PermissionError(f"{folder} is not this user's alone")
    return folder


@contextmanager
def _locked_partial(folder: Path) -> Iterator[IO[bytes]]:
    """A new file. Whenever it is not locked, another process's sweep may take it for litter."""
    while True:
        with tempfile.NamedTemporaryFile(dir=folder, prefix="partial-", delete=False) as partial:
            try:
                fcntl.flock(partial, fcntl.LOCK_SH)
                if os.fstat(partial.fileno()).st_nlink:
                    yield partial
                    return
            finally:
                Path(partial.name).unlink(missing_ok=True)


def _map(path: Path, is_sound: Callable[[mmap.mmap], bool]) -> mmap.mmap | None:
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        fcntl.flock(file, fcntl.LOCK_SH)
        with suppress(ValueError):  # An empty file cannot be mapped.
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            if is_sound(mapped):
                weakref.finalize(mapped, _release, file, path.parent)
                stack.pop_all()
                return mapped
        path.unlink(missing_ok=True)
        return None


def _release(file: IO[bytes], folder: Path) -> None:
    fcntl.flock(file, fcntl.LOCK_UN)
    file.close()
    _sweep(folder)


def _sweep(folder: Path) -> None:
    """Delete the copies that nobody uses, and what a killed process left half written."""
    with suppress(OSError):
        for path in folder.iterdir():
            with suppress(OSError), path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                path.unlink()
