"""A model as named arrays of plain numbers, which any container can hold without pickle.

A name is the path of fields to the array, such as `ranker.links.starts`. So renaming a field of Model, or
of anything in it, changes the format: raise FORMAT_VERSION, and translate the old names in `from_arrays`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, get_type_hints

import numpy as np

from rankfill._core.errors import ModelFormatError
from rankfill._core.model import Model

FORMAT_VERSION = 1


def to_arrays(model: Model) -> dict[str, np.ndarray]:
    return dict(_flatten(model, ""))


def from_arrays(arrays: Mapping[str, np.ndarray], version: int) -> Model:
    """The model keeps the arrays themselves, so mapped ones stay shared."""
    if version != FORMAT_VERSION:
        raise ModelFormatError(
            f"The model has format {version}, and this release reads {FORMAT_VERSION}. Upgrade Rankfill."
        )
    try:
        model: Model = _build(Model, arrays, "")
        sound = _is_consistent(model)
    except KeyError as error:
        raise ModelFormatError(f"The model lacks its array {error}.") from None
    except (IndexError, TypeError, ValueError):
        sound = False
    if not sound:
        raise ModelFormatError("The model's arrays do not fit together.")
    return model


def _flatten(part: Any, prefix: str) -> Iterator[tuple[str, np.ndarray]]:
    for field in fields(part):
        value = getattr(part, field.name)
        if is_dataclass(value):
            yield from _flatten(value, f"{prefix}{field.name}.")
        else:
            yield prefix + field.name, np.asarray(value)


def _build(kind: Any, arrays: Mapping[str, np.ndarray], path: str) -> Any:
    if not is_dataclass(kind):
        return float(arrays[path].item()) if kind is float else np.ascontiguousarray(arrays[path])
    hints = get_type_hints(kind)
    parts = {
        field.name: _build(hints[field.name], arrays, f"{path}.{field.name}".lstrip("."))
        for field in fields(kind)
    }
    return kind(**parts)  # type: ignore[operator]


def _is_consistent(model: Model) -> bool:
    """Kernels check no bounds, so every index that they will follow is checked here."""
    size, links, order = len(model.items), model.ranker.links, model.ranker.by_popularity
    sides = model.users, model.items, model.unknown_user, model.unknown_item
    return (
        all(side.factors.shape == (len(side), model.rank) for side in sides)
        and all(side.count.shape == side.noise.shape == side.bias.shape for side in sides)
        and len(links) == len(order) == size
        and links.starts[0] == 0
        and links.starts[-1] == len(links.columns) == len(links.values)
        and bool(np.all(np.diff(links.starts) >= 0))
        and all(
            indices.min(initial=0) >= 0 and indices.max(initial=-1) < size
            for indices in (links.columns, order)
        )
    )
