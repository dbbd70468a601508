"""One fitted store, asked through the API, the command line and the Python interface."""

import numpy as np
import pytest

import rankfill
from rankfill._app.limits import MAX_EXPLAINED
from rankfill._app.settings import Settings
from rankfill._app.store.db.schema import open_database
from tests.core.moods import DAY, END, ITEMS, past_and_future
from tests.support import commands
from tests.support.api import local_client, problem
from tests.support.training import refit_automatically

pytestmark = pytest.mark.slow

PAST, FUTURE = past_and_future()
LAST_USER, LAST_MOMENT = str(PAST.users[-1]), int(PAST.seconds[-1])


def post(client, rows):
    fields = ("user", "item", "rating", "timestamp")
    client.call("POST", "/v1/ratings", [dict(zip(fields, row, strict=True)) for row in rows])


def predict(client, user, items, **options):
    return client.call("GET", f"/v1/users/{user}/predictions", item=list(items), **options)["predictions"]


def figures(entries):
    return np.array([[entry[name] for name in ("rating", "stddev", "low", "high")] for entry in entries])


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    settings = Settings(
        database_url=f"sqlite:///{tmp_path_factory.mktemp('time')}/store.db", auto_retrain=False
    )
    open_database(settings.database_url).close()
    with local_client(settings) as client:
        post(client, zip(*(column.tolist() for column in PAST), strict=True))
        client.retrain({})
        yield client


def test_a_bad_evening_lowers_predictions_until_it_has_passed(fitted):
    post(fitted, [("4", item, 1.0, END + item) for item in range(ITEMS - 4, ITEMS)])
    during, after = (figures(predict(fitted, 4, [0, 2], at=at)) for at in (END + 120, END + 10 * DAY))
    assert np.all(during[:, 0] < after[:, 0] - 0.5)
    assert np.all(during[:, 1] != after[:, 1])


@pytest.mark.parametrize("user", [LAST_USER, "newcomer", "stranger"])
def test_lists_pages_pairs_and_the_command_agree(fitted, user):
    post(fitted, [("newcomer", item, 5.0 - item % 2, LAST_MOMENT + item) for item in range(5)])
    at = LAST_MOMENT + 30
    listed = fitted.call("GET", f"/v1/users/{user}/recommendations", at=at)["items"]
    items = [entry["item"] for entry in listed]
    pairs = [
        {"user": user, "item": item, "at": moment} for moment in (at, at - 90 * DAY, None) for item in items
    ]
    then, earlier, now = np.split(
        figures(fitted.call("POST", "/v1/predictions", {"pairs": pairs})["predictions"]), 3
    )
    np.testing.assert_allclose(figures(listed), then)
    np.testing.assert_allclose(figures(predict(fitted, user, items, at=at - 90 * DAY)), earlier)
    np.testing.assert_allclose(figures(predict(fitted, user, items)), now)
    if user != "stranger":  # who has no mood
        assert np.any(then[:, 0] != now[:, 0])

    url = fitted.app.state.context.settings.database_url
    printed = commands.rankfill("predict", user, *items, "--at", at, "--json", "--database-url", url).json
    np.testing.assert_allclose(figures(printed["predictions"]), then)

    pages = [
        entry for offset in (0, 20) for entry in predict(fitted, user, [], at=at, limit=20, offset=offset)
    ]
    everything = predict(fitted, user, sorted({*map(str, range(ITEMS))} - {*fitted.ratings_of(user)}), at=at)
    np.testing.assert_allclose(figures(pages)[:, 0], np.sort(figures(everything)[:, 0])[::-1][:40])
    assert len({entry["item"] for entry in pages}) == 40


def test_others_ratings_since_the_fit_move_an_item_and_its_mean(fitted):
    before = predict(fitted, "stranger", [7])[0]["rating"]
    post(fitted, [(f"critic{n}", 7, 1.0, END) for n in range(12)])
    assert predict(fitted, "stranger", [7])[0]["rating"] < before - 0.2
    mean = np.mean([*PAST.ratings[PAST.items == 7], *[1] * 12])
    assert fitted.call("GET", "/v1/items/7")["mean_rating"] == pytest.approx(mean)
    assert fitted.call("PUT", "/v1/items/unrated", {"hidden": True})["mean_rating"] is None


