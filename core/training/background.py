"""A part of a fit that runs beside the rest."""

from collections.abc import Callable
from concurrent.futures import CancelledError, wait
from typing import Generic, Self, TypeVar

from ..kernels.threads import in_background

Result = TypeVar("Result")
Report = Callable[[float], None]

_POLL_SECONDS = 0.02  # how late progress, and so a cancellation, may be passed on


class Background(Generic[Result]):
    """The work starts with the block, and is stopped at its next report of progress once that has ended.

    Only the caller's thread reports to the caller. With one thread to use, or if it may not `overlap`, the
    work is done when its result is asked for.
    """

    def __init__(self, work: Callable[[Report], Result], *, overlap: bool = True) -> None:
        self._work, self._done, self._is_cancelled = work, 0.0, False
        self._future = in_background(lambda: work(self._note)) if overlap else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._is_cancelled = True
        if self._future is not None:
            wait([self._future])

    def follow(self, progress: Report, until: float) -> None:
        """Pass on its progress for as long as it runs and has not reached that share."""
        while self._future and self._done < until and not wait([self._future], _POLL_SECONDS).done:
            progress(self._done)

    def result(self, progress: Report) -> Result:
        if self._future is None:
            return self._work(progress)
        self.follow(progress, until=float("inf"))
        return self._future.result()

    def _note(self, done: float) -> None:
        if self._is_cancelled:
            raise CancelledError
        self._done = done
