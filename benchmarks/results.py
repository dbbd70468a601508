"""Timing, and a measured ratio beside its target."""

import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numba

Value = TypeVar("Value")

THREADS = numba.config.NUMBA_NUM_THREADS


class Result(NamedTuple):
    name: str
    ours: str
    yardstick: str
    ratio: float
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        if self.at_most is None:
            target, met = f"at least {self.at_least:.3g}", self.ratio >= self.at_least
        else:
            target, met = f"at most {self.at_most:.3g}", self.ratio <= self.at_most
        verdict = f"{self.ratio:.3g} (target {target}: {'met' if met else 'MISSED'})"
        return f"{self.name}: {verdict}\n  {self.ours}, beside {self.yardstick}"


def timed(work: Callable[[], Value], repeats: int = 1) -> tuple[float, Value]:
    """The least seconds that it took, and its last outcome."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        outcome = work()
        times.append(time.perf_counter() - started)
    return min(times), outcome
