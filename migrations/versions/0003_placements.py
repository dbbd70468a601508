"""The identity of the store's history, and placements with their lists. No table is rewritten."""

import secrets
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_Id = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
_RowId = sa.BigInteger().with_variant(sa.Integer(), "sqlite")

_COUNTERS = {
    "rankfill_imports": ("added",),
    "rankfill_state": (
        *("commits", "epoch", "placements_stamp"),
        *("credit_position", "credit_settled", "credit_dropped"),
    ),
}


def upgrade() -> None:
    for table, names in _COUNTERS.items():
        for name in names:
            op.add_column(table, sa.Column(name, sa.BigInteger, nullable=False, server_default="0"))
    for name in ("described", "absent"):
        op.add_column("rankfill_items", sa.Column(name, sa.Boolean))
    op.add_column("rankfill_activity", sa.Column("ratings", sa.LargeBinary))
    op.add_column("rankfill_items", sa.Column("group_id", _Id))
    op.add_column("rankfill_users", sa.Column("properties", sa.Text))
    _begin_the_first_epoch()
    _create_placements()
    _create_lists()
    _create_totals()


def _key(name: str, kind: Any = sa.Integer) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=False)


def _columns(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _create_placements() -> None:
    op.create_table(
        "rankfill_placements",
        sa.Column("id", sa.Integer, primary_key=True),
        *_columns(_Id, "name"),
        *_columns(sa.JSON, "settings"),
        sa.UniqueConstraint("name", name="rankfill_placements_name_key"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "rankfill_experiments",
        sa.Column("id", sa.Integer, primary_key=True),
        *_columns(_Id, "name", "placement"),
        *_columns(sa.JSON, "design"),
        *_columns(sa.Double, "started_at"),
        sa.Column("stopped_at", sa.Double),
        sa.Column("result", sa.JSON),
        sa.UniqueConstraint("name", name="rankfill_experiments_name_key"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "rankfill_credit_log",
        _key("position", _RowId),
        *_columns(sa.Double, "arrived_at"),
        *_columns(sa.Text, "kind"),
        *_columns(sa.LargeBinary, "data"),
    )


def _create_lists() -> None:
    counters = "position", "epoch", "commits", "round", "earliest", "swept_stamp"
    cursor = op.create_table("rankfill_list_cursor", _key("id"), *_columns(sa.BigInteger, *counters))
    op.bulk_insert(cursor, [{"id": 1, **dict.fromkeys(counters, 0)}])
    op.create_table(
        "rankfill_lists",
        _key("id", _RowId),
        sa.Column("user_id", _Id),
        *_columns(sa.Integer, "placement"),
        *_columns(sa.BigInteger, "at", "visit"),
        *_columns(sa.Boolean, "is_informative"),
        *_columns(sa.BigInteger, "position", "revision"),
        *_columns(sa.Integer, "request", "first_place", "experiment", "arm"),
        *_columns(sa.LargeBinary, "entries"),
    )
    by_user = ["user_id", "at", "placement", "is_informative"]
    if op.get_bind().dialect.name == "postgresql":
        op.create_index("rankfill_lists_user_idx", "rankfill_lists", by_user)
    else:
        rest = ["visit", "position", "revision", "request", "first_place", "experiment", "arm", "entries"]
        op.create_index("rankfill_lists_covering_idx", "rankfill_lists", by_user + rest)
    op.create_table(
        "rankfill_credits",
        _key("user_id", _Id),
        _key("item_key"),
        _key("occurred_at", sa.BigInteger),
        _key("type", _Id),
        sa.Column("list_id", sa.BigInteger),
        *_columns(sa.Boolean, "is_stamped", "is_take"),
        *_columns(sa.BigInteger, "stored_at"),
        sqlite_with_rowid=False,
    )
    op.create_index("rankfill_credits_stored_at_idx", "rankfill_credits", ["stored_at"])


def _create_totals() -> None:
    op.create_table(
        "rankfill_daily_lists",
        *map(_key, ("placement", "day")),
        *_columns(sa.BigInteger, "lists"),
        *_columns(sa.LargeBinary, "users"),
    )
    op.create_table(
        "rankfill_daily_places",
        *map(_key, ("placement", "day", "place")),
        *_columns(sa.BigInteger, "shown", "taken"),
        *_columns(sa.Double, "revenue"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "rankfill_daily_actions",
        *map(_key, ("placement", "day")),
        _key("type", sa.Text),
        *_columns(sa.BigInteger, "actions"),
        *_columns(sa.Double, "value", "revenue"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "rankfill_feedback",
        *map(_key, ("placement", "block")),
        *_columns(sa.BigInteger, "round"),
        *_columns(sa.LargeBinary, "data"),
    )
    op.create_index("rankfill_feedback_round_idx", "rankfill_feedback", ["round"])
    op.create_table(
        "rankfill_experiment_members",
        _key("user_id", _Id),
        _key("experiment"),
        *_columns(sa.Integer, "arm"),
        *_columns(sa.BigInteger, "first_at", "lists"),
        *_columns(sa.Double, "outcome"),
        sqlite_with_rowid=False,
    )


def _begin_the_first_epoch() -> None:
    op.create_table(
        "rankfill_epochs",
        sa.Column("first_commit", _RowId, primary_key=True, autoincrement=False),
        sa.Column("epoch", sa.BigInteger, nullable=False),
    )
    epoch = secrets.randbits(63)
    op.execute(f"INSERT INTO rankfill_epochs (first_commit, epoch) VALUES (0, {epoch})")
    op.execute(f"UPDATE rankfill_state SET epoch = {epoch}")
