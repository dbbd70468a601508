"""One kernel's machine code on disk, in a file for each signature and processor.

Numba's own cache is filed by the path of the source, so no other copy can use it. It also numbers its files
through an index, where two processes that save different signatures at once can take the same number.
"""

import hashlib
import pickle
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

_TOOLCHAIN = (sys.implementation.cache_tag, getattr(sys, "abiflags", ""), numba.__version__, np.__version__)


class CodeCache(NullCache):  # type: ignore[misc]
    """Takes the place of a dispatcher's cache. `folder` must be named for all the source of the kernel."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder = folder
        self._name = name

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None if it has to be compiled."""
        context.refresh()
        path = self._path(signature, context.codegen())
        if (content := _read_if_whole(path)) is None:
            return None
        saved_signature, code = pickle.loads(content)
        # Two types can print alike, and so share a file.
        if saved_signature != signature:
            return None
        _trace("loaded from", path)
        return CompileResult._rebuild(context, *code)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Such code holds addresses that mean nothing in another process.
        if compiled.library.has_dynamic_globals:
            return
        path = self._path(signature, compiled.codegen)
        # On a full disk the kernel still runs.
        with suppress(OSError):
            _write_atomically(path, dumps((signature, compiled._reduce())))
            _trace("saved to", path)

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr((signature, codegen.magic_tuple(), _TOOLCHAIN))
        return self._folder / f"{self._name}.{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"


def _read_if_whole(path: Path) -> bytes | None:
    """Damaged machine code may still load, and then crash or miscalculate. So a file starts with a digest."""
    try:
        with path.open("rb") as file:
            digest, content = file.read(hashlib.sha256().digest_size), file.read()
    except OSError:
        return None
    return content if hashlib.sha256(content).digest() == digest else None


def _write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex[:16]}.tmp")
    try:
        partial.write_bytes(hashlib.sha256(content).digest() + content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _trace(action: str, path: Path) -> None:
    """Honour NUMBA_DEBUG_CACHE, in numba's words."""
    if numba.config.DEBUG_CACHE:
        print(f"[cache] data {action} {str(path)!r}")
