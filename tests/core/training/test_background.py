import threading

import numpy as np
import pytest

from rankfill._core.kernels.threads import use_threads
from rankfill._core.training.background import Background
from rankfill._core.training.stored.arrays import to_arrays
from tests.core.logs import by_genre, fit_log, shop


@pytest.mark.parametrize(
    ("threads", "overlap", "is_beside"), [(2, True, True), (1, True, False), (2, False, False)]
)
def test_progress_reaches_the_caller_on_its_own_thread_wherever_the_work_runs(threads, overlap, is_beside):
    heard, was_heard = set(), threading.Event()

    def work(progress):
        progress(0.5)
        assert was_heard.wait(60)
        return threading.current_thread()

    def hear(done):
        heard.add(threading.current_thread())
        if done == 0.5:
            was_heard.set()

    with use_threads(threads), Background(work, overlap=overlap) as background:
        assert (background.result(hear) is not threading.current_thread()) == is_beside
    assert heard == {threading.current_thread()}


def test_a_failure_of_the_caller_stops_the_work_and_one_of_the_work_reaches_the_caller():
    ended = threading.Event()

    def endless(progress):
        try:
            while not ended.wait(0.001):
                progress(0.0)
        finally:
            ended.set()

    with use_threads(2):
        with pytest.raises(ZeroDivisionError), Background(endless) as background:
            background.result(lambda done: 1 / done)
        assert ended.is_set()
        with pytest.raises(ZeroDivisionError), Background(lambda _: 1 / 0) as background:
            background.result(lambda _: None)


@pytest.mark.slow
def test_a_fit_gives_the_same_bits_whether_or_not_its_ranker_is_learned_beside_it():
    stored = []
    for threads in (1, 2):
        with use_threads(threads):
            stored.append(to_arrays(fit_log(shop(), by_genre(120)).model))
    for name, array in stored[0].items():
        np.testing.assert_array_equal(array, stored[1][name], name)
