"""Two finished models on the same questions: a few of a user's items, given the rest of their history.

Both fold the user in, as a server would, so neither gains from the row that it fitted to the answers. Each
user has one vote and an error counts only up to a cap, so a few users or rows cannot sway the outcome.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..codes import DISMISSAL, FIRST_TYPE, RATING
from ..data.actions import Actions
from ..progress import checkpoint
from ..recommend.recommender import Recommender
from ..recommend.spec import ListSpec
from ..recommend.users.history import History
from .lists import LIST_LENGTH

# Of a user's items, at most this many and this share are hidden. More leave less to know the user by.
_MOST_HIDDEN = 8
_HIDDEN_SHARE = 0.3
# Both models may have seen the answer, and an item with fewer ratings would remember it.
_FEWEST_RATINGS = 20
# In standard deviations of the ratings. A larger error counts as this.
_LARGEST_ERROR = 2.0


class Scores(NamedTuple):
    """A row for each user who could be asked, with the serving model's score and then the candidate's."""

    errors: Floats  # the mean absolute error of their ratings
    ndcg: Floats


class _Side(NamedTuple):
    """A model, and its own numbers for the log's items and kinds of action."""

    recommender: Recommender
    items: Integers
    kinds: Integers
    eligible: Mask

    @classmethod
    def of(cls, recommender: Recommender, items: Integers, is_shared: Mask, log: Actions) -> "_Side":
        eligible = np.zeros(recommender.item_count, np.bool_)
        eligible[items[is_shared]] = True
        kinds = np.append(np.arange(FIRST_TYPE), recommender.lists.kinds_of(list(log.types)))
        return cls(recommender, items.astype(np.int32), kinds.astype(np.int16), eligible)

    def answer(self, known: History, rated: Integers, wanted: Integers) -> tuple[Floats, float]:
        """The predictions for the `rated` items, and the nDCG of a list that should have the `wanted`."""
        recommender = self.recommender
        history = known._replace(items=self.items[known.items], kinds=self.kinds[known.kinds])
        query = recommender.query(history.in_order())
        predicted = recommender.predict_for(query, self.items[rated]).rating
        if not len(wanted):
            return predicted, 0.0
        listed = recommender.recommend(query, ListSpec(LIST_LENGTH, eligible=self.eligible)).items
        places = np.flatnonzero(np.isin(listed, self.items[wanted])), np.arange(len(wanted))
        gain, ideal = (np.sum(1 / np.log2(each + 2)) for each in places)
        return predicted, float(gain / ideal)


def side_by_side(
    serving: Recommender, candidate: Recommender, log: Actions, item_rows: Integers, users: Integers
) -> Scores:
    """The candidate was fitted on the `log`. `item_rows` has each item's index in the serving model, or -1.

    Only the items that both know take part.
    """
    is_shared = item_rows >= 0
    sides = (
        _Side.of(serving, item_rows, is_shared, log),
        _Side.of(candidate, np.arange(len(item_rows)), is_shared, log),
    )
    is_well_known = serving.model.items.count[item_rows] >= _FEWEST_RATINGS
    cap, good = _LARGEST_ERROR * serving.model.scale.spread, candidate.lists.liking.good_rating
    errors, ndcg = [], []
    for user in users.tolist():
        checkpoint()
        rows = np.arange(*log.user_starts[user : user + 2])
        known, hidden = _divide(History.in_log(log, rows[is_shared[log.items[rows]]]), user)
        is_rating = hidden.kinds == RATING
        wanted = np.unique(
            hidden.items[np.where(is_rating, hidden.values >= good, hidden.kinds != DISMISSAL)]
        )
        rated = hidden.take(np.flatnonzero(is_rating & is_well_known[hidden.items]))
        if not len(wanted) and not len(rated.items):
            continue
        answers = [side.answer(known, rated.items, wanted) for side in sides]
        if len(rated.items):
            errors.append([np.minimum(np.abs(each - rated.values), cap).mean() for each, _ in answers])
        if len(wanted):
            ndcg.append([score for _, score in answers])
    return Scores(np.reshape(errors, (-1, 2)), np.reshape(ndcg, (-1, 2)))


def _divide(history: History, seed: int) -> tuple[History, History]:
    items = np.random.default_rng(seed).permutation(np.unique(history.items))
    is_hidden = np.isin(history.items, items[: min(round(_HIDDEN_SHARE * len(items)), _MOST_HIDDEN)])
    return history.take(np.flatnonzero(~is_hidden)), history.take(np.flatnonzero(is_hidden))
