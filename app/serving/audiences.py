"""Lists of users. The model scores everyone that it was fitted on, and the store says who may be listed."""

from functools import lru_cache
from itertools import islice
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from rankfill._core.arrays import Floats, Integers
from rankfill._core.recommend.audience import best_first

from ..limits import MAX_PAGE
from ..properties import decode_properties
from ..store.db.database import Database
from ..store.items.catalogue import no_such_item
from ..store.user_properties import has_property, users_without
from .filters import References, parse_filter
from .filters.messages import error_at, excerpt
from .results import Version
from .view import Person, View

_SPARE = 2  # users are looked up for each place at first, since some have had the item
_REMEMBERED_VERDICTS = 4096  # of a filter, since many users have the same properties


class UserListOptions(BaseModel):
    model_config = ConfigDict(extra="forbid")

    k: int = Field(default=10, ge=1, le=MAX_PAGE, description="How many users to list.")
    filter: str | None = Field(
        default=None, description="List only users whose properties meet this condition, such as `age >= 18`."
    )


class ScoredUser(BaseModel):
    user: str = Field(examples=["ada"])
    score: Annotated[
        float, Field(description="Orders this one list, and means nothing else.", examples=[0.87])
    ]


class ScoredUsers(BaseModel):
    model: Version
    users: list[ScoredUser] = Field(description="Of those whom the model was fitted on, the best first.")


def audience_of(database: Database, view: View, item: str, options: UserListOptions) -> ScoredUsers:
    if (found := view.indices_of([item]))[0] < 0:
        raise no_such_item(item)
    variants, keys = view.recommender.live.variants, view.item_keys
    scores = view.loaded.model.audiences.interest_in(view.recommender, int(found[0]))
    references = References(item=view.catalogue.columns.as_reference(int(keys[found[0]])))
    had = found if variants is None else variants.with_siblings(found)
    return _best(database, view, scores, options, references, item_keys=keys[had])


def users_like(
    database: Database, view: View, user: str, person: Person, options: UserListOptions
) -> ScoredUsers:
    scores = view.loaded.model.audiences.likeness_to(view.recommender, person.query)
    references = References(user=person.properties)
    return _best(database, view, scores, options, references, item_keys=np.zeros(0, np.int64), but=user)


def _best(
    database: Database, view: View, scores: Floats, options: UserListOptions, references: References,
    *, item_keys: Integers, but: str | None = None,
) -> ScoredUsers:  # fmt: skip
    condition = None if options.filter is None else parse_filter(options.filter)
    for name, offset in condition.names.items() if condition else ():
        if not has_property(database, name):
            raise error_at(options.filter or "", offset, f"no user has the property {excerpt(name)}.")

    @lru_cache(_REMEMBERED_VERDICTS)
    def passes(properties: str | None) -> bool:
        return condition is None or references.admit(condition.root, decode_properties(properties))

    listed: list[ScoredUser] = []
    for rows in best_first(scores, _SPARE * options.k):
        keys = view.loaded.user_keys[rows]
        stored = users_without(database, keys, item_keys)
        found = (
            (*stored[key], score)
            for key, score in zip(keys.tolist(), scores[rows].tolist(), strict=True)
            if key in stored
        )
        passed = (
            ScoredUser(user=user, score=score) for user, text, score in found if user != but and passes(text)
        )
        listed += islice(passed, options.k - len(listed))
        if len(listed) == options.k:
            break
    return ScoredUsers(model=view.loaded.version, users=listed)
