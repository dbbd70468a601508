"""Rankfill from Python: fit a model on ratings, events and a catalogue, and ask it.

    ratings = rankfill.Ratings(users, items, values)
    model = rankfill.fit(ratings)
    model.recommend(users[0])

The names in `__all__` are the whole public interface. The core is imported on first use, since the command
line passes through this file and should not wait for numba.
"""

from rankfill import _links  # noqa: F401 (the imports below may need it)
from rankfill._core.errors import FitError, ModelFormatError
from rankfill._events import Events
from rankfill._fit import detect_rank, fit
from rankfill._items import Items
from rankfill._model import Model, Recommendation, SimilarItem, load
from rankfill._ratings import Ratings

__all__ = [
    "Events",
    "FitError",
    "Items",
    "Model",
    "ModelFormatError",
    "Ratings",
    "Recommendation",
    "SimilarItem",
    "detect_rank",
    "fit",
    "load",
]
