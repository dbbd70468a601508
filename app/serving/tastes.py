"""The model's leading factors, shown by the items at both ends of each."""

import numpy as np
from pydantic import BaseModel, Field

from rankfill._core.arrays import Floats, Integers
from rankfill._core.model.factor_model import FactorModel

from .results import Version
from .view import View

# The ends are drawn from this many of the most rated items: people know them, and their factors are sure.
_WELL_KNOWN = 500
_NEGLIGIBLE = 1e-6


class PlacedItem(BaseModel):
    item: str = Field(examples=["alien"])
    title: str | None = Field(examples=["Alien (1979)"])
    position: float = Field(
        description="What one standard deviation of this taste adds to a user's rating of it.",
        examples=[0.48],
    )


class Taste(BaseModel):
    """Which end is which means nothing."""

    share: float = Field(
        description="Its part of the variance that the factors give to ratings.", examples=[0.4]
    )
    low: list[PlacedItem] = Field(description="Lowest position first.")
    high: list[PlacedItem] = Field(description="Highest position first.")


class Tastes(BaseModel):
    model: Version
    tastes: list[Taste] = Field(description="Strongest first. Empty with no model, or one of rank 0.")


def leading_tastes(view: View, limit: int, k: int) -> Tastes:
    model = view.loaded.model.shown_factors
    shares, positions = _principal_axes(model)
    shown = np.flatnonzero(view.visible[: len(model.items)] & (model.items.count > 0))
    shown = shown[np.argsort(-model.items.count[shown], kind="stable")[:_WELL_KNOWN]]
    tastes = [
        Taste(share=share, low=_end(view, shown, along, -1, k), high=_end(view, shown, along, 1, k))
        for share, along in zip(shares[:limit].tolist(), positions.T, strict=False)
    ]
    return Tastes(model=view.loaded.version, tastes=tastes)


def _principal_axes(model: FactorModel) -> tuple[Floats, Floats]:
    """The share of each axis, descending, and every item's position on it.

    The columns of U and V are arbitrary, since any rotation of them predicts the same. These axes are the
    singular vectors of the centred U·Vᵀ, with each item weighted by its ratings, and depend on it alone.
    """
    if not model.rank or len(model.users) < 2:
        return np.zeros(0), np.zeros((len(model.items), 0))
    weights = model.items.count / model.rating_count
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(model.users.factors, rowvar=False)))
    items = model.items.factors @ (directions * np.sqrt(np.maximum(variances, 0)))
    items -= weights @ items
    strengths, axes = np.linalg.eigh((items.T * weights) @ items)
    strong = np.flatnonzero(strengths > _NEGLIGIBLE * model.scale.spread**2)[::-1]
    positions = items @ axes[:, strong]
    # The sign of an eigenvector is arbitrary too. Fixing it keeps the ends in place from one fit to the next.
    positions *= np.where(positions[weights.argmax()] < 0, -1, 1)
    return strengths[strong] / strengths[strong].sum(), positions


def _end(view: View, items: Integers, positions: Floats, side: int, k: int) -> list[PlacedItem]:
    items = items[side * positions[items] > 0]
    farthest = items[np.argsort(-side * positions[items], kind="stable")[:k]]
    return [
        PlacedItem(item=item, title=title, position=position)
        for (item, title), position in zip(view.named(farthest), positions[farthest].tolist(), strict=True)
    ]
