"""Events, the feed of recent activity, and items' descriptions and properties. No table is rewritten."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_Id = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
_RowId = sa.BigInteger().with_variant(sa.Integer(), "sqlite")

_COUNTERS = {
    "rankfill_state": ("events", "event_changes", "actions", "range_doubted_at"),
    "rankfill_users": ("event_revision",),
    "rankfill_jobs": ("event_changes",),
    "rankfill_models": ("event_changes",),
}


def upgrade() -> None:
    for table, names in _COUNTERS.items():
        for name in names:
            op.add_column(table, sa.Column(name, sa.BigInteger, nullable=False, server_default="0"))
    # The range used to keep the values of ratings that have gone.
    op.execute("UPDATE rankfill_state SET range_doubted_at = revision WHERE ratings > 0")
    op.add_column("rankfill_items", sa.Column("description", sa.Text))
    op.add_column("rankfill_items", sa.Column("properties", sa.Text))
    op.create_table(
        "rankfill_import_stamps", sa.Column("stamp", _RowId, primary_key=True, autoincrement=False)
    )
    _create_events()
    _create_activity()
    if op.get_bind().dialect.name == "postgresql":
        # Compression takes a third of the time of saving a model, and saves a tenth of its size.
        op.execute("ALTER TABLE rankfill_model_chunks ALTER COLUMN data SET STORAGE EXTERNAL")


def _create_events() -> None:
    op.create_table(
        "rankfill_event_types",
        sa.Column("code", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("name", _Id, nullable=False),
        sa.Column("event_count", sa.BigInteger, nullable=False),
        sa.UniqueConstraint("name", name="rankfill_event_types_name_key"),
    )
    op.create_table(
        "rankfill_events",
        sa.Column("user_key", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("occurred_at", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("item_key", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("type_code", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("value", sa.Double, nullable=False),
        sa.Column("imported_at", sa.BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_index(
        "rankfill_events_pair_idx", "rankfill_events", ["user_key", "item_key", "type_code", "occurred_at"]
    )


def _create_activity() -> None:
    op.create_table(
        "rankfill_activity",
        sa.Column("revision", _RowId, primary_key=True, autoincrement=False),
        sa.Column("actions", sa.BigInteger, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    if op.get_bind().dialect.name == "postgresql":
        # An import's rows are pruned within seconds, and compressing them would slow it.
        op.execute("ALTER TABLE rankfill_activity ALTER COLUMN data SET STORAGE EXTERNAL")
