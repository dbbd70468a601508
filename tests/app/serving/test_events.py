"""Lists from a store of events. `tests.core.logs.shop` gives the rules that its users follow."""

import io

import numpy as np
import pytest

from rankfill._app.serving.answers import Answers
from rankfill._app.serving.options import ListOptions
from rankfill._app.serving.requests import ListRequest
from rankfill._app.store.db.state import changing
from rankfill._app.store.items.catalogue import write_items
from rankfill._core.codes import SECOND
from rankfill._core.recommend.users.history import MOST_EVENTS
from tests.core import logs
from tests.core.logs import END, GENRES, START
from tests.support.api import QUICK_FIT
from tests.support.events import record, rows_of_log
from tests.support.ratings import rate
from tests.support.training import refit_automatically


def act(client, user, *items, **fields):
    client.call("POST", "/v1/events", [{"user": user, "item": item, **fields} for item in items])


def ask(client, **body):
    return client.call("POST", "/v1/recommendations", body)


def items_in(answer):
    return [entry["item"] for entry in answer["items"]]


def genres_of(items):
    return {int(item[1:]) % GENRES for item in items}


def session(*items):
    return [{"item": item} for item in items]


@pytest.mark.slow
def test_events_alone_give_factors_tastes_and_similar_items_but_no_ratings(shop):
    factors = np.load(io.BytesIO(shop.get("/v1/admin/models/1/factors").content))
    model = shop.call("GET", "/v1/model")
    assert (factors["U"].shape, factors["V"].shape) == ((400, model["rank"]), (120, model["rank"]))
    users, items = (np.array([int(name[1:]) for name in factors[side]]) for side in ("user_ids", "item_ids"))
    is_own, table = users[:, None] % GENRES == items % GENRES, factors["U"] @ factors["V"].T
    assert table[is_own].mean() > 0.15 > 0.02 > abs(table[~is_own].mean())
    taste = shop.call("GET", "/v1/model/tastes")["tastes"][0]
    low, high = (genres_of(entry["item"] for entry in taste[end]) for end in ("low", "high"))
    assert low
    assert high
    assert not low & high
    assert genres_of(items_in(shop.call("GET", "/v1/items/i2/similar"))) == {2}
    answer = ask(shop, user="u3")
    assert (answer["basis"], genres_of(items_in(answer))) == ("model", {3})
    assert {entry["rating"] for entry in answer["items"]} == {None}


@pytest.mark.slow
def test_a_store_of_events_copes_with_its_first_ratings(shop):
    before = shop.top("u3")
    shop.rate([("u0", "i0", 4)])
    for _ in range(2):
        answer = ask(shop, user="u3", explain=True)
        assert {entry["rating"] for entry in answer["items"]} == {4}
        assert len(set(items_in(answer)) & set(before)) >= 7
        assert len(shop.top("u0", order="rating", explain=True)) == 10
        assert genres_of(items_in(shop.call("GET", "/v1/items/i2/similar"))) == {2}
        # The model knows this user's taste, and nothing of how they rate.
        for params in ({"item": "i0"}, {"limit": 1000}):
            predictions = shop.call("GET", "/v1/users/u3/predictions", **params)["predictions"]
            assert {(each["rating"], each["basis"]) for each in predictions} == {(4, "baseline")}
        if answer["model"] == 1:
            shop.retrain(QUICK_FIT)


def test_the_last_click_counts_on_the_next_request_and_can_be_taken_back(shop):
    for item, sequel in (("i21", "i25"), ("i50", "i54")):
        act(shop, "new", item)
        answer = ask(shop, user="new", explain=True)
        first = answer["items"][0]
        assert (answer["basis"], first["item"], first["because"]) == ("fold_in", sequel, [])
        assert first["because_events"][0] == {"item": item, "title": None, "type": "view"}
    shop.call("DELETE", "/v1/users/new/events/i50")
    assert shop.top("new")[0] == "i25"
    assert shop.call("GET", "/v1/model")["events_since_fit"] == 3


def test_a_session_goes_on_top_of_a_user_and_is_not_kept(shop):
    before, seen = shop.top("u1", k=200), {item for item, *_ in shop.events_of("u1")}
    item = next(f"i{n}" for n in range(21, 110, GENRES) if not {f"i{n}", f"i{n + GENRES}"} & seen)
    listed = items_in(ask(shop, user="u1", events=session(item), k=200))
    assert listed[0] == f"i{int(item[1:]) + GENRES}" != before[0]
    assert set(listed) == set(before) - {item}
    assert shop.top("u1", k=200) == before


def test_a_session_is_oldest_first_unless_its_timestamps_say_otherwise(shop):
    def first(*timestamps):
        events = [
            {"item": item, "timestamp": at} for item, at in zip(("i21", "i50"), timestamps, strict=True)
        ]
        return items_in(ask(shop, events=events))[0]

    moment = START // SECOND
    assert (
        first(None, None) == first(moment, None) == first(None, moment) == first(moment, moment + 60) == "i54"
    )
    assert first(moment + 60, moment) == "i25"


def test_a_session_of_unknown_items_or_dismissals_gets_the_popular_list(shop):
    answer = ask(shop, events=[{"item": "unheard of", "type": "hover"}, {"item": "i119", "type": "dismiss"}])
    assert answer == ask(shop, exclude=["i119"])
    assert answer["basis"] == "popular"


