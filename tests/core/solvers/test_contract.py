"""What every algorithm owes its user, asked for as the service asks: through `fit`."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pydantic import ValidationError

from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.errors import FitError
from rankfill._core.kernels import rounds, threads
from rankfill._core.kernels.sweeps import strata
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.progress import interruptible
from rankfill._core.solvers.parts import memory
from rankfill._core.solvers.registry import ALGORITHMS
from rankfill._core.theory.planted import Noise, plant
from rankfill._core.training.compare import compare
from rankfill._core.training.factor_fit import fit_factors
from rankfill._core.training.request import FitRequest
from tests.core.samples import rmse, scattered, stars

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)
BRIEFLY = {"max_sweeps": 4}


def asked(algorithm, ratings, progress=None, **request):
    with serial_blas():
        return fit_factors(Dataset(ratings), FitRequest(algorithm=algorithm, **request), progress)


@cache
def with_defaults(algorithm):
    heard = []
    return *asked(algorithm, stars()[0], lambda stage, done: heard.append((stage, done))), heard


def predicted(model, ratings):
    return model.predict(model.users.take(ratings.users), model.items.take(ratings.items)).rating


def is_finite(model):
    return all(np.isfinite(part).all() for side in (model.users, model.items) for part in vars(side).values())


@every_algorithm
def test_the_defaults_settle_and_beat_the_biases(algorithm):
    model, report, _ = with_defaults(algorithm)
    train, test = stars()
    biases = asked("als", train, rank=0).model
    assert rmse(predicted(model, test), test.values) < 0.92 * rmse(predicted(biases, test), test.values)
    assert report.convergence.converged


@every_algorithm
def test_the_trace_ends_at_the_error_of_the_model(algorithm):
    model, report, _ = with_defaults(algorithm)
    train, trace = stars()[0], report.convergence.train_rmse
    expected = model.expect(model.users.take(train.users), model.items.take(train.items))
    assert len(trace) == report.convergence.sweeps
    # A sampler traces its draws, which are noisier than their mean.
    slack = 0.25 if ALGORITHMS[algorithm].learns_priors else 1e-4
    assert trace[-1] == pytest.approx(rmse(expected, train.values), rel=slack)


def test_no_algorithm_is_another_under_a_new_name():
    assert len({tuple(with_defaults(name)[1].convergence.train_rmse) for name in ALGORITHMS}) == len(
        ALGORITHMS
    )


@every_algorithm
def test_progress_rises_and_hears_of_every_sweep(algorithm):
    _, report, heard = with_defaults(algorithm)
    shares = np.array([done for _, done in heard])
    assert (np.diff(shares, prepend=0, append=1) > -1e-12).all()
    assert sum(stage == "fitting" for stage, _ in heard) > report.convergence.sweeps


@every_algorithm
def test_a_fit_can_be_cancelled_between_sweeps(algorithm):
    calls = []

    def cancel_at_the_second_sweep(stage, _):
        calls.append(stage)
        if calls.count("fitting") == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        asked(
            algorithm, scattered((20, 20), 150), cancel_at_the_second_sweep, rank=2, options={"tolerance": 0}
        )
    assert calls.count("fitting") == 3


@pytest.mark.parametrize("algorithm", ["bayes", "als", "gabp", "approx-gabp"])
def test_a_costly_sweep_goes_in_rounds_that_change_nothing_and_can_each_be_the_last(algorithm, monkeypatch):
    def factors_and_checks():
        checks = []
        with interruptible(lambda: checks.append(None)):
            fitted = asked(algorithm, scattered((20, 20), 150), rank=2, options=BRIEFLY)
        return fitted.model.items.factors, len(checks)

    whole, few = factors_and_checks()
    monkeypatch.setattr(rounds, "_ROUND_COST", 500)
    in_rounds, many = factors_and_checks()
    np.testing.assert_array_equal(in_rounds, whole)
    assert many > few + 8 * BRIEFLY["max_sweeps"]


@every_algorithm
def test_the_sweeps_stop_at_their_limit(algorithm):
    report = asked(algorithm, scattered((20, 20), 150), rank=2, options={**BRIEFLY, "tolerance": 0}).report
    assert (report.convergence.sweeps, report.convergence.converged) == (4, False)


@every_algorithm
def test_an_easy_planted_matrix_comes_near_the_oracle_bound(algorithm):
    planted = plant((150, 200), 3, 9000, Noise(0.3))
    model = asked(algorithm, planted.ratings, biases=False).model
    assert planted.rmse(model.users.factors, model.items.factors) < 1.35 * planted.oracle_rmse


@every_algorithm
def test_without_biases_the_factors_carry_the_level_of_the_ratings(algorithm):
    planted = plant((150, 200), 2, 9000, Noise(0.3))
    ratings = planted.ratings.with_values(planted.ratings.values + 10)
    model = asked(algorithm, ratings, biases=False).model
    truth = planted.users @ planted.items.T + 10
    assert rmse(model.users.factors @ model.items.factors.T, truth) < 0.7 * planted.noise.stddev


@pytest.mark.slow
@every_algorithm
def test_any_number_of_threads_gives_the_same_bits(algorithm, monkeypatch):
    monkeypatch.setattr(threads, "_LEAST_BLOCK_WORK", 100)
    monkeypatch.setattr(strata, "_LEAST_CELL", 100)
    models = []
    for count in (1, 3):
        with threads.use_threads(count):
            models.append(asked(algorithm, stars()[0], regularization=2.0, options=BRIEFLY).model)
    np.testing.assert_array_equal(models[0].users.factors, models[1].users.factors)
    np.testing.assert_array_equal(models[0].items.factors, models[1].items.factors)


@every_algorithm
def test_rank_zero_is_a_model_of_biases(algorithm):
    train, test = stars()
    model = asked(algorithm, train, rank=0).model
    assert model.rank == 0
    assert rmse(predicted(model, test), test.values) < test.values.std()


@pytest.mark.slow
@every_algorithm
def test_users_and_items_without_ratings_do_no_harm_to_the_rest(algorithm):
    train, test = stars()
    wider = RatingMatrix(replace(train.pattern, shape=(700, 400)), train.values)
    model, usual = asked(algorithm, wider, options={"max_sweeps": 30}).model, with_defaults(algorithm)[0]
    assert is_finite(model)
    assert rmse(predicted(model, test), test.values) < 1.06 * rmse(predicted(usual, test), test.values)


DEGENERATE = {
    "one rating": ([0], [0], [4.0]),
    "one user": ([0] * 5, range(5), [1.0, 2, 3, 4, 5]),
    "one item": (range(5), [0] * 5, [1.0, 2, 3, 4, 5]),
    "no user shares an item": (range(30), range(30), np.arange(30.0)),
    "all equal": (np.arange(60) // 6, np.arange(60) % 6, np.full(60, 3.0)),
    "all zero": (np.arange(60) // 6, np.arange(60) % 6, np.zeros(60)),
    "an outlier": (np.arange(60) // 6, np.arange(60) % 6, [1e12, *np.arange(59) % 5]),
}


@pytest.mark.slow
@every_algorithm
@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_ratings_give_a_finite_model(algorithm, case):
    ratings = RatingMatrix.from_triplets(*DEGENERATE[case])
    for request in ({}, {"biases": False}, {"rank": 3}):
        assert is_finite(asked(algorithm, ratings, options={"max_sweeps": 12}, **request).model)


@pytest.mark.slow
@every_algorithm
@pytest.mark.parametrize("regularization", [0.0, 1e30])
def test_a_hopeless_request_gives_a_finite_model_or_says_what_to_change(algorithm, regularization):
    request = {"rank": 12, "regularization": regularization, "options": {"max_sweeps": 100}}
    try:
        outcome = is_finite(asked(algorithm, scattered((40, 30), 190), **request).model)
    except FitError as error:
        outcome = "Raise `regularization`" in str(error)
    assert outcome


@pytest.mark.parametrize(
    ("algorithm", "twin"),
    [
        ("gabp", "approx-gabp"),
        ("als-mp", "approx-als-mp"),
        ("cbmf", "acbmf"),
        ("approx-gabp", "acbmf"),
        ("approx-als-mp", "acbmf"),
    ],
)
def test_a_solver_that_would_not_fit_refuses_and_names_its_twin(algorithm, twin, monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: 1000)
    with pytest.raises(FitError, match=f"^{algorithm} needs about .* Use {twin}, "):
        asked(algorithm, scattered((20, 20), 150), rank=2)


@every_algorithm
def test_every_option_is_described_and_bounded(algorithm):
    for option in ALGORITHMS[algorithm].options.model_json_schema()["properties"].values():
        assert option["description"]
        assert "default" in option
        assert option["type"] == "boolean" or "maximum" in option
    with pytest.raises(ValidationError, match=f"{algorithm} takes max_sweeps, tolerance"):
        FitRequest(algorithm=algorithm, options={"momentum": 1})


@pytest.mark.slow
def test_a_comparison_ranks_them_all_and_lists_a_refusal_last(monkeypatch):
    ratings = plant((60, 80), 2, 2000, Noise(0.3)).ratings
    standings = compare(Dataset(ratings), [*ALGORITHMS]).standings
    assert {standing.algorithm for standing in standings} == {*ALGORITHMS}
    assert [standing.rmse for standing in standings] == sorted(standing.rmse for standing in standings)
    monkeypatch.setattr(memory, "free_memory", lambda: 0)
    fitted, refused = compare(Dataset(ratings), ["cbmf", "acbmf"]).standings
    assert (fitted.algorithm, refused.rmse) == ("acbmf", None)
    assert "acbmf" in refused.error
