import numpy as np
import pytest

from rankfill._core.codes import SECOND, UNDATED
from rankfill._core.data import actions
from tests.core.logs import START, log_of


@pytest.mark.parametrize("rows", [0, 1, 500])
def test_a_log_is_sorted_by_user_time_item_and_kind_across_its_blocks(monkeypatch, rows):
    monkeypatch.setattr(actions, "_SORTED_AT_ONCE", 16)
    rng = np.random.default_rng(0)
    users, items, kinds, seconds = rng.integers(0, [[30], [5], [4], [6]], (4, rows)) ** [[2], [1], [1], [1]]
    times = np.where(seconds, START + seconds * SECOND, UNDATED)
    log = log_of(users // 30, items, times, kinds, np.arange(rows), shape=(31, 5))
    assert log.values.tolist() == np.lexsort((kinds, items, times, users // 30)).tolist()
    repeats = ((log.users == log.users[:, None]) & (log.items == log.items[:, None])).sum(axis=1)
    np.testing.assert_allclose(log.votes, 1 / repeats, rtol=1e-5)
    pairs = log.pairs()
    assert list(zip(pairs.users, pairs.items, strict=True)) == sorted(
        set(zip(users // 30, items, strict=True))
    )
    assert pairs.values.tolist() == [1] * len(pairs.users)
