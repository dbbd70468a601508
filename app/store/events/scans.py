"""Events in bulk, as arrays of keys and values."""

from collections.abc import Generator, Sequence

import numpy as np
from sqlalchemy import Connection

from rankfill._core.arrays import Integers

from ..db import tables
from ..db.scanning import Block, scan

EVENT_ROW = np.dtype([("user", "i4"), ("item", "i4"), ("type", "i4"), ("value", "f8"), ("time", "i8")])


def all_events(
    *connections: Connection, users: Sequence[Integers] | None = None
) -> Generator[Block, None, None]:
    """A `scan`. `types.type_names` explains the types."""
    columns = "user_key", "item_key", "type_code", "value", "occurred_at"
    return scan(connections, tables.events, columns, EVENT_ROW, users)
