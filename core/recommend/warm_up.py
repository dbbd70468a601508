"""Loading or compiling the serving kernels, so that the first request does not wait for them."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..codes import FIRST_TYPE, RATING
from ..data.scale import Scale
from ..data.vocabulary import Vocabulary
from ..kernels.lists.network import UNITS_AT_ONCE
from ..kernels.rows import Rows
from ..model.factor_model import FactorModel
from .candidates import FEW_ENOUGH
from .list_model import ListModel
from .live.item_vectors import ItemVectors
from .live.state import NewItems
from .ranker import Inputs, Layer, Network, Ranker
from .recommender import Recommender
from .rules import Rules
from .signals.content import Content
from .signals.cooccurrence import Cooccurrence
from .signals.item_weights import ItemWeights
from .signals.low_rank import LowRank
from .spec import ListSpec
from .users.history import History


def warm_up_serving() -> None:
    """Answers from a made-up model that has one of each kind of array."""
    scale, items = Scale(0, 1, 0, 0), 2 * FEW_ENOUGH
    one, square = np.ones(1, np.float32), np.ones((1, 1), np.float32)
    vocabulary = Vocabulary(np.zeros(1, np.uint32), one)
    content = Content(
        vocabulary, ItemVectors.of(sparse.csr_array(square)), to_tastes=np.ones((1, 2), np.float32)
    )
    first, later = (
        Layer(np.zeros((rows, UNITS_AT_ONCE), np.float32), np.zeros(UNITS_AT_ONCE, np.float32))
        for rows in (1, UNITS_AT_ONCE)
    )
    blank, weights = ListModel.blank(scale), Rows.from_scipy(sparse.csr_array(square))
    signals = replace(
        blank.signals,
        item_weights=ItemWeights(weights),
        low_rank=LowRank(square, one, np.ones((items, 1), np.float32)),
        cooccurrence=Cooccurrence(weights),
        content=content,
    )
    lists = replace(
        blank,
        signals=signals,
        term_effects=square,
        ranker=Ranker(network=Network(Inputs(lows=-one, highs=one), first, later, later)),
    )
    new_items = NewItems(np.ones(items, int), np.ones(items))
    first_item, everyone = np.zeros(1, np.int32), np.arange(items)
    # A row of the model is read-only and a folded-in one is not, which to Numba are two kinds of array.
    for kind, value, dated in ((RATING, -1.0, True), (FIRST_TYPE, 1.0, False)):
        recommender = Recommender(FactorModel.blank(scale), replace(lists, dated=dated), new_items)
        recommender.live.trend.count(everyone, everyone, everyone)
        query = recommender.query(
            History(first_item, np.full(1, kind), np.full(1, value), first_item).in_order()
        )
        recommender.predict_for(
            query, recommender.recommend(query, ListSpec(2, rules=Rules(diversity=1))).items
        )
        recommender.recommend(query, ListSpec(1, "rating"))
        recommender.recommend(query, ListSpec(1, "trending", everyone < 2))
