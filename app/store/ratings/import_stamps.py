"""An import gives its undated ratings the time of its arrival, which says nothing of when they were made.

The stamp is still what decides between two ratings, and what exports show. A model gets `UNSTAMPED`.
"""

import numpy as np
from sqlalchemy import BigInteger, Connection, case, exists, insert, literal, select

from rankfill._core.arrays import Integers

from ...timestamps import UNSTAMPED
from ..db import tables

_stamp, _rated_at = tables.import_stamps.c.stamp, tables.ratings.c.rated_at

TIME_OF_RATING = case((exists().where(_stamp == _rated_at), literal(UNSTAMPED, BigInteger)), else_=_rated_at)
"""For a query of a few ratings."""


def remember_stamp(connection: Connection, stamp: int) -> None:
    if not connection.scalar(select(exists().where(_stamp == stamp))):
        connection.execute(insert(tables.import_stamps), {"stamp": stamp})


def import_stamps(connection: Connection) -> Integers:
    return np.fromiter(connection.scalars(select(_stamp)), np.int64)


def without_import_stamps(times: Integers, stamps: Integers) -> Integers:
    """The times, with `UNSTAMPED` in place of the stamps."""
    return np.where(np.isin(times, stamps), UNSTAMPED, times)
