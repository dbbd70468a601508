"""A placement's lists learn from what became of earlier ones, with no refit."""

import random
from collections import Counter

import pytest

from rankfill._core.feedback.learning import record_of
from rankfill._core.recommend import adjusting
from tests.support.api import local_client
from tests.support.loop import DAY, HOUR, NOW, settle

pytestmark = pytest.mark.parametrize("backend", ["sqlite"])


def add_items(shop, names):
    shop.client.post(
        "/v1/items/import", content="item,title\n" + "".join(f"{name},\n" for name in names)
    ).raise_for_status()


@pytest.mark.parametrize("order", ["relevance", "trending", "rating"])
def test_ignored_items_give_way_from_the_next_visit_and_recover(shop, order):
    shop.place(exploration=0, options={"k": 3, "order": order})
    first = shop.top()
    for minutes in 20, 40, 60:  # One visit, since no gap is as long as half an hour.
        assert shop.top(at=NOW + 60 * minutes) == first
    assert first[0] not in shop.top(at=NOW + 2 * HOUR, record=False)[:1]
    assert shop.top(at=NOW + 31 * DAY) == first == shop.top(placement=None, k=3, order=order)
    assert shop.top("u1") == shop.top("u1", placement=None, k=3, order=order)


def test_a_product_that_was_passed_over_gives_way_in_every_size_and_once_a_visit(shop):
    sizes = "item,product,size\n" + "".join(f"i{n},p{n // 3},{n % 3}\n" for n in range(30))
    shop.client.post(
        "/v1/items/import?group_column=product&properties=size", content=sizes
    ).raise_for_status()

    def products(name, size, at):
        listed = shop.top("new", at, placement=name, filter=f"size = {size}", k=4)
        return [int(item[1:]) // 3 for item in listed]

    later = {}
    for name, seen in ("same", [2]), ("other", [0]), ("both", [0, 1]):
        shop.place(name, exploration=0)
        first, *_ = (products(name, size, NOW) for size in seen)
        later[name] = products(name, 2, NOW + DAY)
    assert later["same"] == later["other"] == later["both"] != first


def test_reloading_counts_once_and_pushes_no_earlier_visit_out_of_memory(shop):
    for name, reloads in ("once", 1), ("often", 60):
        shop.place(name, exploration=0, options={"k": 3})
        shop.show(placement=name)
        for second in range(reloads):
            shop.show(at=NOW + DAY + second, placement=name)
            if second % 25 == 0:
                settle(shop.ledger)
    once, often = (shop.ask(at=NOW + 2 * DAY, placement=name)["items"] for name in ("once", "often"))
    assert [each["item"] for each in once] == [each["item"] for each in often]


def test_what_was_taken_or_never_came_into_view_does_not_give_way(shop):
    shop.place(
        exploration=0, impressions="reported", options={"k": 3, "allow_seen": ["*"], "order": "trending"}
    )
    list_id, (taken, ignored, unseen) = shop.show()
    shop.call("POST", "/v1/impressions", {"list": list_id, "items": [taken, ignored]})
    shop.act(taken, NOW + 1)
    settle(shop.ledger)
    assert shop.top(at=NOW + DAY)[:2] == [taken, unseen]


def test_a_reload_gives_the_same_list_and_pages_do_not_overlap(shop):
    add_items(shop, [f"new{n}" for n in range(30)])
    shop.place(exploration=0.5, options={"cap": "price:1"})
    for user in range(8):
        shop.act(shop.top(f"u{user}")[2], NOW, f"u{user}")
    pages = []
    for second, offset in enumerate([0, 10, 20, 0, 10, 20]):
        pages.append(shop.top("u9", NOW + second, offset=offset))
        settle(shop.ledger)
    assert pages[:3] == pages[3:]
    assert len({item for page in pages for item in page}) == 30
    assert shop.top("u9", k=30) == pages[0] + pages[1] + pages[2]


def test_an_offset_far_beyond_the_catalogue_plans_no_trials_out_there(shop, monkeypatch):
    lengths = []
    monkeypatch.setattr(adjusting, "trial_places", lambda share, length, seed: lengths.append(length) or [])
    assert shop.top(offset=10_000_000) == []
    assert set(lengths) == {30}


def test_trials_keep_to_their_share_pass_the_filter_stay_for_the_visit_and_are_explained(shop):
    add_items(shop, [f"new{n}" for n in range(30)])

    def trials(user, **more):
        listed = shop.ask(user, explain=True, **more)["items"]
        assert len({each["item"] for each in listed}) == 10
        assert [each["score"] for each in listed] == sorted((each["score"] for each in listed), reverse=True)
        return {place: each["item"] for place, each in enumerate(listed) if each["exploring"]}

    shop.place(exploration=0)
    assert not any(trials(f"v{n}") for n in range(10))
    shop.place(exploration=0.2, options={"filter": "price IS NULL OR price < 15"})
    tried = [trials(f"w{n}") for n in range(30)]
    items = [item for each in tried for item in each.values()]
    assert 5 < len(items) <= 0.2 * 300
    assert all(item.startswith("new") or int(item[1:]) < 15 for item in items)
    shop.act("i1", NOW, "someone")
    settle(shop.ledger)
    assert all(trials(f"w{n}", at=NOW + 60).items() >= each.items() for n, each in enumerate(tried))


@pytest.mark.slow
def test_a_new_item_that_people_take_stays_and_one_that_they_ignore_goes(shop, settings):
    add_items(shop, [f"{kind}{n}" for n in range(4) for kind in ("good", "bad")])
    shop.place(exploration=0.2, options={"k": 5})
    rng, late = random.Random(0), Counter()
    shop.ledger._turn.acquire()  # The server's own upkeep would make the outcome depend on its timing.
    for visit in range(400):
        # The order by rating knows nothing of events, so only the placement can have learned it.
        for item in shop.top(user := f"v{visit}", order="rating"):
            late[item[0]] += visit >= 300
            if rng.random() < {"g": 0.5, "b": 0, "i": 0.05}[item[0]]:
                shop.act(item, NOW + 1, user)
        if visit % 20 == 0:
            settle(shop.ledger)
    shop.ledger._turn.release()
    assert late["g"] > 200 > 20 > late["b"]
    with local_client(settings) as other:
        assert other.top("newcomer", placement="home", order="rating")[0].startswith("good")


def test_no_one_user_can_make_or_sink_an_item(shop):
    shop.place(exploration=0, options={"order": "rating", "allow_seen": ["*"]})
    for user in range(20):
        shop.act(shop.top(f"u{user}")[user % 10], NOW + 1, f"u{user}")
    settle(shop.ledger)

    def records():
        lessons, key_of = (
            shop.ledger.lessons[1],
            shop.client.app.state.context.answers.view().catalogue.key_of,
        )
        return record_of(lessons.records[[key_of["i1"], key_of["i2"]]], lessons.takes_per_expected)

    before = records()
    for visit in range(60):
        shop.show("fan", at := NOW + visit * HOUR, candidates=["i1", "i2"])
        shop.act("i1", at + 1, "fan")
        if visit % 10 == 0:
            settle(shop.ledger)
    settle(shop.ledger)
    made, sunk = records() / before
    assert 0.8 < sunk < 1 < made < 1.25
