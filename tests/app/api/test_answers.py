import pytest

from tests.support.api import problem
from tests.support.ratings import two_camps

CAMP_OF_EVENS = [{"item": f"i{n}", "rating": 1 if n % 2 else 5} for n in range(10)]


@pytest.fixture
def fitted(client):
    client.rate(two_camps())
    client.retrain()
    return client


def are_even(items):
    return {int(item[1:]) % 2 for item in items} == {0}


def names(answer):
    return [entry["item"] for entry in answer["items"]]


def test_an_empty_store_answers_with_nulls_and_empty_lists(client):
    assert client.call("GET", "/v1/users/u/recommendations") == {
        "model": None,
        "basis": "popular",
        "items": [],
    }
    assert client.call("GET", "/v1/users/u/predictions") == {"model": None, "predictions": []}
    assert client.call("POST", "/v1/predictions", {"pairs": []}) == {"model": None, "predictions": []}
    nulls = dict.fromkeys(("rating", "stddev", "low", "high"))
    [prediction] = client.call("GET", "/v1/users/u/predictions", item="a")["predictions"]
    assert prediction == {"user": "u", "item": "a", "basis": "baseline"} | nulls
    problem(client.get("/v1/items/a/similar"), 404)
    problem(client.get("/v1/model"), 404)


def test_a_list_suits_the_user_and_its_pages_and_filters_keep_their_size(fitted):
    answer = fitted.call("GET", "/v1/users/u0/recommendations", k=5)
    assert (answer["model"], answer["basis"]) == (1, "model")
    assert set(answer["items"][0]) == {"item", "score", "rating", "stddev", "low", "high", "title"}
    assert are_even(names(answer))
    assert are_even(fitted.top("u0", k=5, order="rating"))

    everything = fitted.top("u0", k=1000)
    assert sorted([*everything, *fitted.ratings_of("u0")]) == sorted(f"i{n}" for n in range(40))
    assert fitted.top("u0", k=4, offset=3) == everything[3:7]
    assert fitted.top("u0", k=3, exclude=[*everything[:2], "unknown"]) == everything[2:5]
    assert fitted.top("u0", offset=100) == []


def test_predictions_come_in_the_order_asked_and_agree_everywhere(fitted):
    pairs = [("u1", "i3"), ("stranger", "i3"), ("u0", "i3"), ("u0", "unknown"), ("u1", "i3")]
    body = {"pairs": [{"user": user, "item": item} for user, item in pairs]}
    answers = fitted.call("POST", "/v1/predictions", body)["predictions"]
    assert [(answer["user"], answer["item"]) for answer in answers] == pairs
    assert [answer["basis"] for answer in answers] == ["model", "baseline", "model", "baseline", "model"]
    assert answers[0]["rating"] > answers[1]["rating"] > answers[2]["rating"]
    assert all(1 <= answer["low"] <= answer["rating"] <= answer["high"] <= 5 for answer in answers)
    by_name = fitted.call("GET", "/v1/users/u0/predictions", item=["i3", "unknown"])["predictions"]
    assert by_name == [pytest.approx(answer) for answer in answers[2:4]]

    unrated = fitted.call("GET", "/v1/users/u0/predictions")["predictions"]
    ratings = [row["rating"] for row in unrated]
    assert (len(ratings), ratings) == (24, sorted(ratings, reverse=True))
    page = fitted.call("GET", "/v1/users/u0/predictions", limit=2, offset=1)["predictions"]
    assert [row["item"] for row in page] == [row["item"] for row in unrated[1:3]]


def test_a_visitor_gets_the_list_that_storing_their_ratings_would_give(fitted):
    answer = fitted.call("POST", "/v1/recommendations", {"ratings": CAMP_OF_EVENS, "k": 5})
    assert answer["basis"] == "fold_in"
    assert are_even(names(answer))
    assert fitted.call("GET", "/v1/stats")["users"] == 120
    fitted.call("POST", "/v1/ratings", [row | {"user": "new"} for row in CAMP_OF_EVENS])
    assert fitted.top("new", k=5) == names(answer)


def test_candidates_are_ranked_without_the_rated_and_the_unknown(fitted):
    everything, rated = fitted.top("u0", k=40), next(iter(fitted.ratings_of("u0")))
    candidates = [everything[9], rated, "unknown", everything[2], everything[9]]
    for given, expected in ((candidates, [everything[2], everything[9]]), ([], [])):
        assert (
            names(fitted.call("POST", "/v1/recommendations", {"user": "u0", "candidates": given})) == expected
        )


def test_reasons_are_the_users_own_visible_ratings(fitted):
    def reasons():
        return fitted.call("GET", "/v1/users/u0/recommendations", k=1, explain=True)["items"][0]["because"]

    own, strongest = fitted.ratings_of("u0"), reasons()[0]["item"]
    assert all(own[reason["item"]] == reason["rating"] for reason in reasons())
    fitted.call("PATCH", f"/v1/items/{strongest}", {"title": "Strongest"})
    assert reasons()[0]["title"] == "Strongest"
    fitted.call("PATCH", f"/v1/items/{strongest}", {"hidden": True})
    assert strongest not in [reason["item"] for reason in reasons()]


def test_similar_items_are_of_the_same_camp_and_tags_narrow_every_list(fitted):
    similar = names(fitted.call("GET", "/v1/items/i0/similar", k=5))
    assert len(similar) == 5
    assert are_even(similar)
    for item, tags in {"i1": ["a"], "i3": ["a", "b"], "i5": ["b"]}.items():
        fitted.call("PUT", f"/v1/items/{item}", {"tags": tags})
    assert set(names(fitted.call("GET", "/v1/items/i0/similar", tag="a"))) == {"i1", "i3"}
    assert fitted.top("stranger", tag=["a", "b"]) == ["i3"]
    assert fitted.top("stranger", tag="unused") == []


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_bad_or_unknown_option_is_named(client):
    for query in (
        "k=0",
        "k=1001",
        "k=ten",
        "k=1&k=2",
        "offset=-1",
        "order=best",
        "tag=",
        "exclude=%00",
        "limit=5",
    ):
        detail = problem(client.get(f"/v1/users/u/recommendations?{query}"), 422)
        assert detail.startswith(f"query.{query.partition('=')[0]}")
    assert "limit" in problem(client.get("/v1/users/u/predictions?item=a&limit=1"), 422)
    assert "not both" in problem(client.post("/v1/recommendations", json={"user": "u", "ratings": []}), 422)
