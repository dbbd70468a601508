import json
from dataclasses import replace

import numpy as np
import pytest

from rankfill._app.limits import MAX_EVENT_VALUE, MAX_RATING
from rankfill._app.timestamps import EARLIEST, LATEST
from rankfill._core.codes import DISMISSAL, FIRST_TYPE, RATING, UNDATED
from rankfill._core.recommend.rules import NO_RULES, Rules
from rankfill._core.recommend.similarity import similarities
from rankfill._core.recommend.spec import ListSpec
from rankfill._core.recommend.users.history import NO_HISTORY
from rankfill._core.training.stored.arrays import FORMAT_VERSION, from_arrays, to_arrays
from tests.core.logs import HOUR, START, by_genre, fit_log, log_of, member, shop, similar_to, viewer

SHOP = shop(users=60, items=40)
ROWS = np.arange(len(SHOP))
HOURLY = START + ROWS * HOUR
IS_ODD = ROWS % 2 == 1

LOGS = {
    "one event": log_of([0], 0, START),
    "one dismissal": log_of([0], 0, START, DISMISSAL, types=()),
    "one user": log_of(0, SHOP.items, HOURLY),
    "one item": log_of(SHOP.users, 0, SHOP.times),
    "one user and one item": log_of(0, 0, HOURLY),
    "nothing in common": log_of(ROWS, ROWS, HOURLY),
    "everyone has everything": log_of(ROWS // 10, ROWS % 10, HOURLY),
    "only dismissals": log_of(SHOP.users, SHOP.items, SHOP.times, DISMISSAL, types=()),
    "dismissals and then views": log_of(
        SHOP.users, SHOP.items, HOURLY, np.where(ROWS < 550, DISMISSAL, FIRST_TYPE)
    ),
    "one rating among events": log_of(SHOP.users, SHOP.items, SHOP.times, np.where(ROWS, FIRST_TYPE, RATING)),
    "all at one time": log_of(SHOP.users, SHOP.items, START),
    "one later than the rest": log_of(ROWS, SHOP.items, START + (ROWS == 0)),
    "extreme dates": log_of(
        SHOP.users, SHOP.items, np.choose(ROWS % 3, [EARLIEST + ROWS, LATEST - ROWS * HOUR, UNDATED])
    ),
    "extreme amounts": log_of(
        SHOP.users, SHOP.items, SHOP.times, values=np.where(IS_ODD, MAX_EVENT_VALUE, 5e-324)
    ),
    "extreme ratings": log_of(
        ROWS // 10, ROWS % 40, HOURLY, RATING, np.where(ROWS % 3, MAX_RATING, -MAX_RATING)
    ),
    "equal ratings": log_of(ROWS // 10, ROWS % 40, HOURLY, RATING, 0),
}


def with_nothing_barred(query):
    return query._replace(user=replace(query.user, history=NO_HISTORY))


@pytest.mark.parametrize("has_content", [False, True])
@pytest.mark.parametrize("log", LOGS.values(), ids=LOGS)
def test_it_fits_is_stored_and_gives_whole_lists_with_finite_scores(log, has_content):
    count = log.shape[1] + 8 * has_content
    model, report = fit_log(log, by_genre(count) if has_content else None, options={"max_sweeps": 5})
    json.dumps(report.model_dump(), allow_nan=False)
    assert np.isfinite(model.shown_factors.items.factors).all()
    recommender = from_arrays(to_arrays(model), FORMAT_VERSION).recommender()
    everything = np.arange(recommender.item_count)
    for user in (member(recommender, log, 0), viewer(recommender, []), viewer(recommender, [0, -1])):
        assert np.isfinite(recommender.predict_for(user, everything)).all()
        assert len(recommender.explain(user, everything)) == len(everything)
        for order in ("relevance", "rating", "trending"):
            listed = recommender.recommend(with_nothing_barred(user), ListSpec(999, order))
            assert sorted(listed.items) == everything.tolist()
            assert np.isfinite(listed.scores).all()
    for rules in (NO_RULES, Rules(diversity=0.5)):
        similar = similar_to(recommender, 0, 20, rules=rules)
        assert len(similar.items) == min(
            20, np.count_nonzero(similarities(recommender.lists, recommender.live, 0)[1:])
        )
        assert np.isfinite(similar.scores).all()
