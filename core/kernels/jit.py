"""The decorator that compiles a kernel and keeps its machine code on disk."""

import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from .code_cache import CodeCache
from .fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math freedom but "no NaN" and "no infinity": a diverging solver has to stay visible.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile to serial code that releases the GIL. `threads.run_blocks` spreads it over the cores."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    root = _cache_root()
    # The source does not tell what values a closure holds.
    if root is not None and function.__closure__ is None:
        module = function.__module__
        name = f"{module.rpartition('.')[2]}.{function.__name__}-{function.__code__.co_firstlineno}"
        dispatcher._cache = CodeCache(root / fingerprint(module), name)
    return cast(Function, dispatcher)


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
