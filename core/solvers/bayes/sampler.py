"""Bayesian matrix factorisation (Salakhutdinov and Mnih 2008), with side features and uneven noise.

    y = u·v + a + b + noise,  with the noise's precision α · (user's reliability) · (item's reliability)

A sweep is an ALS sweep plus noise, and every prior is learned, so there is no λ. Two things shorten the
chain. Draws are over-relaxed (Adler 1981): each lands on the far side of its conditional mean from the last,
which crosses the posterior in far fewer sweeps than a random walk. And the average is taken over the
conditional means, which lack the noise of the draws themselves.

The Wishart priors are sized by the noise, but by the mean of α over the kept sweeps, which settles to a
constant, and not by its latest draw. That is what makes α's conditional a Gamma. A prior that depended on α
itself would count as hundreds of ratings in that conditional, and small sets are then predicted worse.
"""

import numpy as np

from ...arrays import Floats
from ...data.biases import Biases
from ...data.matrix import ITEMS, USERS, mean_square
from ...kernels.algebra.dense import transform
from ..base import FitProblem, Solution, Sweep, as_regressors, as_vectors
from ..options import Options
from ..parts.start import warm_start
from ..prior import TastePrior
from .average import ProductAverage
from .features import ACTIVITY, CONSTANT, Descriptions, describe
from .side import Side

# Over-relaxation: each draw leans away from the last, so their average settles in fewer sweeps.
_CORRELATION = -0.8
# The least prior strength of a user's reliability, worth twice as many ratings.
_USER_NOISE_STRENGTH = 5.0
# An item's is stronger, since people differ more than items do.
_ITEM_NOISE_STRENGTH = 10.0
# Past this, single precision cannot hold a prior beside the data.
_HIGHEST_NOISE_PRECISION = 1e6

# The root mean square of a starting factor that comes from who rated what. From 0.1 to 0.25 did as well.
_GUESS_SCALE = 0.2
# The start's spare columns are nearly zero, and a prior learned from them would keep them so.
_FIXED_PRIOR_SWEEPS = 2
# Over-relaxation would keep a poor start alive, so it waits until the error falls slower than this.
_SETTLED_RATIO = 0.97
# Sweeps discarded once the error has settled. More forget the start better, but add no samples.
_FULL_BURN_IN = 7
# A start from an earlier model has less to forget.
_WARM_BURN_IN = 2
# The sampling noise is judged by the means of this many runs of sweeps. More would need a longer chain.
_BATCHES = 4
# In sweeps. Successive draws are correlated, so single ones would misjudge that noise.
_LEAST_BATCH = 2
# Sampling noise falls as one over the sweeps, so each buys less. Past this many the tolerance grows.
_LONG_CHAIN = 32
# Predictions that are tracked to judge that noise. More are steadier, and cost time in each sweep.
_PROBES = 4096
# Extra sweeps over the users, to learn the prior for fold-in against the final items.
_TASTE_PRIOR_SWEEPS = 6


