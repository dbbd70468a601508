"""Carts, variants, users' properties and lists of users, from Python and through a saved file."""

import numpy as np
import pytest

import rankfill


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """Even users like tea, buy it with a pot and dislike coffee. Odd ones like coffee, and buy a grinder."""
    users = np.arange(80)
    drinks, tools = np.where(users % 2, "coffee", "tea"), np.where(users % 2, "grinder", "pot-small")
    bought = np.r_[users[4:], users]
    events = {
        "user": bought,
        "item": np.r_[tools[4:], drinks],
        "type": ["purchase"] * 156,
        "timestamp": 1_700_000_000 + 9000 * bought,
    }
    pairs = [
        (user, drink, 5 if drink.startswith(drinks[user]) else 1)
        for user in users
        for drink in ("tea", "tea2", "coffee", "coffee2")
    ]
    fitted = rankfill.fit(
        rankfill.Ratings(*zip(*pairs, strict=True)),
        events=events,
        items=rankfill.Items(["pot-small", "pot-large", "tea"], groups=["pot", "pot", None]),
        users={"user": np.arange(82), "town": ["Leeds", "Turin"] * 41},
        algorithm="als",
        rank=1,
        regularization=1.0,
    )
    fitted.save(path := tmp_path_factory.mktemp("occasions") / "model.npz")
    return rankfill.load(path)


def test_an_item_or_a_cart_gets_what_goes_with_it_in_one_size(model):
    listed = [entry.item for entry in model.together("tea")]
    assert (listed[0], "pot-large" in listed) == ("pot-small", False)
    assert model.recommend(events=iter(["pot-large"]), order="together")[0].item == "tea"
    with pytest.raises(ValueError, match="no item 'wok'"):
        model.together("wok")


def test_properties_speak_for_a_newcomer_whether_fitted_or_given(model):
    for_leeds, for_turin, for_stranger = model.predict([80, 81, 99], "tea").rating
    assert for_leeds > for_stranger + 0.5 > for_turin + 1
    assert model.recommend(81) == model.recommend(properties={"town": "Turin"}) != model.recommend(80)


def test_lists_of_users(model):
    assert {entry.user for entry in model.audience("pot-large", 80)} == {0, 2, *range(1, 80, 2)}
    assert {entry.user % 2 for entry in model.similar_users(7)} == {1}
    assert model.similar_users(99) == []


def test_an_items_lists_leave_out_what_their_user_has_had(model):
    for listing in (model.similar, model.together):
        assert "grinder" in [entry.item for entry in listing("coffee")]
        assert "grinder" not in [entry.item for entry in listing("coffee", user=7)]


def test_only_an_export_s_column_of_groups_is_taken_for_one():
    items = {
        "item": ["s", "m", "cap"],
        "title": ["Red boot", "Red boot", "Red cap"],
        "group": ["boot", "boot", None],
    }
    exported = items | {"described": [True] * 3, "absent": [False] * 3, "rankfill_export": [1] * 3}
    assert [len(rankfill.fit(items=each).recommend()) for each in (items, exported)] == [3, 2]
