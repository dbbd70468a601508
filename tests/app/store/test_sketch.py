import numpy as np
import pytest

from rankfill._app.store.lists import sketch


@pytest.mark.parametrize("users", [0, 1, 40, 3000, 90_000, 300_000])
def test_two_days_that_overlap_count_each_user_once_within_two_percent(users):
    days = [
        sketch.sketch_of(f"user-{n}" for n in part)
        for part in (range(users * 2 // 3), range(users // 2, users))
    ]
    assert sketch.estimate(np.maximum(*(sketch.unpack(sketch.pack(day)) for day in days))) == pytest.approx(
        users, rel=0.02
    )
