"""What is known of a user or an item apart from the values of its ratings.

Who rated what says a good deal about taste. Each side is described by its log count and by the leading
singular vectors of the 0/1 matrix, normalised by its softened degrees.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Floats, Integers
from ...data.dataset import Dataset
from ...data.matrix import ITEMS, USERS, Matrix
from ...data.products import matmul
from ...kernels.algebra.dense import exact_gram, signs_of, standard_normal, transform
from ..prior import COUNT_SOFTENING

_VECTORS = 64
_OVERSAMPLING = 16
_POWER_STEPS = 4
_MOST_TAGS = 64
_LEAST_TAGGED_ITEMS = 5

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


def describe(dataset: Dataset, seed: int) -> Descriptions:
    ratings = dataset.ratings
    user_scale, item_scale = (
        ((counts + COUNT_SOFTENING) ** -0.5).astype(np.float32) for counts in ratings.counts
    )
    normalised = ratings.recompute(lambda some: user_scale[some.users] * item_scale[some.items])
    left, singular, right = _leading_vectors(normalised, seed)
    # At this size a row's vectors together have about unit length, whatever the shape of the matrix.
    user_size, item_size = (np.float32(np.sqrt(count / max(len(singular), 1))) for count in ratings.shape)
    return Descriptions(
        _features(ratings.counts[USERS], left * user_size),
        _features(ratings.counts[ITEMS], right * item_size, dataset.item_tags),
        right * (user_size / singular) * item_scale[:, None],
    )


def _features(counts: Integers, vectors: Floats, tags: sparse.csr_array | None = None) -> Features:
    activity = np.log1p(counts)
    # Later vectors say less, by an amount that differs between data sets: each octave learns its own.
    octaves = np.log2(np.arange(vectors.shape[1]) // 2 + 1).astype(int)
    tagged = np.empty((len(counts), 0)) if tags is None else _common_tags(tags)
    columns = [np.ones((len(counts), 1)), (activity - activity.mean())[:, None], vectors, tagged]
    groups = np.concatenate(([CONSTANT, ACTIVITY], 3 + octaves, np.full(tagged.shape[1], 2)))
    return Features(np.concatenate(columns, axis=1, dtype=np.float32), groups, counts, float(activity.mean()))


def _common_tags(tags: sparse.csr_array) -> Floats:
    uses = np.asarray(tags.sum(axis=0)).ravel()
    common = np.argsort(-uses, kind="stable")[: min(_MOST_TAGS, int(np.sum(uses >= _LEAST_TAGGED_ITEMS)))]
    table: Floats = tags[:, common].astype(np.float32).toarray()
    table -= table.mean(axis=0)
    return table


def _leading_vectors(matrix: Matrix, seed: int) -> tuple[Floats, Floats, Floats]:
    """A randomised SVD (Halko, Martinsson and Tropp 2011) with left = matrix·right / singular exactly."""
    by_user, by_item = matrix.rows(USERS), matrix.rows(ITEMS)
    wanted = min(_VECTORS, min(matrix.shape) // 2)
    basis = standard_normal((matrix.shape[0], wanted + _OVERSAMPLING), (seed, 2))
    for _ in range(_POWER_STEPS):
        basis, _ = _principal_axes(matmul(by_user, matmul(by_item, basis)))
    right, singular = _principal_axes(matmul(by_item, basis))
    right, singular = right[:, :wanted] * signs_of(right[:, :wanted]), singular[:wanted].astype(np.float32)
    return matmul(by_user, right) / singular, singular, right


def _principal_axes(tall: Floats) -> tuple[Floats, Floats]:
    """Left singular vectors and values, descending, without those that are only rounding error."""
    squares, axes = np.linalg.eigh(exact_gram(tall))
    keep = np.flatnonzero(squares > 1e-10 * squares[-1])[::-1]
    singular, axes = np.sqrt(squares[keep]), axes[:, keep]
    return transform(tall, axes / singular), singular
