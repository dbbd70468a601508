"""Users' ratings in the order given, each predicted by folding in those before it, as a server would."""

import numpy as np

from ..arrays import Floats, Integers, Mask
from .fold_in import add_rating, settle
from .jit import kernel
from .recency import WINDOW, average_near


@kernel
def fold_in_before_each(
    starts: Integers, items: Integers, targets: Floats, ratings: Floats, times: Integers, is_asked: Mask,
    factors: Floats, noises: Floats, precision: Floats, mean: Floats, activity: Floats, hints: Floats,
    softening: float, variance: float, strength: float, least_noise: float, most_noise: float, spread: float,
    tastes: Floats, user_noises: Floats, averages: Floats,
) -> None:  # fmt: skip
    """For each asked row, fill in what the user's earlier rows give: their taste, noise and recent averages.

    `targets` are in rating units, and `ratings` and the averages in standard ones. The arguments from
    `precision` to `softening` are those of a `TastePrior`, and the next four those of `posterior_mean`.
    """
    size, question = len(mean), 0
    residuals = np.empty(WINDOW, np.float32)
    for user in range(len(starts) - 1):
        first, last = starts[user], starts[user + 1]
        while last > first and not is_asked[last - 1]:
            last -= 1
        regressors = np.ones((last - first, size))
        gram, moment, hinted = np.zeros((size, size)), np.zeros(size), np.zeros(size)
        for row in range(first, last):
            count, item = row - first, items[row]
            if is_asked[row]:
                prior_mean = mean + np.log1p(count) * activity + hinted / np.sqrt(count + softening)
                taste, user_noises[question] = settle(
                    gram, moment, regressors[:count], targets[first:row], precision, prior_mean,
                    variance, strength, least_noise, most_noise,
                )  # fmt: skip
                near = min(count, WINDOW)
                for place in range(near):
                    residual = targets[row - near + place]
                    for column in range(size):
                        residual -= regressors[count - near + place, column] * taste[column]
                    residuals[place] = residual / spread
                recent = slice(row - near, row)
                average_near(times[recent], residuals[:near], ratings[recent], times[row], averages[question])
                for column in range(size):
                    tastes[question, column] = taste[column]
                question += 1
            for column in range(size - 1):
                regressors[count, column] = factors[item, column]
            for column in range(size if len(hints) else 0):
                hinted[column] += hints[item, column]
            add_rating(regressors[count], targets[row], noises[item], gram, moment)
