"""How often an item is chosen by anyone."""

from dataclasses import dataclass

from ...arrays import Floats, Integers
from ...model.factor_model import FactorModel
from ...model.profiles import Profiles


@dataclass(frozen=True)
class Popularity:
    order: Integers  # the model's items, the most rated first

    def score(self, model: FactorModel, user: Profiles, items: Profiles) -> Floats:
        """The chance that the user would have chosen each item, if everyone chose alike."""
        return (1.0 + user.count) * (1 + items.count) / (1 + model.rating_count)
