"""Hearing when a kernel has to be compiled, which takes seconds where loading it from the cache does not."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event


def watching_the_compiler(on_change: Callable[[bool], None]) -> AbstractContextManager[object]:
    """`on_change` hears True before each kernel and False after it, on whichever thread needs that kernel.

    It may raise to cancel the one that is about to be compiled.
    """
    watching: AbstractContextManager[object] = event.install_listener("numba:compile", _Outermost(on_change))
    return watching


class _Outermost(event.Listener):  # type: ignore[misc]
    """A kernel's callees are compiled within it. Numba's lock lets only one thread in at a time."""

    def __init__(self, on_change: Callable[[bool], None]) -> None:
        self._on_change, self._depth = on_change, 0

    def on_start(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._on_change(True)

    def on_end(self, _: Any) -> None:
        if self._depth == 1:
            self._on_change(False)
        self._depth = max(self._depth - 1, 0)
