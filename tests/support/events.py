"""Short ways to put events into a store and read them back."""

from rankfill._app.store.db.state import changing
from rankfill._app.store.events.batch import Event, EventBatch
from rankfill._app.store.events.exports import event_pages
from rankfill._app.store.events.upsert import write_events


def event_batch(rows):
    """Of (user, item[, type[, value[, microseconds]]]) rows."""
    return EventBatch.of(Event(*row) for row in rows)


def record(database, rows, imported_at=None):
    """Returns which of the rows were repeats."""
    with changing(database) as change:
        return write_events(change, event_batch(rows), imported_at).tolist()


def stored_events(database):
    """Everything in the store, as {(user, item, type, microseconds): value}."""
    rows = (row for page in event_pages(database) for row in zip(*page, strict=True))
    return {(user, item, kind, at): value for user, item, kind, value, at in rows}
