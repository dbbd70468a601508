"""Short ways to put events into a store and read them back."""

from rankfill._app.store.db.state import changing
from rankfill._app.store.events.batch import Event, EventBatch
from rankfill._app.store.events.exports import event_pages
from rankfill._app.store.events.upsert import write_events
from rankfill._core.codes import FIRST_TYPE


def event_batch(rows):
    """Of (user, item[, type[, value[, microseconds]]]) rows."""
    return EventBatch.of(Event(*row) for row in rows)


def rows_of_log(log):
    """A generated log of events, with the users `u0`, `u1`, ... and the items `i0`, `i1`, ..."""
    columns = (column.tolist() for column in (log.users, log.items, log.kinds, log.values, log.times))
    return [
        (f"u{user}", f"i{item}", log.types[kind - FIRST_TYPE], value, at)
        for user, item, kind, value, at in zip(*columns, strict=True)
    ]


def record(database, rows, imported_at=None):
    """Returns which of the rows were repeats."""
    with changing(database) as change:
        return write_events(change, event_batch(rows), imported_at).tolist()


def stored_events(database):
    """Everything in the store, as {(user, item, type, microseconds): value}."""
    rows = (row for page in event_pages(database) for row in zip(*page, strict=True))
    return {(user, item, kind, at): value for user, item, kind, value, at in rows}
