"""Loading or compiling the serving kernels, so that the first request does not wait for them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..codes import FIRST_TYPE, RATING
from ..data.scale import Scale
from ..feedback.entries import ENTRY
from ..feedback.fatigue import exposures_in
from ..feedback.lessons import NO_LESSONS
from ..kernels.lists.network import UNITS_AT_ONCE
from ..model.factor_model import FactorModel
from ..model.timelines import warm_up_timelines
from .adjusting import Adjuster, Held, ItemKeys
from .candidates import FEW_ENOUGH
from .list_model import ListModel
from .live.state import NewItems
from .query import Query
from .ranker import Inputs, Layer, Network, Ranker
from .recommender import Recommender
from .rules import Rules
from .signals.table import Signals
from .spec import ListSpec
from .users.history import History


def warm_up_serving() -> None:
    """Answers from a made-up model that has one of each kind of array."""
    warm_up_timelines()
    scale, items = Scale(0, 1, 0, 0), 2 * FEW_ENOUGH
    one, square = np.ones(1, np.float32), np.ones((1, 1), np.float32)
    first, later = (
        Layer(np.zeros((rows, UNITS_AT_ONCE), np.float32), np.zeros(UNITS_AT_ONCE, np.float32))
        for rows in (1, UNITS_AT_ONCE)
    )
    lists = replace(
        ListModel.blank(scale),
        signals=Signals.stand_in(items),
        term_effects=square,
        ranker=Ranker(network=Network(Inputs(lows=-one, highs=one), first, later, later)),
    )
    new_items = NewItems(np.ones(items, int), np.ones(items))
    first_item, everyone = np.zeros(1, np.int32), np.arange(items)
    # A row of the model is read-only and a folded-in one is not, which to Numba are two kinds of array.
    for kind, value, has_times in ((RATING, -1.0, True), (FIRST_TYPE, 1.0, False)):
        recommender = Recommender(FactorModel.blank(scale), replace(lists, has_times=has_times), new_items)
        recommender.live.trend.count(everyone, everyone, everyone)
        query = recommender.query(
            History(first_item, np.full(1, kind), np.full(1, value), first_item).in_order()
        )
        recommender.predict_for(
            query, recommender.recommend(query, ListSpec(2, rules=Rules(diversity=1))).items
        )
        recommender.recommend(query, ListSpec(1, "rating"))
        recommender.recommend(query, ListSpec(1, "trending", everyone < 2))
    _adjust_a_list(recommender, query)


def _adjust_a_list(recommender: Recommender, query: Query) -> None:
    class Past(NamedTuple):
        at: int = 0
        visit: int = 0
        first_place: int = 0
        packed: bytes = bytes(ENTRY.itemsize)

    everyone = np.arange(recommender.item_count)
    exposures, held = exposures_in([Past()], 0, NO_LESSONS.rate.exposure), {0: Held(1, is_trial=False)}
    adjuster = Adjuster(recommender.live, ItemKeys(everyone, everyone), NO_LESSONS, exposures, held, 1, 0)
    adjuster.entries(recommender.recommend(query, ListSpec(2, adjuster=adjuster)).items)
