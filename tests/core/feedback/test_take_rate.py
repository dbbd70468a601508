"""A placement learns its attention, and its items' records, from made-up lists whose truth is known."""

import numpy as np
import pytest

from rankfill._core.feedback.entries import FIRST, OUTCOME, RATED
from rankfill._core.feedback.learning import RECORD_WIDTH, Counts, record_of
from rankfill._core.feedback.take_rate import TakeRate, log_relevance
from rankfill._core.kernels.lists.bands import EXPOSURE_STEP

ITEMS = 40


def learn_from(attention, quality=1.0, lists=6000, fatigue=1.2):
    """The most relevant items tend to sit at the top, and a third have been passed over before."""
    rng, counts, records = np.random.default_rng(0), Counts(), np.zeros((ITEMS, RECORD_WIDTH), np.float32)
    shown = np.zeros((lists, 10), OUTCOME)
    shown["place"], shown["flags"] = np.arange(10), FIRST | RATED
    shown["item"] = rng.integers(ITEMS, size=shown.shape)
    shown["relevance"] = np.rint(16 - 0.7 * shown["place"] + rng.normal(0, 1.5, shown.shape))
    shown["exposure"] = rng.integers(1, 6, shown.shape) * (rng.random(shown.shape) < 1 / 3)
    logs = 0.8 * log_relevance(shown["relevance"]) - fatigue * EXPOSURE_STEP * shown["exposure"]
    chance = 0.1 * attention * np.exp(logs) * np.broadcast_to(quality, ITEMS)[shown["item"]]
    is_taken = rng.random(shown.shape) < chance
    for some in np.array_split(np.arange(lists), 10):
        counts.learn(records, shown[some].ravel(), shown[some][is_taken[some]])
        counts = Counts.from_array(counts.to_array())
    return counts, records, is_taken.mean(axis=0)


@pytest.mark.parametrize("attention", [np.ones(10), 0.8 ** np.arange(10)], ids=["flat", "steep"])
def test_attention_is_told_apart_from_the_relevance_of_what_sits_at_the_top(attention):
    counts, _, raw = learn_from(attention)
    assert counts.rate.attention[:10] == pytest.approx(attention, rel=0.35)
    assert raw[9] / raw[0] < 0.3 * attention[9]
    assert (counts.rate.power, counts.rate.fatigue) == pytest.approx((0.8, 1.2), abs=0.15)


def test_a_record_finds_the_items_that_do_better_than_their_scores_and_places_predict():
    quality = np.ones(ITEMS)
    quality[:2] = 2.5, 0.3
    counts, records, _ = learn_from(0.9 ** np.arange(10), quality)
    found = record_of(records, counts.takes_per_expected)
    assert found[:2] == pytest.approx([2.5, 0.3], rel=0.35)
    assert found[2:] == pytest.approx(np.ones(ITEMS - 2), abs=0.4)


def test_ignored_items_give_way_even_where_people_come_round():
    assert learn_from(np.ones(10), fatigue=-0.3, lists=2000)[0].rate.fatigue > 0


def test_with_no_take_at_all_no_item_is_held_against_another():
    counts, records, _ = learn_from(np.zeros(10), lists=500)
    assert record_of(records, counts.takes_per_expected).tolist() == [1] * ITEMS
    assert counts.rate.attention[:10] == pytest.approx(TakeRate().attention[:10], rel=0.2)
