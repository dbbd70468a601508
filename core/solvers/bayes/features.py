"""What is known of a user or an item apart from the values of its ratings.

Who rated what says a good deal about taste. Each side is described by its log count and by the leading
singular vectors of the 0/1 matrix, normalised by its softened degrees. An item also has the leading singular
vectors of its content.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Integers
from ...codes import FIRST_TYPE
from ...data.dataset import Dataset
from ...data.matrix import ITEMS, USERS
from ...data.ratings import RatingMatrix
from ...data.svd import COUNT_SOFTENING, leading_vectors, normalised_by_degrees
from ...data.vocabulary import Vocabulary

# Singular vectors of who rated what. More describe a row better, and slow each draw of the prior.
_VECTORS = 64
# Singular vectors of the items' terms, with the same trade.
_MOST_TOPICS = 64

# The first two columns of every table.
CONSTANT, ACTIVITY = 0, 1


@dataclass(frozen=True)
class Features:
    """A row for each user or item. The columns of one group share a learned shrinkage."""

    table: Floats
    groups: Integers
    counts: Integers
    mean_activity: float  # what was subtracted from log(1 + count)


@dataclass(frozen=True)
class Descriptions:
    users: Features
    items: Features
    # A user's singular vectors are the sum of these rows over their items, over the softened root count.
    item_shares: Floats

    @property
    def item_vectors(self) -> Floats:
        """The items' singular vectors, as their features have them."""
        return self.items.table[:, ACTIVITY + 1 : ACTIVITY + 1 + self.item_shares.shape[1]]


def describe(dataset: Dataset, seed: int) -> Descriptions:
    """If the dataset has events, an item that a user acted on counts as chosen, as a rated one does."""
    ratings = chosen = dataset.ratings
    if dataset.log is not None and dataset.log.has_events:
        users, items, _ = ratings.entries()
        events = dataset.log.select(dataset.log.kinds >= FIRST_TYPE).without_impressions()
        users, items = np.append(users, events.users), np.append(items, events.items)
        chosen = RatingMatrix.from_triplets(users, items, np.ones(len(users)), ratings.shape)
    left, singular, right = leading_vectors(
        normalised_by_degrees(chosen), min(_VECTORS, min(ratings.shape) // 2), seed
    )
    item_scale = ((chosen.counts[ITEMS] + COUNT_SOFTENING) ** -0.5).astype(np.float32)
    # At this size a row's vectors together have about unit length, whatever the shape of the matrix.
    user_size, item_size = (np.float32(np.sqrt(count / max(len(singular), 1))) for count in ratings.shape)
    return Descriptions(
        _features(ratings.counts[USERS], chosen.counts[USERS], left * user_size),
        _features(ratings.counts[ITEMS], chosen.counts[ITEMS], right * item_size, _topics(dataset, seed)),
        right * (user_size / singular) * item_scale[:, None],
    )


def _features(counts: Integers, choices: Integers, vectors: Floats, topics: Floats | None = None) -> Features:
    activity = np.log1p(choices)
    # Later vectors say less, by an amount that differs between data sets: each octave learns its own.
    octaves = np.log2(np.arange(vectors.shape[1]) // 2 + 1).astype(int)
    topics = np.empty((len(counts), 0)) if topics is None else topics
    columns = [np.ones((len(counts), 1)), (activity - activity.mean())[:, None], vectors, topics]
    groups = np.concatenate(([CONSTANT, ACTIVITY], 3 + octaves, np.full(topics.shape[1], 2)))
    return Features(np.concatenate(columns, axis=1, dtype=np.float32), groups, counts, float(activity.mean()))


def _topics(dataset: Dataset, seed: int) -> Floats | None:
    if dataset.content is None or not len(vocabulary := Vocabulary.fit(dataset.content)):
        return None
    terms = vocabulary.vectors(dataset.content)[: dataset.ratings.shape[ITEMS]].tocoo()
    if not terms.nnz:
        return None
    matrix = RatingMatrix.from_triplets(terms.row, terms.col, terms.data, terms.shape)
    left, singular, _ = leading_vectors(matrix, min(_MOST_TOPICS, *terms.shape), seed, steps=2)
    topics: Floats = left * singular
    topics -= topics.mean(axis=0)
    return topics
