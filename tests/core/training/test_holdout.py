import numpy as np
import pytest

from rankfill._core.data.dataset import Dataset
from rankfill._core.evaluation.splits import Split
from rankfill._core.training import holdout
from rankfill._core.training.holdout import fit_holdout
from rankfill._core.training.request import FitRequest
from tests.core.samples import stars


@pytest.mark.parametrize("algorithm", ["als", "macbeth"])
def test_held_out_ratings_have_no_say_in_the_regularization(algorithm):
    ratings = stars()[0]
    split = Split.of(Dataset(ratings))
    is_held = split.held_out.pattern.positions_of(ratings.entries()) >= 0
    flipped = Split.of(Dataset(ratings.with_values(np.where(is_held, 6 - ratings.values, ratings.values))))
    one, other = (
        fit_holdout(each, FitRequest(algorithm=algorithm), lambda _: None) for each in (split, flipped)
    )
    assert one.hyperparameters == other.hyperparameters != holdout.Hyperparameters()
    np.testing.assert_array_equal(one.solution.at(split.held_out), other.solution.at(split.held_out))


def test_the_verdict_on_spare_rank_reaches_only_the_final_fit(monkeypatch):
    split, fits = Split.of(Dataset(stars()[0])), []
    for verdict in (False, True):
        monkeypatch.setattr(holdout, "headroom_harms", lambda *_, verdict=verdict: verdict)
        fits.append(fit_holdout(split, FitRequest(options={"max_sweeps": 8}), lambda _: None))
    assert [each.hyperparameters.headroom for each in fits] == [True, False]
    np.testing.assert_array_equal(*(each.solution.at(split.held_out) for each in fits))


def test_an_inner_split_divides_the_training_part():
    split = Split.of(Dataset(stars()[0]))
    inner = split.inner()
    assert len(inner.train) + len(inner.held_out) == len(split.train)
    assert len(inner.held_out) == pytest.approx(len(split.train) / 10, rel=0.1)
    assert inner.prepared.problem.ratings is inner.train
