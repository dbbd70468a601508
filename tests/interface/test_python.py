import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import rankfill
from rankfill._core.theory.planted import plant


@pytest.fixture(scope="module")
def columns():
    """Users like the items of their own parity."""
    users, items = np.nonzero(np.random.default_rng(0).random((120, 40)) < 0.4)
    return [f"u{user}" for user in users], items + 100, np.where(users % 2 == items % 2, 5, 1)


@pytest.fixture(scope="module")
def model(columns):
    return rankfill.fit(rankfill.Ratings(*columns))


def test_it_predicts_pairs_by_id(model):
    assert model.predict(["u0", "u1"], [100, 100]).rating == pytest.approx([5, 1], abs=0.2)
    assert model.predict("u0", [100, 101]).rating == pytest.approx([5, 1], abs=0.2)
    assert model.predict("nobody", 999).rating == pytest.approx([3], abs=0.3)


def test_it_recommends_unrated_items_by_id(model, columns):
    rated = {item for user, item in zip(*columns[:2], strict=True) if user == "u0"}
    listed = [entry.item for entry in model.recommend("u0", 5)]
    assert [item % 2 for item in listed] == [0] * 5
    assert not rated & set(listed)
    assert len(model.recommend("nobody")) == 10


def test_it_folds_in_ratings_that_the_fit_has_not_seen(model):
    assert [entry.item % 2 for entry in model.recommend(k=3, ratings={101: 5, 103: 5, 100: 1})] == [1] * 3
    best = model.recommend("u0")[0].item
    assert best not in [entry.item for entry in model.recommend("u0", ratings={best: 5})]


def test_the_factors_reproduce_the_predictions(model):
    parts = model.factors
    table = parts["mean"] + parts["user_bias"][:, None] + parts["item_bias"] + parts["U"] @ parts["V"].T
    predicted = model.predict(parts["user_ids"][7], parts["item_ids"]).rating
    np.testing.assert_allclose(table[7].clip(parts["low"], parts["high"]), predicted, atol=1e-5)


def test_a_saved_model_gives_the_same_answers(model, tmp_path):
    model.save(tmp_path / "model")
    loaded = rankfill.load(tmp_path / "model")
    assert [path.name for path in tmp_path.iterdir()] == ["model"]
    assert loaded.recommend("u3") == model.recommend("u3")
    assert loaded.diagnostics == model.diagnostics


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-99], lambda data: b"a,b\n", lambda data: data[:999] + b"?!" + data[1001:]]
)
def test_a_damaged_file_is_refused(model, tmp_path, damage):
    model.save(path := tmp_path / "model.npz")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(rankfill.ModelFormatError, match="damaged"):
        rankfill.load(path)


def test_a_sparse_matrix_keeps_its_zeros_and_its_shape():
    ratings = rankfill.Ratings.from_sparse(sparse.coo_array(([0.0, 3.0], ([0, 2], [1, 1])), shape=(4, 3)))
    assert len(ratings) == 2
    assert rankfill.fit(ratings).factors["item_ids"].tolist() == [0, 1, 2]


@pytest.mark.slow
def test_it_detects_a_rank_and_completes_the_matrix():
    planted = plant((300, 300), 3, 12_000)
    ratings = rankfill.Ratings.from_sparse(planted.ratings.by_user(np.float64).to_scipy(300))
    assert rankfill.detect_rank(ratings, biases=False).rank == 3
    parts = rankfill.fit(ratings, algorithm="als", rank=np.int64(3), regularization=0, biases=False).factors
    np.testing.assert_allclose(parts["U"] @ parts["V"].T, planted.users @ planted.items.T, atol=1e-6)


def test_ids_keep_their_meaning():
    model = rankfill.fit(rankfill.Ratings(["007", 7, "7"], [2.0, 2**62 + 1, 2], [1, 2, 3]))
    assert model.factors["user_ids"].tolist() == ["007", "7"]
    assert model.factors["item_ids"].tolist() == [2, 2**62 + 1]
    with pytest.raises(TypeError, match="item ids are integers"):
        model.predict(7, "2")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rankfill.Ratings(["a", None], [1, 2], [1, 2]), "user id at position 1 is None"),
        (lambda: rankfill.Ratings(["a", "b"], ["x", np.nan], [1, 2]), "item id at position 1 is nan"),
        (lambda: rankfill.Ratings([1], [1], [np.inf]), "finite"),
        (lambda: rankfill.fit(rankfill.Ratings([1], [1], [1]), algorithm="svd"), "choose from bayes"),
        (lambda: rankfill.fit(rankfill.Ratings([1], [1], [1]), options={"speed": 2}), "options.speed"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_the_manual_runs(tmp_path):
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    program = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    output = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, capture_output=True)
    assert output.stdout.split()[0] == b"3"
