import numpy as np
import pytest

from rankfill._core.data.content import ItemContent, ItemTerms
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.errors import FitError, ModelFormatError
from rankfill._core.evaluation.splits import Split
from rankfill._core.kernels.threads import use_threads
from rankfill._core.solvers import als
from rankfill._core.solvers.bayes.average import ProductAverage
from rankfill._core.solvers.preparation import standardise
from rankfill._core.theory.planted import Noise, plant
from rankfill._core.training.full_fit import fit
from rankfill._core.training.holdout import fit_holdout
from rankfill._core.training.request import FitRequest
from rankfill._core.training.stored.arrays import FORMAT_VERSION, from_arrays, to_arrays
from tests.core.samples import factors_of, fitted, predicted, rmse, scattered, stars


def error_on(test, model):
    return rmse(predicted(model, test), test.values)


@pytest.mark.slow
def test_the_default_beats_als_which_beats_the_biases():
    train, test = stars()
    biases_alone = factors_of(Dataset(train), FitRequest(algorithm="als", rank=0)).model
    by_bayes, by_als = (error_on(test, fitted(name).model.factor_model) for name in ("bayes", "als"))
    assert by_bayes < by_als < 0.9 * error_on(test, biases_alone)


@pytest.mark.parametrize("algorithm", ["bayes", "als"])
def test_the_reported_error_is_the_error_on_new_ratings(algorithm):
    model, report = fitted(algorithm)
    assert report.validation.rmse == pytest.approx(error_on(stars()[1], model.factor_model), rel=0.05)
    assert report.validation.mae < report.validation.baseline_mae
    assert report.validation.ndcg > 1.5 * report.validation.popular_ndcg
    assert report.convergence.converged
    assert report.warnings == []


def test_the_chosen_regularization_is_about_the_best():
    train, test = stars()
    model, report = fitted("als")
    for factor in (0.25, 4):
        other = factors_of(
            Dataset(train), FitRequest(algorithm="als", regularization=factor * report.regularization)
        )
        assert other.report.regularization == factor * report.regularization
        assert error_on(test, model.factor_model) < error_on(test, other.model)


@pytest.mark.parametrize(("rank", "stddev"), [(2, 1.0), (4, 0.05)])
def test_bayes_comes_close_to_the_oracle(rank, stddev):
    planted = plant((500, 500), rank, 50_000, Noise(stddev))
    model, report = factors_of(Dataset(planted.ratings), FitRequest())
    users, items = np.divmod(np.arange(500 * 500), 500)
    expected = model.expect(model.users.take(users), model.items.take(items))
    assert report.rank_detection.rank == rank
    assert rmse(expected, (planted.users @ planted.items.T).ravel()) < 1.15 * planted.oracle_rmse


@pytest.mark.slow
def test_one_seed_gives_one_model_on_any_number_of_threads():
    # Large enough that every kind of work is cut into blocks.
    ratings, request = stars(4500, 120)[0], FitRequest(options={"max_sweeps": 8})
    models = []
    for threads in (1, 3):
        with use_threads(threads):
            models.append(to_arrays(fit(Dataset(ratings), request).model))
    np.testing.assert_equal(*models)
    other = factors_of(Dataset(ratings), request.model_copy(update={"seed": 1})).model
    assert not np.array_equal(other.items.bias, models[0]["items.bias"])


def test_als_at_a_high_rank_finds_what_exact_solves_do_on_any_number_of_threads(monkeypatch):
    train, test = stars()

    def predictions(threads):
        with use_threads(threads):
            model, report = factors_of(
                Dataset(train), FitRequest(algorithm="als", rank=40, regularization=9.0)
            )
        return predicted(model, test), report.convergence

    iterative, convergence = predictions(1)
    np.testing.assert_array_equal(predictions(3)[0], iterative)
    monkeypatch.setattr(als, "_ITERATIVE_RANK", 41)
    exact, exact_convergence = predictions(1)
    assert 0 < rmse(iterative, exact) < 0.01
    assert convergence.sweeps <= exact_convergence.sweeps + 2
    assert convergence.train_rmse[-1] == pytest.approx(exact_convergence.train_rmse[-1], rel=1e-3)


@pytest.mark.slow
def test_rounding_in_the_ratings_stays_rounding_in_the_model():
    train, test = stars()
    nudged = train.with_values(train.values * (1 + 1e-6 * np.sin(np.arange(len(train)))))
    models = fitted().model.factor_model, factors_of(Dataset(nudged), FitRequest()).model
    np.testing.assert_allclose(*(predicted(model, test) for model in models), atol=2e-3)


def test_held_out_ratings_do_not_reach_the_fit_that_they_score():
    ratings, request = stars()[0], FitRequest(rank=6, options={"max_sweeps": 8})
    split = Split.of(Dataset(ratings))
    cells, held = (part.users * 1000 + part.items for part in (ratings, split.held_out))
    assert len(split.train) + len(held) == len(ratings)
    assert not np.isin(split.train.users * 1000 + split.train.items, held).any()

    spoiled = Split.of(Dataset(ratings.with_values(np.where(np.isin(cells, held), 99, ratings.values))))
    solutions = [fit_holdout(each, request, lambda _: None).solution for each in (split, spoiled)]
    assert spoiled.prepared.scale == split.prepared.scale
    np.testing.assert_array_equal(*(solution.at(split.held_out) for solution in solutions))


