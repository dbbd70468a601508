"""Finding a user's latest lists."""

import numpy as np

from rankfill._app.store.db.list_tables import lists
from rankfill._app.store.db.many_rows import upsert
from rankfill._app.store.lists.reading import LISTS_REMEMBERED, recent_lists
from rankfill._app.store.lists.rows import ShownList
from rankfill._app.store.lists.store import ListStore


def test_the_newest_lists_of_a_placement_come_first_in_whatever_order_they_were_stored(database):
    times = np.random.default_rng(0).permutation(300).tolist()
    shown = [ShownList(n, "u", at % 2, at, at, True, 0, 0, 0, 0, 0, 0, b"") for n, at in enumerate(times)]
    with ListStore(database) as store:
        with store.changing() as change:
            upsert(change.connection, lists, shown)
        found = recent_lists(store, "u", 1, 0, 250)
    assert [each.at for each in found] == list(range(249, 0, -2))[:LISTS_REMEMBERED]
