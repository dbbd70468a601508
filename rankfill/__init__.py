"""Rankfill from Python: fit a model on ratings, events and a catalogue, and ask it.

    ratings = rankfill.Ratings(users, items, values)
    model = rankfill.fit(ratings)
    model.recommend(users[0])

Or fill the holes of any table of numbers, with `rankfill.complete(table)`.

The names in `__all__` are the whole public interface. The core is imported on first use, since the command
line passes through this file and should not wait for numba.
"""

from typing import TYPE_CHECKING

from rankfill import _links  # noqa: F401 (the imports below may need it)
from rankfill._complete import Completion, complete
from rankfill._core.errors import FitError, ModelFormatError
from rankfill._events import Events
from rankfill._fit import detect_rank, fit
from rankfill._items import Items
from rankfill._model import Model, Recommendation, ScoredUser, SimilarItem, load
from rankfill._ratings import Ratings

if TYPE_CHECKING:
    from rankfill._imputer import Imputer
else:

    def __getattr__(name: str) -> type:
        # It builds on scikit-learn where that is installed, which takes a second to import.
        if name == "Imputer":
            from rankfill._imputer import Imputer

            return Imputer
        raise AttributeError(f"module 'rankfill' has no attribute {name!r}")


__all__ = [
    "Completion",
    "Events",
    "FitError",
    "Imputer",
    "Items",
    "Model",
    "ModelFormatError",
    "Ratings",
    "Recommendation",
    "ScoredUser",
    "SimilarItem",
    "complete",
    "detect_rank",
    "fit",
    "load",
]
