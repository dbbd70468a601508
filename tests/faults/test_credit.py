"""Two replicas serve lists and take events while one or the other is killed again and again."""

import random
import threading
import time
from collections import Counter
from contextlib import ExitStack, suppress

import httpx2
import pytest
from sqlalchemy import select

from rankfill._app.store.db import list_tables
from rankfill._app.store.db.state import current_state
from rankfill._app.store.lists.rows import ShownList, parse_list_id
from rankfill._app.store.lists.store import ListStore
from rankfill._core.feedback.entries import TAKEN
from tests.support.api import http_client, wait_until
from tests.support.forked import Replica
from tests.support.loop import NOW, Shop

# With ticks this frequent, many a kill falls inside one. A short trail also loses some credit, as it may.
QUICK = {"api.upkeep.TICK_SECONDS": 0.02, "serving.loop.ledger.TRAIL_SECONDS": 0.2}


def visit(replicas, sent, over, seed):
    """Each list gets one purchase that names it, sent until it is acknowledged, and then again."""
    # A kill closes the replica's own client, which would leave a reader of its socket waiting.
    rng, client = random.Random(seed), http_client()

    def post(path, body):
        while True:
            with suppress(httpx2.TransportError):
                if (answer := client.post(rng.choice(replicas).url + path, json=body)).is_success:
                    return answer.json()
            time.sleep(0.01)

    while not over.is_set():
        user = f"v{seed}-{len(sent)}"
        answer = post("/v1/recommendations", {"user": user, "placement": "home", "at": NOW, "k": 3})
        item = rng.choice(answer["items"])["item"]
        purchase = {
            "user": user,
            "item": item,
            "type": "purchase",
            "timestamp": NOW + 1,
            "list": answer["list"],
            "revenue": 2,
        }
        post("/v1/events", purchase), post("/v1/events", purchase)
        sent.append(parse_list_id(answer["list"]))
    client.close()


@pytest.mark.parametrize("kills", [3, pytest.param(50, marks=pytest.mark.long)])
@pytest.mark.parametrize("backend", ["postgresql"])
def test_no_action_is_credited_twice_and_the_totals_agree_with_the_lists(
    tmp_path, database, database_url, kills
):
    rng, sent, over = random.Random(0), [], threading.Event()
    with ExitStack() as stack, ListStore(database) as lists:

        def start():
            return stack.enter_context(Replica(tmp_path, QUICK, database_url=database_url))

        replicas = [start(), start()]
        Shop(replicas[0].client).start()
        visitors = [
            threading.Thread(target=visit, args=(replicas, sent, over, seed), daemon=True)
            for seed in range(3)
        ]
        for visitor in visitors:
            visitor.start()
        for _ in range(kills):
            time.sleep(rng.uniform(0.2, 0.6))
            replicas[victim := rng.randrange(2)].kill()
            replicas[victim] = start()
        over.set()
        for visitor in visitors:
            visitor.join(60)
        wait_until(lambda: lists.cursor().position == current_state(database).credit_position)
        report = replicas[0].client.call("GET", "/v1/admin/placements/home/report")
        arms = replicas[1].client.call("GET", "/v1/admin/experiments/test")["arms"]
        with lists.database.reading() as connection:
            kept = [ShownList(*row) for row in connection.execute(select(list_tables.lists))]
            credited = Counter(connection.scalars(select(list_tables.credits.c.list_id)))
    taken = {each.id for each in kept if (each.entries["flags"] & TAKEN).any()}
    print(f"{kills} kills: {len(sent)} lists answered, {len(kept)} kept, {len(taken)} credited")
    assert credited == Counter(taken)
    assert len(taken) > 0.5 * len(sent) > 5
    assert (report["lists"], report["shown"], report["taken"]) == (len(kept), 3 * len(kept), len(taken))
    assert report["actions"] == {
        "purchase": {"count": len(taken), "value": len(taken), "revenue": 2 * len(taken)}
    }
    assert sum(arm["lists"] for arm in arms) == len(kept)
    assert sum(arm["users"] * arm["per_user"] for arm in arms) == pytest.approx(len(taken))
