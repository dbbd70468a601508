import numpy as np
import pytest

from rankfill._core.codes import RATING
from rankfill._core.data.scale_changes import about_a_change_of_scale
from tests.core.logs import HOUR, START, log_of
from tests.core.samples import stars


def warnings_after(change, latest):
    ratings = stars()[0]
    turns = np.random.default_rng(0).permutation(len(ratings))
    values = np.where(turns < len(ratings) - latest, ratings.values, change(ratings.values))
    return list(
        about_a_change_of_scale(log_of(ratings.users, ratings.items, START + turns * HOUR, RATING, values))
    )


@pytest.mark.parametrize(
    ("change", "latest", "span"),
    [
        (lambda stars: 2 * stars, 150, "to 10"),
        (lambda stars: 2 * stars, 20_000, "to 10"),
        (lambda stars: stars / 2, 600, "to 2.5"),
        (lambda stars: stars - 3, 600, "from -2"),
        (lambda stars: stars > 3, 600, "from 0 to 1"),
    ],
)
def test_a_change_of_scale_is_named(change, latest, span):
    [warning] = warnings_after(change, latest)
    assert span in warning.partition(", and the")[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda stars: stars,
        lambda stars: np.where(stars == 1, 0.5, stars),
        lambda stars: np.minimum(stars + 1, 5),
    ],
    ids=["none", "a new half star", "a short spell of kindness"],
)
def test_ratings_that_keep_their_scale_give_no_warning(change):
    assert warnings_after(change, 300) == []
