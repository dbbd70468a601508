"""The whole result of a fit."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from ..data.scale import Scale
from ..evaluation.report import Report
from ..model.factor_model import FactorModel
from ..recommend.list_model import ListModel
from ..recommend.recommender import NewItems, Recommender


@dataclass(frozen=True)
class TrainedModel:
    factor_model: FactorModel
    list_model: ListModel

    @classmethod
    def blank(cls, scale: Scale) -> Self:
        """A model that knows nobody and nothing, to answer with before the first fit."""
        return cls(FactorModel.blank(scale), ListModel.blank(scale))

    def recommender(self, new_items: NewItems | None = None) -> Recommender:
        return Recommender(self.factor_model, self.list_model, new_items)


class Fit(NamedTuple):
    model: TrainedModel
    report: Report
