"""A log of ratings or events, cut into its past and its future.

A set is a folder with `past.csv.gz` and `future.csv.gz`. Each has the columns user and item, and perhaps
rating, type, value and timestamp (epoch seconds). It may have `items.csv.gz` too, with the column item and
any of title, description and tags, which `|` separates.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.splits import lowest_liked

_NUMBERS = {"rating": float, "value": float, "timestamp": np.int64}
_CONTENT = ["title", "description", "tags"]


@dataclass(frozen=True)
class Log:
    """The past's rows come first. Items are numbered as they appear: past, catalogue, and then future."""

    name: str
    rows: pd.DataFrame
    past: int  # how many of the rows
    catalogue: pd.DataFrame | None  # a row for each item that is known before the future, by number

    @classmethod
    def read(cls, folder: Path) -> Self:
        past, future = (_actions(folder / f"{part}.csv.gz") for part in ("past", "future"))
        file = folder / "items.csv.gz"
        listed = _table(file).drop_duplicates("item", keep="last") if file.exists() else past[:0]
        known = pd.concat((past["item"], listed["item"])).unique()
        items = pd.Index(pd.concat((pd.Series(known), future["item"])).unique())
        rows = pd.concat((past, future), ignore_index=True)
        rows = rows.assign(user=pd.factorize(rows["user"])[0], item=items.get_indexer(rows["item"]))
        catalogue = listed.set_index("item").reindex(index=known, columns=_CONTENT, fill_value="")
        return cls(folder.name, rows, len(past), catalogue if file.exists() else None)

    @cached_property
    def users(self) -> np.ndarray:
        return self.rows["user"].to_numpy()

    @cached_property
    def items(self) -> np.ndarray:
        return self.rows["item"].to_numpy()

    @cached_property
    def times(self) -> np.ndarray:
        return self.rows["timestamp"].to_numpy()

    @cached_property
    def amounts(self) -> np.ndarray:
        return self.rows["value"].to_numpy() if "value" in self.rows else np.ones(len(self.rows))

    @cached_property
    def is_liked(self) -> np.ndarray:
        """Every event is."""
        if "rating" not in self.rows:
            return np.ones(len(self.rows), np.bool_)
        ratings = self.rows["rating"].to_numpy()
        return ratings >= lowest_liked(ratings[: self.past])

    @cached_property
    def shape(self) -> tuple[int, int]:
        """Of the past."""
        return int(self.users[: self.past].max()) + 1, int(self.items[: self.past].max()) + 1

    @property
    def item_count(self) -> int:
        return self.items_known(len(self.rows))

    def items_known(self, now: int) -> int:
        """How many items there are once that many rows have happened."""
        return max(
            int(self._highest_items[now - 1]) + 1, 0 if self.catalogue is None else len(self.catalogue)
        )

    def rows_of(self, user: int, now: int | None = None) -> np.ndarray:
        rows = self._rows_by_user[user]
        return rows if now is None else rows[: np.searchsorted(rows, now)]

    @cached_property
    def totals(self) -> sparse.csr_matrix:
        """For each user and item of the past, the sum of the amounts."""
        past = slice(self.past)
        cells = self.users[past], self.items[past]
        return sparse.csr_matrix((self.amounts[past].astype(np.float32), cells), self.shape)

    @cached_property
    def _highest_items(self) -> np.ndarray:
        return np.maximum.accumulate(self.items)

    @cached_property
    def _rows_by_user(self) -> dict[int, np.ndarray]:
        return self.rows.groupby("user").indices


def _table(file: Path) -> pd.DataFrame:
    table = pd.read_csv(file, dtype=str, keep_default_na=False)
    return table.astype({name: kind for name, kind in _NUMBERS.items() if name in table})


def _actions(file: Path) -> pd.DataFrame:
    """A repeated one replaces itself, as it does in the service."""
    table = _table(file)
    identity = [name for name in ("user", "item", "type", "timestamp") if name in table]
    return table.drop_duplicates(identity, keep="last")
