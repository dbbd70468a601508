"""Lists from events, dates and a catalogue, beside those of the service."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import rankfill
from tests.support.api import local_client
from tests.support.commands import rankfill as command

QUICK = {"algorithm": "als", "rank": 2, "regularization": 1}
CARTOON, HIDDEN, BARE = 60, 2, 61
SESSION = [{"item": 4}, {"item": 999}, {"item": 6, "type": "buy", "value": 2}, {"item": 8, "type": "share"}]


@pytest.fixture(scope="module")
def tables():
    """Users take up items of their own parity. The ids are integers, which sort unlike their text."""
    rng = np.random.default_rng(0)

    def actions(count):
        users = rng.integers(0, 150, count)
        items = 2 * rng.integers(0, 30, count) + (users + (rng.random(count) < 0.1)) % 2
        times = pd.to_datetime(1_700_000_000 + rng.permutation(count) * 10**6 // count, unit="s")
        return pd.DataFrame({"user": users, "item": items, "timestamp": times})

    ratings, events = actions(900), actions(3000)
    ratings["rating"] = np.where((ratings.user + ratings.item) % 2, 1.3, 3.7) + rng.integers(0, 2, 900)
    events["type"] = rng.choice(["view", "buy", "dismiss"], 3000, p=[0.8, 0.15, 0.05])
    events["value"] = rng.integers(1, 4, 3000)
    # This one has more events than a request reads.
    events.loc[:700, "user"] = 7
    events.loc[:700, "item"] = events.item[:701] % 12
    ids = np.arange(1, 62)
    items = pd.DataFrame({"item": ids, "title": [f"Film {item}" for item in ids], "hidden": ids == HIDDEN})
    items["tags"] = np.where(ids % 2, "horror|dark", "cartoon")
    items["description"] = np.where(ids % 2, "Screams at night", "Talking animals")
    items["brand"] = [f"b{item % 4}" for item in ids]
    items.loc[items.item == BARE, ["title", "tags", "description", "brand"]] = None
    return {"ratings": ratings, "events": events, "items": items}


@pytest.fixture(scope="module")
def model(tables):
    return rankfill.fit(**tables, **QUICK)


@pytest.fixture(scope="module")
def unrated(tables):
    return rankfill.fit(events=pl.from_pandas(tables["events"]), items=pl.from_pandas(tables["items"]))


def items_in(listed):
    return [entry.item for entry in listed]


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize("fitted", ["model", "unrated"])
def test_the_same_data_gives_the_lists_of_the_service(
    tables, fitted, request, database, database_url, settings
):
    imports = {"events": ["import-events"], "items": ["import-items", "--properties", "all"]}
    for name, arguments in (imports | ({"ratings": ["import"]} if fitted == "model" else {})).items():
        file = tables[name].to_csv(index=False).encode()
        assert command(*arguments, "-", "--database-url", database_url, stdin=file).code == 0
    model = request.getfixturevalue(fitted)

    def assert_same(ours, answer):
        assert [str(entry.item) for entry in ours] == [entry["item"] for entry in answer["items"]] != []
        for entry, theirs in zip(ours, answer["items"], strict=True):
            assert entry[1:] == pytest.approx(tuple(theirs[name] for name in entry._fields[1:]))

    with local_client(settings) as client:
        client.retrain(QUICK)
        for asked in (
            *({"user": user} for user in (0, 7, 31, 999)),
            {"user": 3, "order": "trending", "k": 70},
            {"user": 7, "allow_seen": ["view"]},
            {"user": 4, "allow_seen": ["*"], "events": SESSION},
            {"events": SESSION},
        ):
            assert_same(model.recommend(**asked), client.call("POST", "/v1/recommendations", asked))
        if fitted == "model":
            asked = {"ratings": [{"item": 3, "rating": 4.7}], "events": SESSION, "order": "rating"}
            ours = model.recommend(**asked | {"ratings": {3: 4.7}})
            assert_same(ours, client.call("POST", "/v1/recommendations", asked))
        for item in (1, CARTOON):
            assert_same(model.similar(item), client.call("GET", f"/v1/items/{item}/similar"))


def test_events_alone_give_lists_and_factors_but_no_rating(unrated):
    listed = unrated.recommend(k=5, events=[20, 22, 24])
    assert [(entry.item % 2, entry.rating) for entry in listed] == [(0, None)] * 5
    assert np.isnan(unrated.predict(0, [1, 2])).all()
    assert unrated.factors["item_ids"].tolist() == list(range(60))
    assert unrated.factors["U"].shape == (150, unrated.diagnostics.rank)


def test_an_item_with_no_history_is_placed_by_its_content(model):
    assert [item % 2 for item in items_in(model.similar(CARTOON, 5))] == [0] * 5
    assert set(range(62)) - set(items_in(model.recommend(k=99))) == {HIDDEN}


def test_allow_seen_frees_only_the_types_that_it_names(model):
    session = [{"item": 4, "type": "buy"}, 6, {"item": 8, "type": "dismiss"}]

    def freed(allowed):
        return {4, 6, 8} & set(items_in(model.recommend(k=99, events=session, allow_seen=allowed)))

    assert [freed(allowed) for allowed in ((), "buy", ["view"], "*")] == [set(), {4}, {6}, {4, 6}]


def test_a_visitor_may_come_as_a_series_or_a_frame(model):
    expected = model.recommend(ratings={3: 5, 4: 1})
    assert model.recommend(ratings=pd.Series([5, 1, None], [3, 4, 5], "Int64")) == expected
    assert model.recommend(ratings=pl.DataFrame({"item": [3, 4, 3], "rating": [1, 1, 5]})) == expected
    assert model.recommend(0, ratings=pd.Series([])) == model.recommend(0)
    assert model.recommend(events=pd.DataFrame(SESSION)) == model.recommend(events=SESSION)
    assert model.recommend(events=np.array([4, 6])) == model.recommend(events=[{"item": 4}, {"item": 6}])


@pytest.mark.parametrize("fitted", ["model", "unrated"])
def test_a_saved_model_keeps_its_events_dates_and_catalogue(fitted, request, tmp_path):
    def answers(model):
        lists = [model.recommend(user, 99, allow_seen="buy", events=[4]) for user in (0, 7, None)]
        return lists, model.recommend(order="trending"), model.similar(CARTOON), model.diagnostics

    model = request.getfixturevalue(fitted)
    model.save(tmp_path / "model.npz")
    assert answers(rankfill.load(tmp_path / "model.npz")) == answers(model)


def test_an_integer_in_one_table_is_its_text_in_another():
    model = rankfill.fit(rankfill.Ratings([1], [10], [5]), events=rankfill.Events(["1", "b"], ["9", "x"]))
    assert items_in(model.recommend(1)) == ["x"]


def test_a_bad_question_names_its_cause(model):
    with pytest.raises(ValueError, match="no item 999"):
        model.similar(999)
    with pytest.raises(ValueError, match=r"event at position 1 .*kind"):
        model.recommend(events=[1, {"item": 2, "kind": "buy"}])
    with pytest.raises(TypeError, match="Series by item"):
        model.recommend(ratings=[5, 4])
    with pytest.raises(rankfill.FitError, match="no ratings or events"):
        rankfill.fit(items=rankfill.Items([1], titles=["Alien"]))
