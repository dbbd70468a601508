"""A fitted model, and its file."""

from __future__ import annotations

import os
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

import numpy as np

from rankfill._columns import Column
from rankfill._core.errors import ModelFormatError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from rankfill._app.serving.options import ListOptions
    from rankfill._core.evaluation import report
    from rankfill._core.model.factor_model import Predictions
    from rankfill._core.recommend.query import Query
    from rankfill._core.recommend.rules import Ranked
    from rankfill._core.recommend.spec import Order
    from rankfill._core.training.trained import Fit
    from rankfill._frames import Frame
    from rankfill._records import Records


class Recommendation(NamedTuple):
    item: int | str
    score: float  # orders this one list, and means nothing beyond it
    rating: float | None  # None if the fit had no rating
    stddev: float | None


class SimilarItem(NamedTuple):
    item: int | str
    score: float  # orders this one list, and means nothing beyond it


class ScoredUser(NamedTuple):
    user: int | str
    score: float  # orders this one list, and means nothing beyond it


class Model:
    """A fitted model, from `fit` or `load`. It is immutable, and safe to share between threads."""

    def __init__(self, _records: Records, _fit: Fit) -> None:
        from rankfill._core.recommend.live.state import NewItems

        factors = _fit.model.factor_model
        unseen = len(_records.items) - len(factors.items)
        new_items = NewItems(np.zeros(unseen, np.int64), np.full(unseen, factors.scale.mean))
        variants = _fit.model.list_model.variants(len(_records.items), _records.groups)
        self._records, self._fit = _records, _fit
        self._recommender = _fit.model.recommender(new_items, variants=variants)
        self._visible, self._has_ratings = ~_records.hidden, bool(len(_records.ratings))

    @property
    def diagnostics(self) -> report.Report:
        """The rank, the held-out scores and the warnings, with the field names of `GET /v1/model`."""
        return self._fit.report

    @property
    def factors(self) -> dict[str, NDArray[Any]]:
        """The arrays of the service's factor download: a rating is mean + user_bias + item_bias + U·V.

        That is the rating apart from time. The ids ascend. With no rating, U·Vᵀ approximates the 0/1
        matrix of events.
        """
        return dict(self._factors)

    @cached_property
    def _factors(self) -> dict[str, NDArray[Any]]:
        fitted, records = self._fit.model.shown_factors, self._records
        users, items = records.users.ascending, records.items.ascending
        items = items[items < len(fitted.items)]
        arrays = {
            "user_ids": records.users.values[users],
            "item_ids": records.items.values[items],
            "U": fitted.users.factors[users],
            "V": fitted.items.factors[items],
            "user_bias": fitted.users.bias[users],
            "item_bias": fitted.items.bias[items],
            "mean": np.array(fitted.scale.mean),
            "low": np.array(fitted.scale.low),
            "high": np.array(fitted.scale.high),
        }
        for array in arrays.values():
            array.flags.writeable = False
        return arrays

    def predict(self, users: ArrayLike, items: ArrayLike, *, at: Any = None) -> Predictions:
        """Arrays `rating`, `stddev`, `low` and `high` (the 90% interval), pair by pair.

        They hold NaN if the fit had no rating.

        Args:
            users: One id for each pair, or a single id that goes with every item.
            items: Likewise. An unknown user or item gets a baseline.
            at: The moment that they are predicted for, by default now: a datetime, ISO 8601 text or epoch
                seconds. Give one for all the pairs, or one for each.
        """
        from rankfill._query import with_newcomers

        rows = self._records.users.find(ids := Column.of(users, "user id").ids())
        newcomers = with_newcomers(self._records, self._recommender, ids, rows)
        columns = self._records.items.find(Column.of(items, "item id").ids())
        if len(rows) != len(columns) and 1 not in (len(rows), len(columns)):
            raise ValueError(f"There are {len(rows)} users and {len(columns)} items to pair up.")
        rows, columns = np.broadcast_arrays(rows, columns)
        moments = _moments(at)
        if len(moments) != len(rows) and 1 not in (len(moments), len(rows)):
            raise ValueError(f"There are {len(rows)} pairs, and {len(moments)} moments in `at`.")
        rows, columns, moments = np.broadcast_arrays(rows, columns, moments)
        predicted = self._recommender.predict(rows, columns, newcomers, moments)
        return predicted if self._has_ratings else type(predicted)(*np.full((4, len(rows)), np.nan))

    def recommend(
        self,
        user: int | str | None = None,
        k: int = 10,
        *,
        ratings: Mapping[Any, float] | Frame | None = None,
        events: Iterable[int | str | Mapping[str, Any]] | Frame | None = None,
        order: Literal["relevance", "rating", "trending", "together"] = "relevance",
        allow_seen: Iterable[str] = (),
        at: Any = None,
        properties: Mapping[str, Any] | None = None,
        type: str | None = None,
    ) -> list[Recommendation]:
        """The best k items that the user has not rated or seen. An unknown user gets popular ones.

        Args:
            user: Whose list it is, or None for a visitor.
            k: How many items to list.
            ratings: Ratings that the fit has not seen: a dict or a pandas Series by item, or a DataFrame
                with `item` and `rating`. They go on top of the user's own, or stand alone for a visitor.
            events: Likewise a session or a cart, oldest first. Each is the id of an item that was viewed, or
                a dict with `item` and perhaps `type`, `value` and `timestamp`. A DataFrame will do too.
            order: `relevance` for what they would pick and like, `rating` for what they would rate highest,
                `trending` for what many people were taking up at the end of the data, or `together` for
                what people take with the items of `events`.
            allow_seen: The event types that do not keep an item out of the list, or `*` for all. A rating
                or a `dismiss` always does.
            at: The moment that the list and its ratings are for, by default now.
            properties: A visitor's, or in place of those that the fit was given for the user.
            type: For `together`, the event type whose baskets count: by default `purchase`, or else all.
        """
        from rankfill._query import cart_of, query_of

        options = _options(k=k, order=order, allow_seen=allow_seen, type=type)
        events = list(events) if isinstance(events, Iterator) else events
        query = query_of(self._records, self._recommender, user, ratings, events, properties)
        if at is not None:
            if len(moments := _moments(at)) != 1:
                raise ValueError(f"`at` is one moment, not {len(moments)}.")
            query = query._replace(at=int(moments[0]))
        if order == "together":
            query = query._replace(items=cart_of(self._records, events))
            order = "together" if len(query.items) else "relevance"
        found = self._list(query, options, order)
        expected = self._recommender.predict_for(query, found.items)
        figures = expected[:2] if self._has_ratings else np.full((2, len(found.items)), None)
        columns = self._records.items.values[found.items], found.scores, *figures
        return [
            Recommendation(*entry) for entry in zip(*(column.tolist() for column in columns), strict=True)
        ]

    def similar(self, item: int | str, k: int = 10, *, user: int | str | None = None) -> list[SimilarItem]:
        """The k items that the same people pick and like, or that the catalogue describes alike.

        Args:
            item: The id of an item that was rated, had an event or is in the catalogue.
            k: How many items to list.
            user: Who sees the list. What they have had is left out.

        Raises:
            ValueError: The fit did not see the item.
        """
        from rankfill._query import query_of

        query = query_of(self._records, self._recommender, user)._replace(items=self._index_of(item))
        items, scores = self._list(query, _options(k=k), "similar")
        return list(map(SimilarItem, self._records.items.values[items].tolist(), scores.tolist()))

    def together(
        self, item: int | str, k: int = 10, *, user: int | str | None = None, type: str | None = None
    ) -> list[Recommendation]:
        """The k items that people take with this one. For a cart, use `recommend` with `order="together"`.

        Args:
            item: The id of an item that was rated, had an event or is in the catalogue.
            k: How many items to list.
            user: Who sees the list. It leans towards their taste, and leaves out what they have had.
            type: The event type whose baskets count: by default `purchase`, or else all.

        Raises:
            ValueError: The fit did not see the item.
        """
        self._index_of(item)
        return self.recommend(user, k, events=[item], order="together", type=type)

    def audience(self, item: int | str, k: int = 10) -> list[ScoredUser]:
        """The k users who are most likely to want the item, and have had neither it nor a variant of it.

        Args:
            item: The id of an item that was rated, had an event or is in the catalogue.
            k: How many users to list.

        Raises:
            ValueError: The fit did not see the item.
        """
        found, variants = self._index_of(item), self._recommender.live.variants
        scores = self._fit.model.audiences.interest_in(self._recommender, int(found[0]))
        return self._best_users(
            scores, k, self._records.users_of(variants.with_siblings(found) if variants else found)
        )

    def similar_users(self, user: int | str, k: int = 10) -> list[ScoredUser]:
        """The k users who choose and rate most as this one does. An unknown user has none.

        Args:
            user: Whose like to find.
            k: How many users to list.
        """
        from rankfill._query import index_of, query_of

        scores = self._fit.model.audiences.likeness_to(
            self._recommender, query_of(self._records, self._recommender, user)
        )
        return self._best_users(scores, k, np.array([index_of(self._records, "user", user)]))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file at `path`, without pickle, whole or not at all.

        It holds the ratings, the events and the users' properties too.
        """
        from rankfill._core.training.stored.arrays import FORMAT_VERSION, to_arrays

        arrays: dict[str, Any] = to_arrays(self._fit.model) | self._records.to_arrays()
        arrays |= {"format": np.array(FORMAT_VERSION), "report": np.array(self.diagnostics.model_dump_json())}
        partial = Path(f"{os.fspath(path)}.{os.urandom(4).hex()}.partial")
        try:
            with partial.open("wb") as file:
                np.savez(file, **arrays)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def _index_of(self, item: int | str) -> NDArray[np.int64]:
        from rankfill._query import index_of

        if (index := index_of(self._records, "item", item)) < 0:
            raise ValueError(f"There is no item {item!r} in the ratings, the events or the catalogue.")
        return np.array([index])

    def _best_users(self, scores: NDArray[Any], k: int, but: NDArray[Any]) -> list[ScoredUser]:
        from rankfill._core.recommend.rules import Ranked

        others = np.setdiff1d(np.arange(len(scores)), but)
        users, scores = Ranked(others, scores[others]).best(_options(k=k).k)
        return list(map(ScoredUser, self._records.users.values[users].tolist(), scores.tolist()))

    def _list(self, query: Query, options: ListOptions, order: Order) -> Ranked:
        from rankfill._core.recommend.spec import ListSpec, basket_types

        return self._recommender.recommend(
            query,
            ListSpec(
                options.k,
                order,
                self._visible,
                options.allow_seen,
                basket_types=basket_types(options.type, ["purchase"]),
            ),
        )

    def __repr__(self) -> str:
        return f"<rankfill.Model: {self.diagnostics.algorithm}, rank {self.diagnostics.rank}>"


def load(path: str | os.PathLike[str]) -> Model:
    """Read what `Model.save` wrote at `path`, in this release or an earlier one."""
    from rankfill._core.evaluation.report import Report
    from rankfill._core.training.stored.arrays import from_arrays
    from rankfill._core.training.trained import Fit
    from rankfill._records import Records

    try:
        with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file) as arrays:
            fitted = from_arrays(arrays, int(arrays["format"]))
            shape = len(fitted.factor_model.users), len(fitted.factor_model.items)
            known = Records.from_arrays(arrays, shape)
            return Model(known, Fit(fitted, Report.model_validate_json(arrays["report"].item())))
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        raise ModelFormatError(f"{os.fspath(path)} is damaged, or not from Model.save: {error}") from None


def _moments(at: Any) -> NDArray[np.int64]:
    """In epoch microseconds. One that is missing is now."""
    from rankfill._core.codes import UNDATED
    from rankfill._core.recommend.predictor import now

    times = Column.of([at] if at is None else at, "timestamp").times()
    return np.where(times == UNDATED, now(), times)


def _options(
    k: int, order: str = "relevance", allow_seen: Iterable[str] = (), type: str | None = None
) -> ListOptions:
    """Without the service's limits, which guard a server that is shared."""
    from rankfill._app.serving.options import DEFAULTS, Order

    if order not in (orders := get_args(Order)):
        raise ValueError(f"order is {', '.join(map(repr, orders[:-1]))} or {orders[-1]!r}, not {order!r}.")
    if not isinstance(k, Integral) or k < 0:
        raise ValueError(f"k is {k!r}. It is a whole number, and cannot be negative.")
    types = [allow_seen] if isinstance(allow_seen, str) else list(map(str, allow_seen))
    return DEFAULTS.model_copy(
        update={"k": int(k), "order": order, "allow_seen": types, "type": None if type is None else str(type)}
    )
