"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_Id = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    _create_state()
    _create_ratings()
    _create_training()
    _create_imports()


def _create_state() -> None:
    counters = ("revision", "rating_changes", "ratings", "users", "items")
    sums = ("changed_at", "rating_sum", "rating_squares")
    keys = ("last_user_key", "last_item_key")
    state = op.create_table(
        "rankfill_state",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in counters),
        *(sa.Column(name, sa.Double, nullable=False) for name in sums),
        *(sa.Column(name, sa.Integer, nullable=False) for name in keys),
        sa.Column("rating_low", sa.Double),
        sa.Column("rating_high", sa.Double),
        sa.Column("active_model", sa.Integer),
        sa.Column("pinned", sa.Boolean, nullable=False),
    )
    op.bulk_insert(state, [{"id": 1, "pinned": False} | dict.fromkeys(counters + sums + keys, 0)])


def _create_ratings() -> None:
    op.create_table(
        "rankfill_users",
        sa.Column("key", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("id", _Id, nullable=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.UniqueConstraint("id", name="rankfill_users_id_key"),
    )
    op.create_table(
        "rankfill_items",
        sa.Column("key", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("id", _Id),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("rating_count", sa.BigInteger, nullable=False),
        sa.Column("rating_sum", sa.Double, nullable=False),
        sa.Column("hidden", sa.Boolean, nullable=False),
        sa.Column("title", sa.Text),
        sa.Column("folded_title", sa.Text),
        sa.Column("tags", sa.Text),
        sa.UniqueConstraint("id", name="rankfill_items_id_key"),
    )
    op.create_index("rankfill_items_revision_idx", "rankfill_items", ["revision"])
    op.create_table(
        "rankfill_ratings",
        sa.Column("user_key", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("item_key", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("rating", sa.Double, nullable=False),
        sa.Column("rated_at", sa.BigInteger, nullable=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )


def _create_training() -> None:
    op.create_table(
        "rankfill_jobs",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("automatic", sa.Boolean, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("stage", sa.Text),
        sa.Column("progress", sa.Double, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("lease", sa.Text),
        sa.Column("lease_ends_at", sa.Double),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("rating_changes", sa.BigInteger, nullable=False),
        sa.Column("model", sa.Integer),
        sa.Column("error", sa.Text),
        sa.Column("result", sa.JSON),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
        sqlite_autoincrement=True,
    )
    op.create_index("rankfill_jobs_status_idx", "rankfill_jobs", ["status"])
    op.create_table(
        "rankfill_models",
        sa.Column("version", sa.Integer, primary_key=True),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("report", sa.JSON, nullable=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("rating_changes", sa.BigInteger, nullable=False),
        sa.Column("archive", sa.Text, nullable=False),
        sa.Column("format_version", sa.Integer, nullable=False),
        sa.Column("checksum", sa.Text, nullable=False),
        sa.Column("trained_at", sa.Double, nullable=False),
        sa.Column("activated_at", sa.Double),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "rankfill_model_chunks",
        sa.Column("archive", sa.Text, primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "rankfill_snapshot_chunks",
        sa.Column("lease", sa.Text, primary_key=True),
        sa.Column("side", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("block", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )


def _create_imports() -> None:
    op.create_table(
        "rankfill_imports",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("committed", sa.Boolean, nullable=False),
        sa.Column("arrived_at", sa.BigInteger, nullable=False),
        sa.Column("touched_at", sa.Double, nullable=False),
        sa.Column("superseded", sa.BigInteger, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "rankfill_import_chunks",
        sa.Column("import_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    if op.get_bind().dialect.name == "postgresql":
        # A chunk lives for seconds, and compressing it costs more time than writing it.
        op.execute("ALTER TABLE rankfill_import_chunks ALTER COLUMN data SET STORAGE EXTERNAL")
