"""Rating sets as the benchmarks read them, and the two measures that every contender is scored by.

A set is a folder with `train.csv.gz` and `test.csv.gz`, each with the columns user, item and rating, and
perhaps timestamp (epoch seconds). A log that is cut in time has `past.csv.gz` and `future.csv.gz` instead.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.csv
from scipy import sparse

LIST_LENGTH = 10
_LISTED_USERS = 1500


class Part(NamedTuple):
    users: np.ndarray
    items: np.ndarray
    ratings: np.ndarray

    def select(self, keep: np.ndarray) -> "Part":
        return Part(*(column[keep] for column in self))


@dataclass(frozen=True)
class Split:
    """Ids are numbered in the order of their text, with those that only the test part has last."""

    name: str
    train: Part
    test: Part
    times: tuple[np.ndarray, np.ndarray] | None = None  # of each part, in epoch seconds
    is_in_time: bool = False  # the test part comes after the training part, and is in order

    @classmethod
    def read(cls, folder: Path) -> Self:
        as_text = pyarrow.csv.ConvertOptions(column_types={"user": pa.string(), "item": pa.string()})
        is_in_time = (folder / "past.csv.gz").exists()
        tables = [
            pyarrow.csv.read_csv(folder / f"{part}.csv.gz", convert_options=as_text)
            for part in (("past", "future") if is_in_time else ("train", "test"))
        ]
        users, items = (
            _number(*(table[side].to_numpy().astype(str) for table in tables)) for side in ("user", "item")
        )
        ratings = [table["rating"].to_numpy().astype(float) for table in tables]
        is_dated = "timestamp" in tables[0].column_names
        times = tuple(table["timestamp"].to_numpy() for table in tables) if is_dated else None
        return cls(folder.name, *map(Part, users, items, ratings), times, is_in_time)

    @cached_property
    def shape(self) -> tuple[int, int]:
        return int(self.train.users.max()) + 1, int(self.train.items.max()) + 1

    @cached_property
    def chosen(self) -> sparse.csr_matrix:
        """Who rated what in the training part, as ones."""
        return sparse.csr_matrix((np.ones(len(self.train.users), np.float32), self.train[:2]), self.shape)

    def rmse(self, predicted: np.ndarray) -> float:
        clipped = np.clip(predicted, self.train.ratings.min(), self.train.ratings.max())
        return float(np.sqrt(np.mean((clipped - self.test.ratings) ** 2)))

    @cached_property
    def liked(self) -> dict[int, np.ndarray]:
        """For a fixed sample of known users, the test items that they liked."""
        line = lowest_liked(self.train.ratings)
        good = self.test.select((self.test.ratings >= line) & (self.test.users < self.shape[0]))
        users = np.unique(good.users).tolist()
        sample = random.Random(0).sample(users, min(_LISTED_USERS, len(users)))
        return {user: good.items[good.users == user] for user in sample}

    def ndcg(self, top: Callable[[int], np.ndarray]) -> float:
        """Mean nDCG@10 of the lists that `top` gives for each user."""
        gains = 1 / np.log2(np.arange(LIST_LENGTH) + 2)
        hits = ((np.flatnonzero(np.isin(top(user), items)), len(items)) for user, items in self.liked.items())
        return float(np.mean([gains[places].sum() / gains[:count].sum() for places, count in hits]))

    def best_unrated(self, user: int, scores: np.ndarray) -> np.ndarray:
        scores = scores.astype(float)
        scores[self.chosen[user].indices] = -np.inf
        best = np.argpartition(-scores, LIST_LENGTH)[:LIST_LENGTH]
        best = best[np.argsort(-scores[best])]
        return best[scores[best] > -np.inf]


def lowest_liked(ratings: np.ndarray) -> float:
    """The median, or the next value up where over 70% of the ratings reach the median."""
    values = np.sort(ratings)
    line = values[(len(values) - 1) // 2]
    return values[values > line][0] if np.mean(values >= line) > 0.7 and line < values[-1] else line


def _number(train: np.ndarray, test: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known, train_numbers = np.unique(train, return_inverse=True)
    places = np.minimum(np.searchsorted(known, test), len(known) - 1)
    is_new = known[places] != test
    places[is_new] = len(known) + np.unique(test[is_new], return_inverse=True)[1]
    return train_numbers, places
