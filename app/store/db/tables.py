"""The schema. Names carry a prefix, so that the tables can share a database with an application's own.

Users and items have integer keys, handed out by `state` and never reused. Ratings and events have no foreign
keys and no index by item, which would each slow a large import severalfold: every write goes through
`state.changing`, one at a time, and keeps the tables in step itself.
"""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

from .serials import serial

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "uq": "%(table_name)s_%(column_0_name)s_key",
        "ix": "%(table_name)s_%(column_0_name)s_idx",
    }
)

# Ids are compared byte by byte, whatever the database's locale.
Id = Text().with_variant(Text(collation="C"), "postgresql")
# SQLite's INTEGER has 64 bits, and as a primary key needs no index of its own.
RowId = BigInteger().with_variant(Integer(), "sqlite")


def _counter(name: str) -> Column[int]:
    return Column(name, BigInteger, nullable=False, server_default="0")


# One row. `state.State` explains the columns.
state = Table(
    "rankfill_state",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("revision", BigInteger, nullable=False),
    Column("changed_at", Double, nullable=False),
    Column("rating_changes", BigInteger, nullable=False),
    Column("ratings", BigInteger, nullable=False),
    Column("users", BigInteger, nullable=False),
    Column("items", BigInteger, nullable=False),
    Column("rating_sum", Double, nullable=False),
    Column("rating_squares", Double, nullable=False),
    Column("rating_low", Double),
    Column("rating_high", Double),
    Column("last_user_key", Integer, nullable=False),
    Column("last_item_key", Integer, nullable=False),
    Column("active_model", Integer),
    Column("pinned", Boolean, nullable=False),
    _counter("events"),
    _counter("event_changes"),
    _counter("actions"),
    _counter("range_doubted_at"),
    _counter("commits"),
    _counter("epoch"),
    _counter("placements_stamp"),
    _counter("credit_position"),
    _counter("credit_settled"),
    _counter("credit_dropped"),
)

# See `lineage`.
epochs = Table(
    "rankfill_epochs",
    metadata,
    Column("first_commit", RowId, primary_key=True, autoincrement=False),
    Column("epoch", BigInteger, nullable=False),
)

# A user exists while they have a rating, an event or a property. `live.UserVersion` explains the revisions.
users = Table(
    "rankfill_users",
    metadata,
    Column("key", Integer, primary_key=True, autoincrement=False),
    Column("id", Id, nullable=False, unique=True),
    Column("revision", BigInteger, nullable=False),
    _counter("event_revision"),
    Column("properties", Text),  # a JSON object, or null for none
)

# A deleted item leaves an empty row with a null id, from which the replicas learn that it has gone.
items = Table(
    "rankfill_items",
    metadata,
    Column("key", Integer, primary_key=True, autoincrement=False),
    Column("id", Id, unique=True),
    Column("revision", BigInteger, nullable=False, index=True),
    Column("rating_count", BigInteger, nullable=False),
    Column("rating_sum", Double, nullable=False),
    Column("hidden", Boolean, nullable=False),
    Column("title", Text),
    Column("folded_title", Text),  # without case and accents, for searching
    Column("tags", Text),  # a JSON array, or null for none
    Column("description", Text),
    Column("described", Boolean),  # by a catalogue or an edit; where it is null, the item's content tells
    Column("group_id", Id),  # which its variants share
    Column("absent", Boolean),  # hidden only because the whole catalogue came without it
    Column("properties", Text),  # a JSON object, or null for none
)

# `revision` is when the value was written, so it tells which ratings a model has never seen.
ratings = Table(
    "rankfill_ratings",
    metadata,
    Column("user_key", Integer, primary_key=True, autoincrement=False),
    Column("item_key", Integer, primary_key=True, autoincrement=False),
    Column("rating", Double, nullable=False),
    Column("rated_at", BigInteger, nullable=False),  # epoch microseconds
    Column("revision", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

# The times that imports gave to their undated ratings.
import_stamps = Table(
    "rankfill_import_stamps", metadata, Column("stamp", RowId, primary_key=True, autoincrement=False)
)

event_types = Table(
    "rankfill_event_types",
    metadata,
    Column("code", Integer, primary_key=True, autoincrement=False),  # from 0, with no gaps
    Column("name", Id, nullable=False, unique=True),
    Column("event_count", BigInteger, nullable=False),
)

# The primary key finds a user's newest events, and the index what they did with an item.
events = Table(
    "rankfill_events",
    metadata,
    Column("user_key", Integer, primary_key=True, autoincrement=False),
    Column("occurred_at", BigInteger, primary_key=True, autoincrement=False),  # microseconds, or UNSTAMPED
    Column("item_key", Integer, primary_key=True, autoincrement=False),
    Column("type_code", Integer, primary_key=True, autoincrement=False),
    Column("value", Double, nullable=False),
    Column("imported_at", BigInteger, nullable=False),  # what an undated event ages from; otherwise 0
    Index("rankfill_events_pair_idx", "user_key", "item_key", "type_code", "occurred_at"),
    sqlite_with_rowid=False,
)

# See `store.activity`. `actions` is the state's count, with this row's included.
activity = Table(
    "rankfill_activity",
    metadata,
    Column("revision", RowId, primary_key=True, autoincrement=False),
    Column("actions", BigInteger, nullable=False),
    Column("data", LargeBinary, nullable=False),
    Column("ratings", LargeBinary),
)

# Times are epoch seconds on the database's clock.
# `revision` and the counts of changes are the state's when the job was queued or last claimed.
jobs = Table(
    "rankfill_jobs",
    metadata,
    serial("id"),
    Column("kind", Text, nullable=False),
    Column("request", JSON, nullable=False),
    Column("automatic", Boolean, nullable=False),
    Column("status", Text, nullable=False, index=True),
    Column("stage", Text),
    Column("progress", Double, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("lease", Text),
    Column("lease_ends_at", Double),
    Column("revision", BigInteger, nullable=False),
    Column("rating_changes", BigInteger, nullable=False),
    Column("model", Integer),
    Column("error", Text),
    Column("result", JSON(none_as_null=True)),
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    _counter("event_changes"),
    sqlite_autoincrement=True,
)

# `revision` and the counts of changes are the state's in the snapshot that the model was fitted on.
models = Table(
    "rankfill_models",
    metadata,
    serial("version"),
    Column("request", JSON, nullable=False),
    Column("report", JSON, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("rating_changes", BigInteger, nullable=False),
    Column("archive", Text, nullable=False),
    Column("format_version", Integer, nullable=False),
    Column("checksum", Text, nullable=False),
    Column("trained_at", Double, nullable=False),
    Column("activated_at", Double),
    _counter("event_changes"),
    sqlite_autoincrement=True,
)

# The chunks of an archive, in order, are an uncompressed .npz. It is named after the lease of its job.
model_chunks = Table(
    "rankfill_model_chunks",
    metadata,
    Column("archive", Text, primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("data", LargeBinary, nullable=False),
)

# A running job's snapshot in blocks of users (side 0) and of items (side 1), for a Dask cluster to read.
snapshot_chunks = Table(
    "rankfill_snapshot_chunks",
    metadata,
    Column("lease", Text, primary_key=True),
    Column("side", Integer, primary_key=True, autoincrement=False),
    Column("block", Integer, primary_key=True, autoincrement=False),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("data", LargeBinary, nullable=False),
)
