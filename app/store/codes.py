"""A column of names, held as the distinct names and each row's position among them."""

from collections.abc import Iterable, Sequence

import numpy as np

from rankfill._core.arrays import Integers


def factorise(names: Iterable[str]) -> tuple[list[str], Integers]:
    positions: dict[str, int] = {}
    codes = np.array([positions.setdefault(name, len(positions)) for name in names], np.int64)
    return list(positions), codes


def without_unused(names: Sequence[str], codes: Integers) -> tuple[list[str], Integers]:
    used, renumbered = np.unique(codes, return_inverse=True)
    return [names[code] for code in used], renumbered