@pytest.mark.parametrize("stored", [True, False])
def test_allow_seen_lets_back_the_items_whose_every_event_it_names(shop, stored):
    done = {"i0": ["view"], "i4": ["buy"], "i8": ["view", "buy"], "i12": ["view", "dismiss"], "i16": ["view"]}
    events = [{"item": item, "type": kind} for item, kinds in done.items() for kind in kinds]
    who = {"events": events, "ratings": [{"item": "i16", "rating": 5}]}
    if stored:
        shop.call("POST", "/v1/events", [event | {"user": "ann"} for event in events])
        shop.rate([("ann", "i16", 5)])
        who = {"user": "ann"}
    for allowed, back in [
        ([], set()),
        (["view"], {"i0"}),
        (["buy", "dismiss", "other"], {"i4"}),
        (["view", "buy"], {"i0", "i4", "i8"}),
        (["*"], {"i0", "i4", "i8"}),
    ]:
        for order in ("relevance", "rating", "trending"):
            assert set(items_in(ask(shop, **who, allow_seen=allowed, order=order, k=200))) & set(done) == back


def test_a_history_too_long_to_read_still_bars_its_items_and_its_list_fills_and_pages(database, settings):
    """All the most popular items are among those that are not read."""
    record(database, rows_of_log(logs.shop(users=12)))
    with changing(database) as change:
        write_items(change, {f"i{item}": {} for item in range(1500)})
    old = [
        ("fan", f"i{item}", "dismiss" if item % 5 == 0 else "view", 1, START - item * SECOND)
        for item in range(900)
    ]
    record(database, old + [("fan", "i5", "play", 1, END + step * SECOND) for step in range(MOST_EVENTS)])
    refit_automatically(database, settings)
    answers = Answers(database)

    def top(**options):
        request = ListRequest("fan", ListOptions.model_construct(**options))  # with no limit on k
        return [int(entry.item[1:]) for entry in answers.recommend(request).items]

    for order in ("relevance", "rating", "trending"):
        whole = top(order=order, k=1000)
        assert sorted(whole) == list(range(900, 1500))
        assert [
            item for offset in range(0, 90, 30) for item in top(order=order, k=30, offset=offset)
        ] == whole[:90]
    again = top(k=2000, allow_seen=["*"])
    assert sorted(again) == [item for item in range(1500) if item % 5 or item >= 900]


def test_a_new_or_edited_item_is_placed_by_its_content_at_once_on_any_replica(shop):
    database = shop.app.state.context.database
    shop.top("u0")
    for genre in (1, 2):
        shop.call("PUT", "/v1/items/new", {"tags": [f"genre {genre}"]})
        similar = shop.call("GET", "/v1/items/new/similar")
        assert genres_of(items_in(similar)) == {genre}
        assert Answers(database).similar(ListRequest(similar_to="new")).model_dump() == similar
        assert genres_of(items_in(ask(shop, events=session("new")))) == {genre}
        places = [shop.top(f"u{user}", k=200).index("new") for user in range(GENRES)]
        assert np.argmin(places) == genre


def test_a_warm_refit_of_events_keeps_the_ranker_and_learns_the_new_items(shop):
    context, cold = shop.app.state.context, shop.call("GET", "/v1/model")
    steps = [(user, step, item) for user in range(200) for step, item in enumerate(("x", "y"))]
    record(
        context.database,
        [(f"u{user}", item, "view", 1, END + (2 * user + step) * SECOND) for user, step, item in steps],
    )
    warm = refit_automatically(context.database, context.settings)
    assert (warm.changes_since_cold_start, warm.events_since_fit) == (400, 0)
    assert warm.lists.model_dump() == cold["lists"]
    assert items_in(shop.call("GET", "/v1/items/x/similar"))[0] == "y"
    assert items_in(ask(shop, events=session("x")))[0] == "y"
    assert "i25" in items_in(ask(shop, events=session("i21"), k=3))


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["sqlite"])
def test_where_events_inform_ratings_a_new_event_moves_predictions_and_lists_alike(client, database):
    rng = np.random.default_rng(0)
    cells = zip(*np.nonzero(rng.random((300, 120)) < 0.05), strict=True)
    rate(
        database,
        [(f"u{u}", f"i{i}", 1 + 3 * (u % GENRES == i % GENRES) + rng.random(), START) for u, i in cells],
    )
    record(database, [*rows_of_log(logs.shop()), ("ann", "i1", "view", 1, START)])
    client.retrain({"options": {"max_sweeps": 30}})
    assert client.call("GET", "/v1/model")["events_inform_ratings"]

    def predicted():
        [prediction] = client.call("GET", "/v1/users/ann/predictions", item="i6")["predictions"]
        [entry] = ask(client, user="ann", candidates=["i6"])["items"]
        assert entry["rating"] == pytest.approx(prediction["rating"])
        return prediction["rating"], prediction["basis"]

    before, basis = predicted()
    assert basis == "model"
    act(client, "ann", *(f"i{item}" for item in range(10, 50, GENRES)))
    after, basis = predicted()
    assert (after > before + 0.5, basis) == (True, "fold_in")
