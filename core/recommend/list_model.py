"""What is learned, beside the factors, to order a list by relevance."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import freeze
from ..data.scale import Scale
from ..kernels.rows import Rows
from .ranker import Blend
from .signals.item_weights import ItemWeightFitter, ItemWeights
from .signals.liking import SOFTNESS_PER_STDDEV, Liking, good_rating
from .signals.popularity import Popularity


@dataclass(frozen=True)
class ListModel:
    item_weights: ItemWeights
    popularity: Popularity
    liking: Liking
    ranker: Blend

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def fit(cls, fitter: ItemWeightFitter, blend: Blend, stddev: float) -> Self:
        """`stddev` is the usual error of a predicted rating."""
        liking = Liking(good_rating(fitter.sample.values), stddev * SOFTNESS_PER_STDDEV)
        return cls(
            fitter.weights(blend.ridge, blend.neighbours), Popularity(fitter.by_popularity), liking, blend
        )

    @classmethod
    def blank(cls, scale: Scale) -> Self:
        nothing = Rows(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, np.float32))
        liking = Liking(scale.mean, scale.spread * SOFTNESS_PER_STDDEV)
        return cls(ItemWeights(nothing), Popularity(nothing.columns), liking, Blend())