def test_a_prediction_names_the_ratings_for_and_against_it(fitted):
    post(fitted, [("fan", item, 1.0 if item % 2 else 5.0, END - 9 * item * DAY) for item in range(20, 32)])
    loved, hated = predict(fitted, "fan", [40, 41], explain=True)
    assert [reason["rating"] for reason in loved["because"]] == [5, 5, 5]
    assert loved["rating"] > 3.5
    assert [reason["rating"] for reason in hated["against"]] == [1, 1, 1]
    assert hated["rating"] < 2.5
    pairs = [{"user": user, "item": 41} for user in ("stranger", "fan")]
    nobody, again = fitted.call("POST", "/v1/predictions", {"pairs": pairs, "explain": True})["predictions"]
    assert (nobody["because"], nobody["against"], again) == ([], [], hated)
    assert "because" not in predict(fitted, "fan", [41])[0]

    url = fitted.app.state.context.settings.database_url
    strongest = hated["against"][0]["item"]
    assert (
        f"{strongest} (1)" in commands.rankfill("predict", "fan", 41, "--explain", "--database-url", url).out
    )
    fitted.call("PATCH", f"/v1/items/{strongest}", {"hidden": True})
    assert predict(fitted, "fan", [41], explain=True)[0]["against"][:2] == hated["against"][1:]


def test_a_bad_moment_or_too_much_to_explain_is_refused(fitted):
    assert "ISO 8601" in problem(fitted.get("/v1/users/1/predictions?at=soon"), 422)
    assert "ISO 8601" in commands.rankfill("predict", 1, 1, "--at", "soon").error(2)
    pairs = [{"user": 1, "item": 1}] * (MAX_EXPLAINED + 1)
    assert "at most 1,000" in problem(fitted.post("/v1/predictions?explain=true", json={"pairs": pairs}), 422)


def test_a_warm_refit_follows_the_new_ratings_and_says_what_it_carried_over(tmp_path):
    settings = Settings(database_url=f"sqlite:///{tmp_path}/store.db", auto_retrain=False)
    with open_database(settings.database_url) as database, local_client(settings) as client:
        post(client, zip(*(column.tolist() for column in PAST), strict=True))
        client.retrain({})
        full = client.call("GET", "/v1/model")
        later = FUTURE.take(slice(412))
        post(client, zip(*(column.tolist() for column in later), strict=True))
        refit_automatically(database, settings)
        warm = client.call("GET", "/v1/model")
        assert full["carried_over"] == []
        assert {"validation.latest", "lists"} <= {*warm["carried_over"]}
        assert warm["validation"]["latest"] == full["validation"]["latest"]
        assert warm["time_informs_ratings"]
        during, after = (
            predict(client, later.users[-1], [0], at=later.seconds[-1] + gap)[0] for gap in (1, DAY)
        )
        assert during["basis"] == "model"
        assert abs(during["rating"] - after["rating"]) > 0.02


def test_python_takes_one_moment_or_one_for_each_pair(tmp_path):
    rankfill.fit(rankfill.Ratings(*PAST[:3], timestamps=PAST.seconds)).save(tmp_path / "model.npz")
    model, user = rankfill.load(tmp_path / "model.npz"), PAST.users[-1]
    listed = model.recommend(user, at=LAST_MOMENT)
    items, moment = [entry.item for entry in listed], np.datetime64(LAST_MOMENT, "s")
    np.testing.assert_allclose(
        model.predict(user, items, at=moment).rating, [entry.rating for entry in listed]
    )
    then, now = model.predict(user, items[0], at=[str(moment), None]).rating
    assert then == pytest.approx(listed[0].rating)
    assert then != now == model.predict(user, items[0]).rating[0]
    with pytest.raises(ValueError, match="10 pairs, and 2 moments"):
        model.predict(user, items, at=[1, 2])

    with np.load(tmp_path / "model.npz") as arrays:
        np.savez(tmp_path / "damaged.npz", **{**arrays, "time.users.times": arrays["time.users.times"][1:]})
    with pytest.raises(rankfill.ModelFormatError, match="do not fit together"):
        rankfill.load(tmp_path / "damaged.npz")
