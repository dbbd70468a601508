"""The whole result of a fit."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats
from ..data.scale import Scale
from ..evaluation.report import Report
from ..model.factor_model import FactorModel
from ..recommend.audience import Audiences
from ..recommend.liking import Liking
from ..recommend.list_model import ListModel
from ..recommend.live.content_index import ContentIndex
from ..recommend.live.state import NewItems
from ..recommend.live.trend import Trend
from ..recommend.live.variants import Variants
from ..recommend.recommender import Recommender


@dataclass(frozen=True)
class TrainedModel:
    factor_model: FactorModel
    list_model: ListModel
    user_tastes: Floats = field(default_factory=lambda: np.zeros((0, 0), np.float32))  # by what they chose

    @classmethod
    def blank(cls, scale: Scale) -> Self:
        """A model that knows nobody and nothing, to answer with before the first fit."""
        return cls(FactorModel.blank(scale), ListModel.blank(scale))

    def on_scale(self, scale: Scale) -> Self:
        """For a model that saw no rating, once there are some."""
        model = replace(self.factor_model, scale=scale, train_variance=scale.spread**2)
        return replace(self, factor_model=model, list_model=replace(self.list_model, liking=Liking.on(scale)))

    @cached_property
    def shown_factors(self) -> FactorModel:
        """U and V for people to look at. With no rating, U·Vᵀ approximates the 0/1 matrix of events."""
        model, signals, rank = self.factor_model, self.list_model.signals, self.user_tastes.shape[1]
        if not rank or model.rating_count:
            return model
        items = signals.low_rank.vectors[:, :rank] * signals.low_rank.counts[:, None]
        return replace(
            model,
            scale=Scale(0, 1, 0, 1),
            users=replace(model.users, factors=self.user_tastes),
            items=replace(model.items, factors=items, count=signals.popularity.counts),
        )

    @cached_property
    def audiences(self) -> Audiences:
        return Audiences(self.factor_model, self.user_tastes)

    def recommender(
        self,
        new_items: NewItems | None = None,
        trend: Trend | None = None,
        content: ContentIndex | None = None,
        variants: Variants | None = None,
    ) -> Recommender:
        return Recommender(self.factor_model, self.list_model, new_items, trend, content, variants)


class Fit(NamedTuple):
    model: TrainedModel
    report: Report
