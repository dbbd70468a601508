"""What can be done with a kept version: serve it again, or take its factors away."""

import io

import numpy as np

from rankfill._core.arrays import Integers, Mask

from ..store.db.database import Database
from ..store.live import ids_by_key
from ..store.models.keyed import KeyedModel, load_model
from ..store.models.versions import activate_by_hand, read_model


def activate_version(database: Database, version: int) -> None:
    """Roll back or forward, unless the version is damaged."""
    _load(database, version)
    activate_by_hand(database, version)


def factors_file(database: Database, version: int) -> bytes:
    """An .npz of the factors, without the users and items that have been erased since the fit."""
    trained, user_keys, item_keys = _load(database, version)
    model = trained.shown_factors
    item_keys = item_keys[: len(model.items)]
    user_names, item_names = ids_by_key(database)
    users, user_ids = _surviving(user_keys, user_names)
    items, item_ids = _surviving(item_keys, item_names)
    file = io.BytesIO()
    np.savez(
        file,
        allow_pickle=False,
        U=model.users.factors[users],
        V=model.items.factors[items],
        user_bias=model.users.bias[users],
        item_bias=model.items.bias[items],
        user_ids=np.array(user_ids, np.str_),
        item_ids=np.array(item_ids, np.str_),
        mean=model.scale.mean,
        low=model.scale.low,
        high=model.scale.high,
    )
    return file.getvalue()


def _load(database: Database, version: int) -> KeyedModel:
    with database.reading() as connection:
        return load_model(connection, read_model(connection, version))


def _surviving(keys: Integers, names: dict[int, str]) -> tuple[Mask, list[str]]:
    found = [names.get(key) for key in keys.tolist()]
    return np.array([name is not None for name in found], np.bool_), [
        name for name in found if name is not None
    ]
