"""The identity of the store's history, and placements with their lists. No table is rewritten."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_Id = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
_RowId = sa.BigInteger().with_variant(sa.Integer(), "sqlite")

_COUNTERS = {
    "rankfill_state": (
        *("commits", "epoch", "placements_stamp"),
        *("credit_position", "credit_settled", "credit_dropped"),
    ),
}


def upgrade() -> None:
    for table, names in _COUNTERS.items():
        for name in names:
            op.add_column(table, sa.Column(name, sa.BigInteger, nullable=False, server_default="0"))
    _begin_the_first_epoch()


def _begin_the_first_epoch() -> None:
    op.create_table(
        "rankfill_epochs",
        sa.Column("first_commit", _RowId, primary_key=True, autoincrement=False),
        sa.Column("epoch", sa.BigInteger, nullable=False),
    )
    epoch = secrets.randbits(63)
    op.execute(f"INSERT INTO rankfill_epochs (first_commit, epoch) VALUES (0, {epoch})")
    op.execute(f"UPDATE rankfill_state SET epoch = {epoch}")
