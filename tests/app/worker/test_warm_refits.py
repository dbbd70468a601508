from dataclasses import replace

import numpy as np
import pytest

from rankfill._app.serving.answers import Answers
from rankfill._app.serving.diagnostics import active_diagnostics
from rankfill._app.worker.foreground import run_now
from rankfill._app.worker.requests import RetrainRequest
from rankfill._core.data.dataset import Dataset
from rankfill._core.solvers.registry import ALGORITHMS
from rankfill._core.training import warm_start
from rankfill._core.training.request import FitRequest
from rankfill._core.training.trained import Fit
from tests.core.samples import factors_of, fitted, predicted, rmse, stars
from tests.support.ratings import rate, rows_of
from tests.support.training import damage_model, refit_automatically


def error_on(database, ratings):
    answers = Answers(database).predict([row[:2] for row in rows_of(ratings)]).predictions
    return rmse(np.array([answer.rating for answer in answers]), ratings.values)


@pytest.fixture
def late():
    """A twentieth of the ratings, with whole users and items among them."""
    train = stars()[0]
    return (np.random.default_rng(0).random(len(train)) < 0.03) | (train.users < 8) | (train.items < 3)


@pytest.mark.slow
@pytest.mark.parametrize(("backend", "algorithm"), [("sqlite", "bayes"), ("postgresql", "als")])
def test_a_warm_refit_is_about_as_good_as_a_cold_one_and_validates_on_new_ratings_only(
    database, settings, late, algorithm, monkeypatch
):
    train, test = stars()
    rate(database, rows_of(train.select(~late)))
    run_now(database, settings, RetrainRequest(algorithm=algorithm))
    cold = active_diagnostics(database)
    # Sending a rating again does not make it new.
    rate(database, rows_of(train))
    held_out, score = [], warm_start.score
    monkeypatch.setattr(
        warm_start, "score", lambda split, *rest: held_out.append(split) or score(split, *rest)
    )

    warm = refit_automatically(database, settings)
    assert (warm.changes_since_cold_start, warm.data.ratings, warm.ratings_since_fit) == (
        late.sum(),
        len(train),
        0,
    )
    assert (warm.rank, warm.regularization) == (cold.rank, cold.regularization)
    assert warm.rank_detection.eigenvalues == cold.rank_detection.eigenvalues
    assert warm.rank_detection.density != cold.rank_detection.density
    [split] = held_out
    names = [np.unique(side.astype(str)) for side in (train.users, train.items)]
    pairs = set(zip(names[0][split.held_out.users], names[1][split.held_out.items], strict=True))
    assert pairs <= {row[:2] for row in rows_of(train.select(late))}
    assert warm.validation.ratings == len(pairs) == len(train) - len(split.train) > 300
    assert 0.85 < warm.validation.coverage < 0.95

    newcomers = test.select(test.users < 8)
    warm_errors = error_on(database, test), error_on(database, newcomers)
    run_now(database, settings, RetrainRequest())
    assert active_diagnostics(database).changes_since_cold_start == 0
    assert warm_errors[0] < 1.01 * error_on(database, test)
    assert warm_errors[1] < 1.05 * error_on(database, newcomers)


@pytest.mark.slow
@pytest.mark.parametrize("biases", [True, False])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_can_carry_on_from_its_own_model(algorithm, biases, late):
    train, test = stars()
    request = FitRequest(algorithm=algorithm, biases=biases, regularization=5.0, options={"max_sweeps": 12})
    factors, report = factors_of(Dataset(train.select(~late)), request)
    earlier = Fit(replace(fitted().model, factor_model=factors), report)
    base = warm_start.BaseFit(earlier, *map(np.arange, train.shape), train.select(late), late.sum())
    before, after = (
        rmse(predicted(one.model.factor_model, test), test.values)
        for one in (earlier, warm_start.refit(Dataset(train), request, base))
    )
    assert after < before


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["sqlite"])
def test_too_many_changes_in_all_or_a_damaged_model_mean_a_full_fit(database, settings):
    rows = rows_of(stars()[0])
    waiting = (rows[place] for place in np.random.default_rng(0).permutation(len(rows)))

    def changes_after(count):
        rate(database, [next(waiting) for _ in range(count)])
        return refit_automatically(
            database, settings.model_copy(update={"algorithm": "als"})
        ).changes_since_cold_start

    assert [changes_after(count) for count in (12_000, 50, 500, 500, 500)] == [0, 50, 550, 1050, 0]
    damage_model(database, 5)
    assert changes_after(500) == 0
