"""Several algorithms, each with its defaults, on one split of the same ratings."""

import math
import time
from collections.abc import Callable, Sequence

from scipy import sparse

from rankfill._core.assembly import assemble
from rankfill._core.errors import FitError
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.matrix import Matrix
from rankfill._core.progress import Progress, stage
from rankfill._core.report import Comparison, Standing
from rankfill._core.request import FitRequest
from rankfill._core.solvers.catalog import ALGORITHMS
from rankfill._core.trial import FEWEST_RATINGS, Split, run_trial
from rankfill._core.validation import baseline_errors, held_out_errors, mae, rmse


def compare(
    ratings: Matrix,
    algorithms: Sequence[str],
    progress: Progress | None = None,
    item_tags: sparse.csr_array | None = None,
) -> Comparison:
    """An algorithm that fails is listed last, with its reason."""
    if len(ratings) < FEWEST_RATINGS:
        raise FitError(f"A comparison needs at least {FEWEST_RATINGS} ratings, and there are {len(ratings)}.")
    steps = len(algorithms) + 1
    with serial_blas():
        stage(progress, "detecting the rank", 0, 1 / steps)
        split = Split.of(ratings, FitRequest(), item_tags)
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
        trial = run_trial(split, FitRequest(algorithm=name), progress)
    except FitError as error:
        return Standing(algorithm=name, seconds=time.perf_counter() - started, error=str(error))
    seconds, scale = time.perf_counter() - started, split.prepared.scale
    errors = held_out_errors(split, assemble(trial.problem, trial.solution, scale))
    return Standing(
        algorithm=name,
        rmse=rmse(errors),
        mae=mae(errors),
        seconds=seconds,
        rank=trial.solution.rank,
        regularization=None
        if ALGORITHMS[name].learns_priors
        else trial.problem.regularization * scale.spread,
    )
