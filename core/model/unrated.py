"""The factor model of a store that has only events."""

from dataclasses import replace

import numpy as np

from ..data.scale import Scale
from .factor_model import FactorModel


def unrated_model(shape: tuple[int, int]) -> FactorModel:
    """It has a row for each user and item, and knows nothing of any."""
    blank = FactorModel.blank(Scale(0, 1, 0, 0))
    users, items = (blank.unknown_user.take(np.zeros(count, np.int32)) for count in shape)
    return replace(blank, users=users, items=items)
