"""The person for whom a list is made."""

from dataclasses import dataclass

from ..arrays import Floats, Integers
from ..model.profiles import Profiles


@dataclass(frozen=True)
class UserProfile:
    row: Profiles  # their factors and bias
    items: Integers
    ratings: Floats
    fitted_items: Integers  # those of `items` that the model has, ascending
