"""Rankfill from Python: detect the rank of a table of ratings, fit a model, and ask it.

    ratings = rankfill.Ratings(users, items, values)
    model = rankfill.fit(ratings)
    model.recommend(users[0])

The names in `__all__` are the whole public interface. The core is imported on first use, since the command
line passes through this file and should not wait for numba.
"""

from rankfill._core.errors import FitError, ModelFormatError
from rankfill._fit import detect_rank, fit
from rankfill._model import Model, Recommendation, load
from rankfill._ratings import Ratings

__all__ = [
    "FitError",
    "Model",
    "ModelFormatError",
    "Ratings",
    "Recommendation",
    "detect_rank",
    "fit",
    "load",
]
