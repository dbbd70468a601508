"""What a server would answer with, for a command that works on the store directly."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..serving.answers import Answers
from ..serving.loop.ledger import Ledger
from ..serving.replica import Replica
from .files import existing_store


@contextmanager
def local_service(database_url: str | None, *, credits: bool) -> Iterator[tuple[Answers, Ledger]]:
    """With `credits`, it first credits what has arrived and tidies up, since no server may do so."""
    with existing_store(database_url) as (settings, database):
        replica = Replica(database)
        with Ledger(database, replica, settings) as ledger:
            if credits:
                ledger.catch_up()
                # A shell may lack the servers' setting, and the default would then delete what they keep.
                ledger.tidy_up(drops_old="list_days" in settings.model_fields_set)
            yield Answers(database, replica, ledger), ledger
            ledger.flush()  # Here a failure is an error, as it is not on the way out.