@pytest.mark.slow
def test_on_pure_noise_validation_finds_nothing_to_boast_of():
    report = fit(Dataset(scattered((400, 300), 12_000)), FitRequest()).report
    assert report.validation.rmse > 0.99 * report.validation.baseline_rmse
    assert report.validation.ndcg < report.validation.popular_ndcg + 0.03
    assert report.rank_detection.rank == 0
    assert "No taste stands out" in report.warnings[0]


def test_tags_improve_predictions_for_thinly_rated_items():
    rng = np.random.default_rng(3)
    noise, kinds = scattered((300, 3000), 9000), rng.integers(0, 4, 3000)
    ratings = noise.with_values(noise.values + np.array([-1, -0.3, 0.3, 1])[kinds[noise.items]])
    held = rng.random(len(ratings)) < 0.2
    request = FitRequest(options={"max_sweeps": 30})
    tagged, plain = (
        error_on(
            ratings.select(held), factors_of(Dataset(ratings.select(~held), content=tags), request).model
        )
        for tags in (ItemTerms.of(ItemContent(tags=[f"kind {kind}"]) for kind in kinds), None)
    )
    assert tagged < 0.95 * plain


def test_the_running_average_is_the_mean_of_the_products():
    rng = np.random.default_rng(0)
    users, items = rng.normal(size=(50, 3)), rng.normal(size=(40, 3))
    average, products = ProductAverage(rng.integers(0, 9, 50), rng.integers(0, 9, 40), 3, 6), []
    for _ in range(20):
        turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
        sample = [(side + rng.normal(0, 0.05, side.shape)) @ turn for side in (users, items)]
        average.add(*sample)
        products.append(sample[0] @ sample[1].T)
    left, right = average.factors(3)
    np.testing.assert_allclose(left @ right.T, np.mean(products, axis=0), atol=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_four_ratings_give_a_sober_model_on_any_seed(seed):
    ratings = RatingMatrix.from_triplets([0, 0, 0, 1], [0, 1, 2, 0], [5, 5, 1, 4])
    model = fit(Dataset(ratings), FitRequest(seed=seed)).model
    loved, hated = model.recommender().predict(np.array([1, 1]), np.array([1, 2])).rating
    assert 5 > loved > hated > 1
    assert np.abs(model.factor_model.items.bias).max() < 2


@pytest.mark.slow
def test_on_a_few_dozen_ratings_the_default_stays_close_to_the_biases():
    errors = []
    for seed in range(12):
        train, test = stars(20, 25, seed)
        prepared = standardise(Dataset(train))
        biased = prepared.scale.mean + prepared.scale.spread * prepared.problem.baseline.at(test)
        model = factors_of(Dataset(train), FitRequest()).model
        errors.append([error_on(test, model), rmse(biased, test.values)])
    ours, baseline = np.mean(errors, axis=0)
    assert ours < 1.05 * baseline


def test_thin_data_is_told_how_much_more_it_needs():
    report = factors_of(Dataset(scattered((2000, 2000), 1500)), FitRequest(options={"max_sweeps": 20})).report
    assert report.rank_detection.density < report.rank_detection.threshold
    assert f"{report.rank_detection.ratings_for_next_rank:,} more ratings" in report.warnings[0]


def test_figures_that_too_few_ratings_cannot_give_are_null():
    report = fit(
        Dataset(RatingMatrix.from_triplets([0, 1], [0, 0], [1, 5])), FitRequest(regularization=1)
    ).report
    assert (report.validation.rmse, report.validation.coverage, report.validation.ndcg) == (None, None, None)
    assert any("not measured" in warning for warning in report.warnings)
    assert any("`regularization` was not used" in warning for warning in report.warnings)


@pytest.mark.parametrize("unit", [1e-300, 1e-160, 1e-25, 1e25])
def test_ratings_of_any_size_give_finite_predictions(unit):
    noise = scattered((30, 30), 400)
    model = fit(Dataset(noise.with_values(noise.values * unit)), FitRequest(options={"max_sweeps": 10})).model
    assert np.isfinite(model.recommender().predict(noise.users, noise.items)).all()


def test_no_ratings_is_an_error_that_says_so():
    with pytest.raises(FitError, match="no ratings"):
        fit(Dataset(RatingMatrix.from_triplets([], [], [])), FitRequest())


def test_a_model_comes_back_whole_from_its_arrays():
    arrays = to_arrays(fitted().model)
    assert all(array.dtype.kind in "fiub" for array in arrays.values())
    np.testing.assert_equal(to_arrays(from_arrays(arrays, FORMAT_VERSION)), arrays)


def test_arrays_that_are_not_a_model_are_refused():
    model = fitted().model
    arrays = to_arrays(model)
    with pytest.raises(ModelFormatError, match="Upgrade"):
        from_arrays(arrays, FORMAT_VERSION + 1)
    with pytest.raises(ModelFormatError, match="lacks its array"):
        from_arrays({name: array for name, array in arrays.items() if name != "items.bias"}, FORMAT_VERSION)
    with pytest.raises(ModelFormatError, match="do not fit"):
        from_arrays(arrays | {"items.bias": arrays["items.bias"][:5]}, FORMAT_VERSION)
