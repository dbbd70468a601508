"""A model as named arrays of plain numbers, which any container can hold without pickle."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from operator import attrgetter
from typing import Any, get_type_hints

import numpy as np

from ..errors import ModelFormatError
from .stored_names import STORED_NAMES
from .trained import TrainedModel

FORMAT_VERSION = 1


def to_arrays(model: TrainedModel) -> dict[str, np.ndarray]:
    return {name: np.asarray(attrgetter(path)(model)) for name, path in STORED_NAMES.items()}


def from_arrays(arrays: Mapping[str, np.ndarray], version: int) -> TrainedModel:
    """The model keeps the arrays themselves, so mapped ones stay shared."""
    if version != FORMAT_VERSION:
        raise ModelFormatError(
            f"The model has format {version}, and this release reads {FORMAT_VERSION}. Upgrade Rankfill."
        )
    try:
        model: TrainedModel = _build(
            TrainedModel, {path: arrays[name] for name, path in STORED_NAMES.items()}, ""
        )
        sound = _is_consistent(model)
    except KeyError as error:
        raise ModelFormatError(f"The model lacks its array {error}.") from None
    except (IndexError, TypeError, ValueError):
        sound = False
    if not sound:
        raise ModelFormatError("The model's arrays do not fit together.")
    return model


def _build(kind: Any, by_path: Mapping[str, np.ndarray], path: str) -> Any:
    if not is_dataclass(kind):
        return float(by_path[path].item()) if kind is float else np.ascontiguousarray(by_path[path])
    hints = get_type_hints(kind)
    parts = {
        field.name: _build(hints[field.name], by_path, f"{path}.{field.name}".lstrip("."))
        for field in fields(kind)
    }
    return kind(**parts)  # type: ignore[operator]


def _is_consistent(trained: TrainedModel) -> bool:
    """Kernels check no bounds, so every index that they will follow is checked here."""
    model, lists = trained.factor_model, trained.list_model
    size, weights, order = len(model.items), lists.item_weights.rows, lists.popularity.order
    sides = model.users, model.items, model.unknown_user, model.unknown_item
    return (
        all(side.factors.shape == (len(side), model.rank) for side in sides)
        and all(side.count.shape == side.noise.shape == side.bias.shape for side in sides)
        and len(weights) == len(order) == size
        and weights.starts[0] == 0
        and weights.starts[-1] == len(weights.columns) == len(weights.values)
        and bool(np.all(np.diff(weights.starts) >= 0))
        and all(
            indices.min(initial=0) >= 0 and indices.max(initial=-1) < size
            for indices in (weights.columns, order)
        )
    )
