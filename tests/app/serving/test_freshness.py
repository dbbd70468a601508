"""Each test writes straight to the store, as another replica would, and asks one that was already warm."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from rankfill._app.errors import DamagedModelError, NotFoundError
from rankfill._app.serving.answers import Answers
from rankfill._app.serving.options import ListOptions
from rankfill._app.serving.requests import ListRequest
from rankfill._app.serving.versions import activate_version
from rankfill._app.store.db.state import changing
from rankfill._app.store.items.catalogue import write_items
from rankfill._app.store.ratings import records
from tests.support.ratings import rate, two_camps
from tests.support.training import damage_model, refit


@pytest.fixture
def answers(database, settings):
    rate(database, two_camps())
    assert refit(database, settings).status == "succeeded"
    answers = Answers(database)
    answers.recommend(ListRequest("u0"))
    return answers


def top(answers, user, k=100, **options):
    return [entry.item for entry in answers.recommend(ListRequest(user, ListOptions(k=k, **options))).items]


def predicted(answers, user, item):
    return answers.predict([(user, item)]).predictions[0]


def describe(database, item, **fields):
    with changing(database) as change:
        write_items(change, {item: fields})


def test_before_any_model_the_popular_and_well_liked_lead(database):
    answers = Answers(database)
    with changing(database) as change:
        write_items(change, {"unrated": {}})
    assert [(entry.item, entry.rating) for entry in answers.recommend(ListRequest("u")).items] == [
        ("unrated", None)
    ]

    rate(database, [(f"u{n}", "hit", 5) for n in range(9)] + [("u0", "flop", 1), ("u1", "flop", 1)])
    listed = answers.recommend(ListRequest("stranger"))
    assert (listed.model, listed.basis, listed.items[0].item) == (None, "popular", "hit")
    assert "hit" not in top(answers, "u0")
    hit, flop = (predicted(answers, "stranger", item) for item in ("hit", "flop"))
    assert 5 >= hit.rating > flop.rating >= 1
    assert hit.basis == "baseline"


def test_a_change_of_mind_shows_in_the_next_answer_and_only_for_that_user(answers, database):
    item = top(answers, "u0")[0]
    before, other = predicted(answers, "u0", item), predicted(answers, "u2", item)
    rate(database, [(user, item, 6 - rating) for user, item, rating in two_camps() if user == "u0"])
    after = predicted(answers, "u0", item)
    assert (before.basis, after.basis, answers.recommend(ListRequest("u0")).basis) == (
        "model",
        "fold_in",
        "fold_in",
    )
    assert after.rating < 3 < before.rating
    assert predicted(answers, "u2", item) == other


def test_a_batch_folds_each_changed_user_in_as_a_list_does(answers, database):
    rate(
        database, [(user, f"i{n}", 1 + 4 * (n % 2 == odd)) for odd, user in enumerate("ab") for n in range(8)]
    )
    best = {
        user: answers.recommend(ListRequest(user, ListOptions(k=1))).items[0] for user in ("b", "u0", "a")
    }
    batch = answers.predict([(user, entry.item) for user, entry in best.items()]).predictions
    assert [row.rating for row in batch] == pytest.approx([entry.rating for entry in best.values()], abs=1e-4)


def test_rating_an_item_takes_it_off_the_list_and_unrating_puts_it_back(answers, database):
    best = top(answers, "u0")[0]
    rate(database, [("u0", best, 5)])
    assert best not in top(answers, "u0")
    records.delete_rating(database, "u0", best)
    assert best in top(answers, "u0")


def test_a_new_item_is_listed_and_follows_its_ratings_before_any_refit(answers, database):
    rate(database, [("u1", "new", 5)])
    assert "new" in top(answers, "u0")
    assert "new" not in top(answers, "u1")
    liked = predicted(answers, "u0", "new")
    rate(database, [(f"u{n}", "new", 1) for n in range(1, 30)])
    assert predicted(answers, "u0", "new").rating < liked.rating
    assert liked.basis == "baseline"


def test_hidden_and_deleted_items_leave_every_list_at_once(answers, database):
    hidden, deleted = top(answers, "u0")[:2]
    describe(database, hidden, hidden=True)
    records.delete_item(database, deleted)
    others = [
        entry.item
        for entry in answers.similar(ListRequest(options=ListOptions(k=100), similar_to="i1")).items
    ]
    unrated = [row.item for row in answers.predict_unrated("u0", 100).predictions]
    assert not {hidden, deleted} & {*top(answers, "u0"), *top(answers, "stranger"), *others, *unrated}
    with pytest.raises(NotFoundError):
        answers.similar(ListRequest(similar_to=deleted))
    describe(database, hidden, hidden=False)
    assert hidden in top(answers, "u0")


def test_an_id_that_comes_back_inherits_nothing_from_the_model(answers, database):
    records.erase_user(database, "u0")
    assert answers.recommend(ListRequest("u0")) == answers.recommend(ListRequest("stranger"))
    records.delete_item(database, "i0")
    rate(database, [("u0", "i0", 3)])
    assert (predicted(answers, "u2", "i0").basis, predicted(answers, "u0", "i2").basis) == ("baseline",) * 2
    assert top(answers, "stranger").count("i0") == 1


def test_titles_and_tags_apply_on_the_next_request(answers, database):
    describe(database, "i1", title="One", tags=("a",))
    assert [
        entry.title for entry in answers.recommend(ListRequest(options=ListOptions(tag=["a"]))).items
    ] == ["One"]
    describe(database, "i1", tags=("b",))
    assert (top(answers, None, tag=["a"]), top(answers, None, tag=["b"])) == ([], ["i1"])


def test_a_damaged_model_leaves_the_last_good_one_answering_even_after_a_restart(answers, database, settings):
    before = answers.recommend(ListRequest("u0"))
    refit(database, settings, rank=4, activate=False)
    damaged = refit(database, settings, rank=3).model
    damage_model(database, damaged)
    for replica in (answers, Answers(database)):
        assert replica.recommend(ListRequest("u0")) == before
        assert "checksum" in replica.replica.latest.fault
    activate_version(database, 1)
    with pytest.raises(DamagedModelError):
        activate_version(database, damaged)
    assert answers.replica.current_state()[0].fault is None


def test_with_no_good_model_left_the_fallback_answers(answers, database):
    damage_model(database, 1)
    listed = Answers(database).recommend(ListRequest("u0"))
    assert (listed.model, listed.basis, len(listed.items)) == (None, "popular", 10)


def test_each_thread_reads_its_own_writes_while_models_are_swapped(answers, database, settings):
    def write_and_read(number):
        user, item = f"u{number}", f"new{number}"
        rate(database, [(user, item, 4)])
        assert item not in top(answers, user)
        assert item in top(answers, "stranger")
        records.delete_item(database, item)
        assert item not in top(answers, "stranger")

    with ThreadPoolExecutor(4) as pool:
        outcomes = pool.map(write_and_read, range(40))
        version = refit(database, settings).model
        list(outcomes)
    assert answers.recommend(ListRequest("u0")).model == version
