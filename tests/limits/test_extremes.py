"""Whatever is within the limits gives numbers. JSON has no NaN, so one would come out as null."""

import pytest

from rankfill._app.limits import MAX_RATING
from tests.support.api import QUICK_FIT
from tests.support.ratings import two_camps

SCALES = {
    "widest": lambda rating: (rating - 3) * MAX_RATING / 2,
    "far from zero": lambda rating: MAX_RATING - rating / 1000,
    "tiny": lambda rating: rating * 1e-12,
    "constant": lambda rating: 0,
}


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize("scale", SCALES)
def test_ratings_on_an_extreme_scale_give_numbers_before_a_fit_after_it_and_folded_in(client, scale):
    def assert_numbers():
        for path in (
            "users/u0/recommendations",
            "users/u0/recommendations?order=rating",
            "users/u0/predictions",
            "items/i0/similar",
        ):
            answer = client.call("GET", f"/v1/{path}")
            listed = answer.get("items") or answer["predictions"]
            assert {name for entry in listed for name in entry if entry[name] is None} <= {"title"}, path
        assert client.get("/v1/model/tastes").is_success

    client.rate((user, item, SCALES[scale](rating)) for user, item, rating in two_camps(users=40))
    assert_numbers()
    for request in (QUICK_FIT, {"algorithm": "bayes"}):
        client.retrain(request)
        assert client.get("/v1/model").is_success
        assert_numbers()
    client.rate([("u0", "i1", MAX_RATING), ("u0", "new", -MAX_RATING)])
    assert_numbers()
