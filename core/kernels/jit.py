"""The decorator that compiles a kernel and keeps its machine code on disk."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math freedom but "no NaN" and "no infinity": a diverging solver has to stay visible.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile to serial code that releases the GIL. `threads.run_blocks` spreads it over the cores."""
    root = _cache_root()
    if root is None:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    # Numba reads its folder from a global, once, as it decorates. The user's own functions keep theirs.
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / _fingerprint(function.__module__))
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = previous


def inlined(function: Function) -> Function:
    """Compile a helper into each kernel that calls it. Python cannot call it."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


@cache
def _cache_root() -> Path | None:
    """The folder for compiled kernels, or None if it cannot be written."""
    try:
        chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        root = Path(chosen or Path.home() / ".cache") / "rankfill"
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except (OSError, RuntimeError):
        return None
    return root


@cache
def _fingerprint(module_name: str) -> str:
    """A digest of a module and of the kernel modules that it imports from.

    Numba only notices an edit to a kernel's own file, and would keep the stale code of its callees.
    """
    module = sys.modules[module_name]
    owners = {getattr(value, "__module__", None) for value in vars(module).values()}
    callees = sorted(name for name in owners - {module_name} if name and name.startswith(f"{__package__}."))
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    for name in callees:
        digest.update(_fingerprint(name).encode())
    return digest.hexdigest()[:16]
