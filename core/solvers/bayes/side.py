"""The users or the items in the Gibbs sampler: their vectors, their noise, and the prior that they share.

A row's vector x is Gaussian with mean Wᵀ·f and precision Λ, where f is its features. W and Λ have a
matrix-normal–Wishart prior (Simm et al. 2015), with a Gamma prior on the shrinkage of each feature group.
"""

import numpy as np
from scipy.linalg import lapack
from scipy.special import gammaln

from ...arrays import Floats, Integers
from ...data.matrix import Blocks
from ...data.products import regress
from ...kernels.algebra.dense import cross, standard_normal, transform
from ...kernels.rows import Rows
from .distributions import bartlett_root, gamma_above
from .features import Features

# Of each factor, in standard units, until the prior is first drawn.
_FIRST_PRECISION = 10.0
# Of the features' weights, until it is first drawn.
_FIRST_SHRINKAGE = 5.0
# The rate of the Gamma prior on that shrinkage. It is small, so that the data decide.
_SHRINKAGE_RATE = 0.01
# The Wishart's prior scatter, as a share of the noise variance: on clean data a spare column can vanish.
_PRIOR_SCATTER = 0.2
# With any fewer, the prior's variance has no mean, and on a handful of ratings the draws wander off.
_SPARE_FREEDOM = 2
# Few ratings let the features explain everything, so their shrinkage has a floor.
_SHRINKAGE_FLOOR = 3.0
# The floor has halved by this many ratings.
_FLOOR_RATINGS = 500
# Multiples of the least strength to choose from. At the last, all rows are about equally reliable.
_STRENGTH_STEPS = np.array([1, 4, 16, 256])
# One number is chosen, so a sample of the rows will do, and is quicker.
_ROWS_THAT_JUDGE_STRENGTH = 2000


class Side:
    def __init__(
        self,
        rows: Blocks[Rows],
        features: Features,
        start: Floats,
        noise_strength: float,
        rng: np.random.Generator,
    ) -> None:
        size = start.shape[1]
        self.rows = rows
        self.counts = features.counts
        self.draws: Floats = start.astype(np.float32)
        self.means = self.draws
        self.reliability: Floats = np.ones(len(start))  # multiplies the precision of the row's ratings
        self.squared_errors: Floats = np.zeros(len(start))
        self.precision: Floats = _FIRST_PRECISION * np.eye(size)
        self.coefficients: Floats = np.zeros((len(features.groups), size))
        self._features = features
        self._feature_gram = _with_jitter(cross(features.table, features.table))
        self._shrinkage: Floats = np.full(len(features.groups), _FIRST_SHRINKAGE)
        self._least_shrinkage = _SHRINKAGE_FLOOR / (1 + self.counts.sum() / _FLOOR_RATINGS)
        self._strengths = _Strengths(noise_strength, features.counts)
        self._rng = rng

    def draw_prior(self, usual_noise_precision: float, correlation: float) -> None:
        """Draw Λ with W integrated out, then W, then each group's shrinkage.

        The old W belongs with the old Λ. So what is over-relaxed is its distance from its mean in standard
        units, which is independent of Λ, and the result is scaled by the new Λ.
        """
        table, groups = self._features.table, self._features.groups
        count, size = self.draws.shape
        root = np.linalg.cholesky(self._feature_gram + np.diag(self._shrinkage))
        inverse_root = _inverse_of(root.T)
        whitened = inverse_root.T @ cross(table, self.draws)
        best = inverse_root @ whitened
        scatter = _with_jitter(cross(self.draws, self.draws)) - whitened.T @ whitened
        scatter += np.eye(size) * _PRIOR_SCATTER / usual_noise_precision
        standard = root.T @ (self.coefficients - best) @ np.linalg.cholesky(self.precision)
        drawn = _inverse_of(np.linalg.cholesky(scatter).T) @ bartlett_root(
            count + size + _SPARE_FREEDOM, size, self._rng
        )
        self.precision = drawn @ drawn.T
        precision_root = np.linalg.cholesky(self.precision)

        standard = correlation * standard + np.sqrt(1 - correlation**2) * self._rng.standard_normal(
            best.shape
        )
        self.coefficients = best + inverse_root @ standard @ _inverse_of(precision_root.T).T
        sizes = np.sum((self.coefficients @ precision_root) ** 2, axis=1)
        shape, rate = 1 + np.bincount(groups) * size / 2, _SHRINKAGE_RATE + np.bincount(groups, sizes) / 2
        self._shrinkage = gamma_above(self._least_shrinkage, shape, rate, self._rng)[groups]

    def draw_vectors(
        self,
        regressors: Floats,
        offsets: Floats | None,
        weights: Floats,
        noise_precision: float,
        correlation: float,
    ) -> None:
        """Draw every row's vector, given the other side's regressors, biases and reliabilities."""
        noise = standard_normal(
            (len(self.counts), regressors.shape[1]), self._rng.integers(2**32, size=2).tolist()
        )
        self.means, self.draws, self.squared_errors = regress(
            self.rows,
            regressors,
            self.precision,
            offsets=offsets,
            weights=weights,
            trust=noise_precision * self.reliability,
            pull=transform(self._features.table, self.coefficients @ self.precision),
            noise=noise,
            previous=self.draws,
            correlation=correlation,
        )

    def draw_reliability(self, noise_precision: float) -> None:
        """Draw how noisy each row is, under a Gamma(s, s) prior whose s rises if the rows are all alike."""
        rates = noise_precision * self.squared_errors / 2
        strength = self._strengths.likeliest(rates)
        self.reliability = self._rng.standard_gamma(strength + self.counts / 2) / (strength + rates)


class _Strengths:
    """A few values of s, and the part of their evidence that no sweep changes."""

    def __init__(self, least: float, counts: Integers) -> None:
        self._values = values = least * _STRENGTH_STEPS[:, None]
        self._judges = slice(None, None, 1 + len(counts) // _ROWS_THAT_JUDGE_STRENGTH)
        self._shapes = values + counts[self._judges] / 2
        self._fixed = np.sum(values * np.log(values) - gammaln(values) + gammaln(self._shapes), axis=1)

    def likeliest(self, rates: Floats) -> float:
        evidence = self._fixed - np.sum(self._shapes * np.log(self._values + rates[self._judges]), axis=1)
        return float(self._values[np.argmax(evidence), 0])


def _with_jitter(gram: Floats) -> Floats:
    """Cover the rounding of a single-precision Gram matrix, which could leave it indefinite."""
    return gram + 1e-5 * np.diag(np.diag(gram))


def _inverse_of(upper_triangle: Floats) -> Floats:
    inverse: Floats = lapack.dtrtri(upper_triangle)[0]
    return inverse
