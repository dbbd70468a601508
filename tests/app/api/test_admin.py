import io

import numpy as np
import pytest

from rankfill._core.solvers.registry import ALGORITHMS
from tests.support.api import QUICK_FIT, problem
from tests.support.ratings import two_camps


@pytest.fixture
def rated(client):
    client.rate(two_camps())
    return client


def factors(client, version):
    return np.load(io.BytesIO(client.get(f"/v1/admin/models/{version}/factors").content), allow_pickle=False)


def answering(client):
    return client.call("GET", "/v1/users/u0/recommendations")["model"]


def test_a_refit_is_a_job_to_follow_and_ends_with_its_model_answering(rated):
    response = rated.post("/v1/admin/retrain", json=QUICK_FIT)
    assert response.status_code == 202
    assert rated.call("GET", response.headers["location"]) == response.json()
    assert (response.json()["status"], response.json()["progress"]) == ("queued", 0)

    job = rated.finished(response.json())
    assert (job["status"], job["progress"], job["error"], job["model"]) == (
        "succeeded",
        1,
        None,
        answering(rated),
    )
    assert job["finished_at"].endswith("Z")
    model = rated.call("GET", "/v1/model")
    assert (model["version"], model["algorithm"], model["rank"], model["ratings_since_fit"]) == (
        1,
        "als",
        2,
        0,
    )
    assert model["data"]["ratings"] == len(two_camps())

    rated.rate([("u0", "new", 1), ("new", "i0", 1)])
    rated.call("DELETE", "/v1/users/u1")
    assert rated.call("GET", "/v1/model")["ratings_since_fit"] == 2 + 16


def test_with_no_ratings_there_is_nothing_to_fit(client):
    for path in ("/v1/admin/retrain", "/v1/admin/compare"):
        assert "no ratings" in problem(client.post(path), 409)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_bad_request_is_refused_before_it_is_queued(rated):
    bodies = [
        {"algorithm": "x"},
        {"rank": -1},
        {"rank": 10**9},
        {"options": {"x": 1}},
        {"activate": 0},
        {"x": 1},
    ]
    for body in bodies:
        assert next(iter(body)) in problem(rated.post("/v1/admin/retrain", json=body), 422)
    assert "choose from" in problem(rated.post("/v1/admin/compare", json={"algorithms": ["x"]}), 422)
    assert rated.call("GET", "/v1/admin/jobs") == {"jobs": [], "next_cursor": None}


def test_jobs_are_listed_newest_first_and_can_be_cancelled(rated):
    first, second = (rated.call("POST", "/v1/admin/retrain", {"seed": seed})["id"] for seed in (1, 2))
    assert rated.call("DELETE", f"/v1/admin/jobs/{first}")["status"] == "cancelled"
    page = rated.call("GET", "/v1/admin/jobs", limit=1)
    rest = rated.call("GET", "/v1/admin/jobs", cursor=page["next_cursor"])
    listed = [(job["id"], job["status"]) for job in page["jobs"] + rest["jobs"]]
    assert listed == [(second, "queued"), (first, "cancelled")]
    for path in ("jobs/99", "models/99", "models/99/factors"):
        problem(rated.get(f"/v1/admin/{path}"), 404)
    problem(rated.post("/v1/admin/models/99/activate"), 404)
    problem(rated.get(f"/v1/admin/jobs/{2**63}"), 422)


def test_a_version_can_be_kept_aside_then_rolled_forward_to_and_back_from(rated):
    rated.retrain()
    assert rated.retrain(QUICK_FIT | {"rank": 3, "activate": False})["model"] == 2
    assert answering(rated) == 1
    assert rated.call("POST", "/v1/admin/models/2/activate")["pinned"] is False
    assert answering(rated) == 2
    assert rated.call("POST", "/v1/admin/models/1/activate")["pinned"] is True
    assert answering(rated) == 1
    listed = rated.call("GET", "/v1/admin/models")["models"]
    assert [(model["version"], model["rank"], model["active"]) for model in listed] == [
        (2, 3, False),
        (1, 2, True),
    ]


def test_the_factors_give_the_predictions_and_leave_out_what_was_erased(rated):
    rated.retrain()
    rated.call("DELETE", "/v1/users/u0")
    rated.rate([("u0", "i1", 5)])
    [prediction] = rated.call("GET", "/v1/users/u7/predictions", item="i4")["predictions"]
    rated.call("DELETE", "/v1/items/i0")

    file = factors(rated, 1)
    users, items = file["user_ids"].tolist(), file["item_ids"].tolist()
    assert ("u0" in users, "i0" in items, file["U"].shape, file["V"].shape) == (
        False,
        False,
        (119, 2),
        (39, 2),
    )
    user, item = users.index("u7"), items.index("i4")
    rating = (
        file["mean"] + file["user_bias"][user] + file["item_bias"][item] + file["U"][user] @ file["V"][item]
    )
    assert np.clip(rating, file["low"], file["high"]) == pytest.approx(prediction["rating"], abs=1e-4)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_comparison_ranks_algorithms_and_changes_no_model(rated):
    job = rated.finished(rated.call("POST", "/v1/admin/compare", {"algorithms": ["als"]}))
    assert (job["status"], job["model"], answering(rated)) == ("succeeded", None, None)
    [standing] = job["result"]["standings"]
    assert standing["algorithm"] == "als"
    assert standing["rmse"] < job["result"]["baseline_rmse"]


@pytest.mark.parametrize("backend", ["sqlite"])
def test_every_algorithm_is_listed_with_the_schema_of_its_options(client):
    listed = client.call("GET", "/v1/algorithms")["algorithms"]
    assert [entry["name"] for entry in listed] == list(ALGORITHMS)
    assert all("max_sweeps" in entry["options"]["properties"] for entry in listed)
