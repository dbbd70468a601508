"""Events in bulk, as arrays of keys and values."""

from collections.abc import Generator

import numpy as np
from sqlalchemy import Connection

from ..db import tables
from ..db.scanning import Block, scan

_ROW = np.dtype([("user", "i4"), ("item", "i4"), ("type", "i4"), ("value", "f8"), ("time", "i8")])


def all_events(*connections: Connection) -> Generator[Block, None, None]:
    """A `scan`. `types.type_names` explains the types."""
    return scan(
        connections, tables.events, ("user_key", "item_key", "type_code", "value", "occurred_at"), _ROW
    )
