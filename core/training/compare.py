"""Several algorithms, each with its defaults, on one split of the same ratings."""

import math
import time
from collections.abc import Callable, Sequence

from ..data.dataset import Dataset
from ..data.screening import screen
from ..errors import FitError
from ..evaluation.ratings import baseline_errors, held_out_errors, mae, rmse
from ..evaluation.report import Comparison, Standing
from ..evaluation.splits import FEWEST_RATINGS, Split
from ..kernels.threads import serial_blas
from ..model.assembly import assemble
from ..progress import Progress, stage
from ..solvers.registry import ALGORITHMS
from .holdout import fit_holdout
from .request import FitRequest


def compare(
    dataset: Dataset,
    algorithms: Sequence[str],
    progress: Progress | None = None,
) -> Comparison:
    """An algorithm that fails is listed last, with its reason."""
    ratings = screen(dataset.ratings).ratings
    if len(ratings) < FEWEST_RATINGS:
        raise FitError(f"A comparison needs at least {FEWEST_RATINGS} ratings, and there are {len(ratings)}.")
    steps = len(algorithms) + 1
    with serial_blas():
        stage(progress, "detecting the rank", 0, 1 / steps)
        split = Split.of(dataset.with_ratings(ratings))
        standings = [
            _standing(split, name, stage(progress, f"trying {name}", step / steps, (step + 1) / steps))
            for step, name in enumerate(algorithms, start=1)
        ]
    standings.sort(
        key=lambda standing: (math.inf if standing.rmse is None else standing.rmse, standing.seconds)
    )
    return Comparison(baseline_rmse=rmse(baseline_errors(split)), standings=standings)


def _standing(split: Split, name: str, progress: Callable[[float], None]) -> Standing:
    started = time.perf_counter()
    try:
        holdout = fit_holdout(split, FitRequest(algorithm=name), progress)
    except FitError as error:
        return Standing(algorithm=name, seconds=time.perf_counter() - started, error=str(error))
    seconds, scale = time.perf_counter() - started, split.prepared.scale
    errors = held_out_errors(split, assemble(holdout.problem, holdout.solution, scale))
    return Standing(
        algorithm=name,
        rmse=rmse(errors),
        mae=mae(errors),
        seconds=seconds,
        rank=holdout.solution.rank,
        regularization=None
        if ALGORITHMS[name].learns_priors
        else holdout.problem.regularization * scale.spread,
    )
