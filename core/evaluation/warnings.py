"""A fit's warnings, in plain sentences."""

import math
from collections.abc import Iterator

from ..rank_detection.bethe import MOST_EIGENVALUES
from .report import DataSummary, ListValidation, Report
from .splits import FEWEST_RATINGS

# As a multiple of the baseline's RMSE. The margin keeps a near tie from raising a warning.
_CLEARLY_WORSE = 1.02
# Of 90% intervals. On a hundred ratings or more, chance alone hardly ever takes it this low.
_POOR_COVERAGE = 0.78
_ENOUGH_FOR_COVERAGE = 100


def about_the_data(report: Report) -> Iterator[str]:
    detection, data = report.rank_detection, report.data
    more = f"{detection.ratings_for_next_rank:,} more ratings among the same users and items"
    if data.min == data.max:
        yield "All the ratings are equal, so every prediction is too. Lists follow who rated what."
    elif detection.detectable_rank == 0 and detection.rank == 0:
        yield f"The data is too thin for any taste to be detected. It would take at least about {more}."
    elif detection.rank == 0:
        yield (
            "No taste stands out from the noise, so predictions rest mostly on user and item averages. "
            f"Clear tastes would show at this density, up to rank {detection.detectable_rank}; "
            "faint ones need more ratings for each user and item."
        )
    elif detection.rank >= MOST_EIGENVALUES:
        yield f"Rank detection stops at {MOST_EIGENVALUES}. Set `rank` to try a higher one."
    elif detection.rank >= detection.detectable_rank:
        yield f"The detected rank is as high as this density can reveal. About {more} could reveal more."
    if report.validation.rmse is None:
        yield (
            f"With under {FEWEST_RATINGS} ratings none are held out, so the error is not measured "
            "and the intervals are rough."
        )


def about_the_result(report: Report) -> Iterator[str]:
    if not report.convergence.converged:
        yield f"The fit had not settled by sweep {report.convergence.sweeps}. A higher `max_sweeps` may help."
    rmse, baseline = report.validation.rmse, report.validation.baseline_rmse
    if rmse is not None and baseline is not None and rmse > _CLEARLY_WORSE * baseline:
        yield f"Its held-out RMSE, {rmse:.4g}, is worse than the {baseline:.4g} of biases alone."
    coverage = report.validation.coverage
    if (
        coverage is not None
        and coverage < _POOR_COVERAGE
        and report.validation.ratings >= _ENOUGH_FOR_COVERAGE
    ):
        yield (
            f"Its 90% intervals hold only {coverage:.0%} of the held-out ratings. If the latest ratings are "
            "rightly unlike the earlier ones, retrain by hand, which calibrates the intervals afresh."
        )


def about_the_lists(data: DataSummary, lists: ListValidation | None) -> Iterator[str]:
    if lists is None and data.events:
        yield "There are too few users to hold any out, so the lists are not measured and use fixed weights."


def stretch(one: DataSummary, other: DataSummary) -> float:
    """The larger standard deviation of the ratings over the smaller."""
    narrow, wide = sorted((one.stddev, other.stddev))
    return wide / narrow if narrow else math.inf if wide else 1.0
