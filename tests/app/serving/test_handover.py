"""A server loads a model before it is activated, and keeps what it knows of its users across the change."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from rankfill._app.serving import preloader
from rankfill._app.serving.answers import Answers
from rankfill._app.serving.options import ListOptions
from rankfill._app.serving.requests import ListRequest
from rankfill._app.store import live
from rankfill._app.store.jobs import queue
from rankfill._app.store.ratings.records import delete_item
from rankfill._app.worker import training
from tests.support.api import wait_until
from tests.support.ratings import rate, two_camps
from tests.support.training import refit


@pytest.fixture
def answers(database, settings):
    rate(database, two_camps())
    refit(database, settings)
    answers = Answers(database)
    assert answers.recommend(ListRequest("u0")).model == 1
    return answers


def spy_on(monkeypatch, module, name):
    """A list that gets each result."""
    results, function = [], getattr(module, name)

    def spy(*arguments, **options):
        results.append(result := function(*arguments, **options))
        return result

    monkeypatch.setattr(module, name, spy)
    return results


@pytest.fixture
def refit_and_follow(answers, database, settings, monkeypatch):
    """Runs a refit that `answers` follows, and does something once it has loaded the offered model."""
    preloaded, hand_over = spy_on(monkeypatch, preloader, "load_unlisted"), training._hand_over
    monkeypatch.setattr(training, "_QUICK_TO_LOAD", 0)

    def run(meanwhile):
        with ThreadPoolExecutor(1) as thread:
            following = []

            def patiently(*arguments):
                following.append(thread.submit(answers.replica.follow_refit, threading.Event()))
                hand_over(*arguments)
                wait_until(lambda: preloaded)
                meanwhile()

            monkeypatch.setattr(training, "_hand_over", patiently)
            job = refit(database, settings, rank=3)
            following[0].result(60)
        return job

    return run


def test_a_model_is_loaded_before_its_activation_and_answers_only_after_it(
    answers, refit_and_follow, database, monkeypatch
):
    before, loaded_late = [], spy_on(monkeypatch, preloader, "load_model")
    assert refit_and_follow(lambda: before.append(answers.recommend(ListRequest("u0")).model)).model == 2
    assert (before, answers.replica.latest.active_model, loaded_late) == ([1], 2, [])
    assert answers.recommend(ListRequest("u0")) == Answers(database).recommend(ListRequest("u0"))


def test_a_model_whose_job_is_cancelled_at_the_handover_never_answers(answers, refit_and_follow, database):
    assert refit_and_follow(lambda: queue.cancel_job(database, 2)).status == "cancelled"
    assert answers.recommend(ListRequest("u0")).model == 1


def test_ratings_are_read_again_when_they_change_and_not_when_the_model_does(
    answers, database, settings, monkeypatch
):
    read = spy_on(monkeypatch, live, "read_ratings")

    def reads_for_a_list():
        read.clear()
        listed, count = answers.recommend(ListRequest("u0", ListOptions(explain=True))), len(read)
        assert listed == Answers(database).recommend(ListRequest("u0", ListOptions(explain=True)))
        return count

    rate(database, [("someone", "a first item", 5)])
    assert reads_for_a_list() == 0
    refit(database, settings, rank=3)
    assert reads_for_a_list() == 0
    rate(database, [("u0", "a first item", 1)])
    assert [reads_for_a_list(), reads_for_a_list()] == [1, 0]
    delete_item(database, "a first item")
    assert reads_for_a_list() == 1
