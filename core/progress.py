"""Telling the caller how far a long computation has come, and letting them stop it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Takes the stage's name and the share of the whole that is done. It may raise to cancel.
Progress = Callable[[str, float], None]

_check: ContextVar[Callable[[], None] | None] = ContextVar("check", default=None)


@contextmanager
def interruptible(check: Callable[[], None]) -> Iterator[None]:
    """Have each `checkpoint` call `check`, which may raise to cancel. It must be quick and thread-safe."""
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


def checkpoint() -> None:
    """For steps that can take many seconds between two reports of progress."""
    if check := _check.get():
        check()


def stage(progress: Progress | None, name: str, start: float, end: float) -> Callable[[float], None]:
    """Announce a stage that spans `start` to `end` of the whole. The result takes the stage's own share."""

    def report(done: float) -> None:
        if progress is not None:
            progress(name, start + (end - start) * done)

    report(0.0)
    return report


def part_of(progress: Progress | None, start: float, end: float) -> Progress | None:
    """For a computation with stages of its own, which spans `start` to `end` of the whole."""
    return progress and (lambda name, done: progress(name, start + (end - start) * done))