class Bayes:
    def __init__(self, problem: FitProblem, options: Options) -> None:
        ratings, rank = problem.ratings, problem.rank
        self._problem = problem
        self._rng = np.random.default_rng(problem.seed)
        self._described = describe(problem.dataset, problem.seed)
        start = _start(problem, self._described)
        users = as_vectors(start.users, start.biases.users, problem.biases)
        items = as_vectors(start.items, start.biases.items, problem.biases)
        self._users = Side(ratings.rows(USERS), self._described.users, users, _USER_NOISE_STRENGTH, self._rng)
        self._items = Side(ratings.rows(ITEMS), self._described.items, items, _ITEM_NOISE_STRENGTH, self._rng)
        self._noise_precision = 1 / max(mean_square(ratings.recompute(problem.baseline.residuals)), 0.01)
        self._usual_noise_precision = self._noise_precision

        self._errors: list[float] = []
        self._settled_at: int | None = None
        self._relaxed_burn_in = _FULL_BURN_IN if problem.earlier is None else _WARM_BURN_IN
        self._latest_burn_in = options.max_sweeps // 2
        self._average = ProductAverage(self._users.counts, self._items.counts, rank, working_rank=2 * rank)
        self._bias_sums = [np.zeros(count) for count in ratings.shape]
        # Pairs like those that will be asked for: active users and popular items more often.
        self._probes = [
            self._rng.choice(len(counts), _PROBES, p=counts / len(ratings)) for counts in ratings.counts
        ]
        self._probed: list[Floats] = []

    def sweep(self) -> Sweep:
        done, count = len(self._errors), len(self._problem.ratings)
        correlation = 0.0 if self._settled_at is None else _CORRELATION
        for side, other in ((self._users, self._items), (self._items, self._users)):
            if done >= _FIXED_PRIOR_SWEEPS:
                side.draw_prior(self._usual_noise_precision, correlation)
            regressors, offsets = as_regressors(other.draws, self._problem.biases)
            side.draw_vectors(regressors, offsets, other.reliability, self._noise_precision, correlation)
            side.draw_reliability(self._noise_precision)
        squared_error = float(self._items.reliability @ self._items.squared_errors)
        self._noise_precision = draw_noise_precision(squared_error, count, self._rng)
        surprise = self._noise_precision - self._usual_noise_precision
        self._usual_noise_precision += surprise / (len(self._probed) + 1)

        self._errors.append(float(np.sqrt(squared_error / count)))
        if (
            self._settled_at is None
            and done > _FIXED_PRIOR_SWEEPS
            and self._errors[-1] > _SETTLED_RATIO * self._errors[-2]
        ):
            self._settled_at = done
        burn_in = np.inf if self._settled_at is None else self._settled_at + self._relaxed_burn_in
        if done >= min(burn_in, self._latest_burn_in):
            self._keep_sample()
        allowance = max(len(self._probed) / _LONG_CHAIN, 1)
        return Sweep(self._errors[-1], self._sampling_share() / allowance)

    def solution(self) -> Solution:
        problem = self._problem
        users, items = self._average.factors(problem.rank)
        user_bias, item_bias = (total / len(self._probed) for total in self._bias_sums)
        biases = Biases(
            user_bias, item_bias, problem.baseline.user_shrinkage, problem.baseline.item_shrinkage
        )
        return Solution(
            users, items, biases, self._taste_prior(users, items, biases) if problem.folds_in else None
        )

    def _keep_sample(self) -> None:
        rank = self._problem.rank
        users, items = self._users.means, self._items.means
        self._average.add(users[:, :rank], items[:, :rank])
        user_rows, item_rows = (
            side.take(rows, axis=0) for side, rows in zip((users, items), self._probes, strict=True)
        )
        probed = np.einsum("ij,ij->i", user_rows[:, :rank], item_rows[:, :rank])
        if self._problem.biases:
            probed += user_rows[:, rank] + item_rows[:, rank]
            self._bias_sums[0] += users[:, rank]
            self._bias_sums[1] += items[:, rank]
        self._probed.append(probed)

    def _sampling_share(self) -> float:
        """By what share the average's own noise raises the RMSE, from the spread of its batch means."""
        length = len(self._probed) // _BATCHES
        if length < _LEAST_BATCH:
            return np.inf
        batches = np.reshape(self._probed[-length * _BATCHES :], (_BATCHES, length, -1)).mean(axis=1)
        variance = float(batches.var(axis=0, ddof=1).mean()) / _BATCHES
        return variance / (2 * self._error_variance())

    def _error_variance(self) -> float:
        """What a prediction's squared error would be after endless sampling."""
        return self._noise_variance() + float(np.var(self._probed[-16:], axis=0).mean())

    def _noise_variance(self) -> float:
        typical = [
            np.average(1 / side.reliability, weights=side.counts) for side in (self._users, self._items)
        ]
        return float(typical[0] * typical[1] / self._noise_precision)

    def _taste_prior(self, users: Floats, items: Floats, biases: Biases) -> TastePrior:
        """Learn the users' prior once more, against the averaged items, since fold-in will use those."""
        start = as_vectors(users, biases.users, self._problem.biases)
        side = Side(self._users.rows, self._described.users, start, _USER_NOISE_STRENGTH, self._rng)
        side.reliability = self._users.reliability
        fixed = as_regressors(as_vectors(items, biases.items, self._problem.biases), self._problem.biases)
        for _ in range(_TASTE_PRIOR_SWEEPS):
            side.draw_prior(self._usual_noise_precision, 0.0)
            side.draw_vectors(*fixed, self._items.reliability, self._noise_precision, 0.0)
        side.draw_prior(self._usual_noise_precision, 0.0)
        precision, coefficients = side.precision * self._noise_variance(), side.coefficients
        prior = TastePrior(
            precision,
            coefficients[CONSTANT] - self._described.users.mean_activity * coefficients[ACTIVITY],
            coefficients[ACTIVITY],
            transform(self._described.item_shares, coefficients[ACTIVITY + 1 :]),
        )
        return prior if self._problem.biases else prior.with_zero_bias()


def _start(problem: FitProblem, described: Descriptions) -> Solution:
    """With no spectrum or earlier fit to go by, who rated what is a better guess at the tastes than noise."""
    start = warm_start(problem)
    if problem.earlier is None and not len(problem.spectrum.eigenvalues) and not problem.has_level:
        guess = described.item_vectors[:, 1 : 1 + problem.rank]  # The first is only popularity.
        start.items[:, : guess.shape[1]] = _GUESS_SCALE * guess / np.sqrt(np.mean(guess**2, axis=0))
    return start


def draw_noise_precision(squared_error: float, count: int, rng: np.random.Generator) -> float:
    """α, given the sum of the ratings' squared errors, each weighted by its reliabilities."""
    # The prior's rate keeps a handful of ratings from looking noise-free, and fades as they grow.
    rate = 1 / (1 + count / 100) + squared_error / 2
    return min(rng.gamma(1 + count / 2) / rate, _HIGHEST_NOISE_PRECISION)
