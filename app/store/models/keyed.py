"""A core model together with the keys of its users and items, to and from its archive."""

from typing import Any, NamedTuple

from numpy.typing import NDArray
from sqlalchemy import Connection

from rankfill._core.arrays import Integers
from rankfill._core.errors import ModelFormatError
from rankfill._core.training.stored.arrays import FORMAT_VERSION, from_arrays, to_arrays
from rankfill._core.training.trained import TrainedModel

from ...errors import DamagedModelError
from .archives import checksum_of, read_archive
from .versions import StoredModel

_USER_KEYS, _ITEM_KEYS = "store.user_keys", "store.item_keys"


class KeyedModel(NamedTuple):
    """It holds keys and no ids, so erasing a user's row unlinks them from every stored version."""

    model: TrainedModel
    user_keys: Integers
    item_keys: Integers


def to_archive(keyed: KeyedModel) -> dict[str, NDArray[Any]]:
    return to_arrays(keyed.model) | {_USER_KEYS: keyed.user_keys, _ITEM_KEYS: keyed.item_keys}


def load_model(connection: Connection, stored: StoredModel, *, shared: bool = False) -> KeyedModel:
    remedy = "Retrain, or activate another version."
    arrays = read_archive(connection, stored.archive, stored.checksum, shared=shared)
    if arrays is None:
        raise DamagedModelError(f"Model version {stored.version} does not match its checksum. {remedy}")
    try:
        return _from_keyed_arrays(arrays, stored.format_version)
    except ModelFormatError as error:
        reason = str(error).rstrip(".")
        raise DamagedModelError(
            f"Model version {stored.version} cannot be opened: {reason}. {remedy}"
        ) from error


def load_unlisted(connection: Connection, archive: str, *, shared: bool) -> tuple[str, KeyedModel]:
    """A model that has no row yet, and its checksum. Trust it only once a row has that checksum."""
    checksum = checksum_of(connection, archive)
    if (arrays := read_archive(connection, archive, checksum, shared=shared)) is None:
        raise DamagedModelError("A new model's archive changed while it was being read.")
    return checksum, _from_keyed_arrays(arrays, FORMAT_VERSION)


def _from_keyed_arrays(arrays: dict[str, NDArray[Any]], format_version: int) -> KeyedModel:
    user_keys, item_keys = arrays.pop(_USER_KEYS), arrays.pop(_ITEM_KEYS)
    return KeyedModel(from_arrays(arrays, format_version), user_keys, item_keys)
