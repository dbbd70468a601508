"""Giving back to the system what a fit has freed."""

import ctypes
import sys

# The GNU C library keeps freed memory for later. Others have no such call.
_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def release_freed_memory() -> None:
    if _trim is not None:
        _trim(0)
