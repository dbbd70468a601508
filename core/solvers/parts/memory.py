"""Refusing a fit that would not fit in memory, before it takes any."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ...errors import FitError

_CGROUP = Path("/sys/fs/cgroup")
# For versions 2 and 1: the file with a container's limit, and the name of what it cannot reclaim.
_CGROUP_FILES = (("memory.max", "anon"), ("memory/memory.limit_in_bytes", "total_rss"))


def require_memory(needed: float, algorithm: str, twin: str) -> None:
    free = free_memory()
    if needed > free:
        raise FitError(
            f"{algorithm} needs about {needed / 1e6:,.0f} MB for these ratings at this rank, and "
            f"{free / 1e6:,.0f} MB are free. Use {twin}, which needs far less, or lower `rank`."
        )


def free_memory() -> float:
    """In bytes: the least that the machine and the container report, or infinity if neither says."""
    return max(min(_allowances(), default=math.inf), 0)


def _allowances() -> Iterator[int]:
    with suppress(AttributeError, OSError, ValueError):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        yield 1024 * _figure(Path("/proc/meminfo"), "MemAvailable:")
    for name, used in _CGROUP_FILES:
        limit = _CGROUP / name
        with suppress(OSError, ValueError):
            yield int(limit.read_text()) - _figure(limit.with_name("memory.stat"), used)


def _figure(path: Path, name: str) -> int:
    found = re.search(rf"^{name}\s+(\d+)", path.read_text(), re.MULTILINE)
    if found is None:
        raise ValueError(f"{path} has no {name}")
    return int(found[1])
