"""A model as named arrays of plain numbers, which any container can hold without pickle."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from operator import attrgetter
from typing import Any, get_type_hints

import numpy as np

from ...errors import ModelFormatError
from ..trained import TrainedModel
from .checks import is_consistent
from .names import latest_format, names_beside_signals, names_by_signal

FORMAT_VERSION = latest_format()
# A model of an earlier format has all of that format's signals. From this one on, it may predate some.
_SIGNALS_OPTIONAL_FROM = 3


def to_arrays(model: TrainedModel) -> dict[str, np.ndarray]:
    parts = names_beside_signals(FORMAT_VERSION), *names_by_signal(FORMAT_VERSION)
    return {name: np.asarray(attrgetter(path)(model)) for names in parts for name, path in names.items()}


def from_arrays(arrays: Mapping[str, np.ndarray], version: int) -> TrainedModel:
    """The model keeps the arrays themselves, so mapped ones stay shared."""
    if not 1 <= version <= FORMAT_VERSION:
        raise ModelFormatError(
            f"The model has format {version}, and this release reads {FORMAT_VERSION}. Upgrade Rankfill."
        )
    try:
        by_path = {path: arrays[name] for name, path in _expected_names(arrays, version).items()}
    except KeyError as error:
        raise ModelFormatError(f"The model lacks its array {error}.") from None
    if version == 1:
        # Its lists came from the item weights, popularity and liking alone, and go on doing so.
        by_path["list_model.signals.popularity.counts"] = by_path["factor_model.items.count"]
        by_path["list_model.ranker.fixed.others"] = by_path["list_model.has_times"] = np.zeros(())
    try:
        model: TrainedModel = _build(TrainedModel, by_path, "")
        sound = is_consistent(model)
    except (IndexError, KeyError, TypeError, ValueError):
        sound = False
    if not sound:
        raise ModelFormatError("The model's arrays do not fit together.")
    return model


def _expected_names(arrays: Mapping[str, np.ndarray], version: int) -> dict[str, str]:
    """A signal that has none of its arrays is left empty. One that has only some is damaged."""
    expected = names_beside_signals(version)
    for names in names_by_signal(version):
        if version < _SIGNALS_OPTIONAL_FROM or any(name in arrays for name in names):
            expected |= names
    return expected


def _build(kind: Any, by_path: Mapping[str, np.ndarray], path: str) -> Any:
    """A field that an earlier format did not store keeps its default."""
    if not is_dataclass(kind):
        return (
            kind(by_path[path].item()) if kind in (float, int, bool) else np.ascontiguousarray(by_path[path])
        )
    hints, parts = get_type_hints(kind), {}
    for field in fields(kind):
        inner = f"{path}.{field.name}".lstrip(".")
        if any(f"{stored}.".startswith(f"{inner}.") for stored in by_path):
            parts[field.name] = _build(hints[field.name], by_path, inner)
    return kind(**parts)  # type: ignore[operator]
