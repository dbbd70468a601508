"""What has to be true of any store that is at rest, whatever it has been through."""

from collections import Counter

from sqlalchemy import select

from rankfill._app.serving.versions import factors_file
from rankfill._app.store.db import tables
from rankfill._app.store.db.state import current_state
from rankfill._app.store.imports import staging
from rankfill._app.store.items.catalogue import list_items
from rankfill._app.store.models.versions import read_models
from tests.support.api import wait_until
from tests.support.events import stored_events
from tests.support.ratings import stored_ratings


def audited_ratings(database):
    """The {(user, item): rating} of a store whose counts are exact and whose models all load."""
    wait_until(lambda: not staging.count_unfinished(database))
    ratings = {pair: rating for pair, (rating, _) in stored_ratings(database).items()}
    state, items = current_state(database), list_items(database, 10**6)
    assert (state.ratings, state.items) == (len(ratings), len(items))
    events = stored_events(database)
    assert (state.events, state.users) == (len(events), len({user for user, *_ in [*ratings, *events]}))
    assert {item for _, item, *_ in events} <= {item.id for item in items}
    assert Counter({item.id: item.rating_count for item in items}) == Counter(item for _, item in ratings)
    with database.reading() as connection:
        by_type = connection.execute(select(tables.event_types.c["name", "event_count"])).all()
        assert Counter(dict(by_type)) == Counter(kind for _, _, kind, _ in events)
        versions = [model.version for model in read_models(connection, 100)]
        assert not database.path or connection.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok"
    assert state.active_model in (None, *versions)
    assert all(factors_file(database, version) for version in versions)
    return ratings


def assert_quiet(*processes):
    for process in processes:
        assert "Traceback" not in process.log, process.log
        assert " ERROR " not in process.log, process.log
