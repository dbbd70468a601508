"""Whether a new model is fit to replace the one that is serving."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..data.actions import Actions
from ..evaluation.report import Report
from ..evaluation.side_by_side import Scores, side_by_side
from ..evaluation.warnings import stretch
from ..kernels.threads import serial_blas
from .trained import Fit
from .warm_start import MOST_CHANGE_FOR_A_RANKER, BaseFit

# Held-out ratings. With fewer, a bad score may be chance.
_ENOUGH_RATINGS = 200
# Users or questions, likewise.
_ENOUGH_QUESTIONS = 30
# In standard errors. Every refit is judged, so chance must seldom reach this.
_CLEAR = 3.0
# So many users are asked at first, which is quick, and more only if the new model seems to be behind.
_USERS_ASKED = (100, 600)
# As a multiple of the baseline's RMSE. The margin keeps a near tie from holding a model back.
_WORSE_THAN_BIASES = 1.05
# The share by which the error may rise before it is a doubt, and before it is a fault.
_MORE_ERROR = (0.06, 0.12)
# The same for a fall in nDCG, which differs far more between honest models.
_LESS_NDCG = (0.25, 0.4)
# A model that does this share as well as the serving one did in its day has collapsed.
_COLLAPSE = 0.5
# Of the serving model's ratings. To replace or delete more is not how a site grows.
_REWRITTEN_SHARE = 0.25
# Of the ratings' standard deviation, with a new range. Less is the drift of a growing site.
_NEW_SCALE_STRETCH = 1.2


class Verdict(NamedTuple):
    """In plain sentences. A fault holds an automatic refit back, and a doubt is only a warning."""

    faults: list[str]
    doubts: list[str]

    def noted_in(self, report: Report) -> Report:
        return report.model_copy(update={"warnings": [*report.warnings, *self.faults, *self.doubts]})


class _Finding(NamedTuple):
    sentence: str
    is_fault: bool


def judge(candidate: Fit, serving: BaseFit | None, log: Actions) -> Verdict:
    """`log` is the one that the candidate's fit was given."""
    findings = list(_against_biases(candidate.report))
    if serving is not None and serving.changes:
        findings += _on_the_same_questions(candidate, serving, log)
        findings += _collapse_of_ratings(candidate.report, serving)
        findings += _collapse_of_lists(candidate.report, serving.fit.report)
        findings += _new_scale(candidate.report, serving.fit.report)
    return Verdict(
        faults=[each.sentence for each in findings if each.is_fault],
        doubts=[each.sentence for each in findings if not each.is_fault],
    )


def _against_biases(report: Report) -> Iterator[_Finding]:
    scores = report.validation
    if scores.ratings < _ENOUGH_RATINGS or scores.rmse is None or scores.baseline_rmse is None:
        return
    # Where biases alone are all but exact, a ratio of the two errors means nothing.
    if scores.rmse > _WORSE_THAN_BIASES * scores.baseline_rmse + 0.01 * report.data.stddev:
        yield _Finding(
            "It is clearly worse than biases alone, so other options would suit these ratings.", True
        )


def _on_the_same_questions(candidate: Fit, serving: BaseFit, log: Actions) -> Iterator[_Finding]:
    errors, ndcg = scores_beside(candidate, serving, log)
    before = serving.fit
    # On ratings without noise the errors are rounding, whose ratio means nothing.
    usual = max(float(errors[:, 0].sum()) / max(len(errors), 1), 0.1 * before.report.data.stddev)
    if (rise := _clear_mean(errors[:, 1] - errors[:, 0])) > _MORE_ERROR[0] * usual:
        old, new = errors.mean(axis=0)
        yield _Finding(
            f"On the same ratings of {len(errors):,} users, its mean error is {new:.3g}, where that of the "
            f"model before it is {old:.3g}.",
            rise > _MORE_ERROR[1] * usual,
        )
    # Both have seen the answers. A model of far less data remembers them far better, and rankers differ in
    # how far they lean on that memory: fixed weights by so much that they cannot be compared with a network.
    old_ranker, new_ranker = before.model.list_model.ranker, candidate.model.list_model.ranker
    is_comparable = serving.changed_share <= 1 and old_ranker.is_learned == new_ranker.is_learned
    if is_comparable and (fall := _clear_mean(ndcg[:, 0] - ndcg[:, 1])):
        (old, new), has_one_ranker = ndcg.mean(axis=0), old_ranker is new_ranker
        is_large = fall > _LESS_NDCG[1] * old
        if is_large or (has_one_ranker and fall > _LESS_NDCG[0] * old):
            yield _Finding(
                f"For the same {len(ndcg):,} users, its lists have an nDCG of {new:.3g}, where those of the "
                f"model before it have {old:.3g}.",
                is_large and (has_one_ranker or _falls_under_the_old_ranker(candidate, serving, log)),
            )


def _falls_under_the_old_ranker(candidate: Fit, serving: BaseFit, log: Actions) -> bool:
    """If so, the fall comes from the data, and not from how far a new ranker leans on memory."""
    if serving.changed_share > MOST_CHANGE_FOR_A_RANKER:
        return False
    lists = replace(candidate.model.list_model, ranker=serving.fit.model.list_model.ranker)
    swapped = candidate._replace(model=replace(candidate.model, list_model=lists))
    ndcg = scores_beside(swapped, serving, log).ndcg
    return bool(_clear_mean(ndcg[:, 0] - ndcg[:, 1]) * len(ndcg) > _LESS_NDCG[1] * ndcg[:, 0].sum())


def scores_beside(candidate: Fit, serving: BaseFit, log: Actions) -> Scores:
    """Only users whom the serving model knows are asked, so new accounts cannot vouch for themselves."""
    can_be_asked = (serving.user_rows >= 0) & (np.diff(log.user_starts) > 1)
    users = np.random.default_rng(0).permutation(np.flatnonzero(can_be_asked))
    pair = serving.fit.model.recommender(), candidate.model.recommender()
    with serial_blas():
        for count in _USERS_ASKED:
            scores = side_by_side(*pair, log, serving.item_rows, users[:count])
            if count >= len(users) or not _seems_behind(scores):
                break
    return scores


def _seems_behind(scores: Scores) -> bool:
    (old_error, new_error), (old_ndcg, new_ndcg) = (each.sum(axis=0) for each in scores)
    return bool(
        new_error > (1 + _MORE_ERROR[0] / 2) * old_error or new_ndcg < (1 - _LESS_NDCG[0] / 2) * old_ndcg
    )


def _clear_mean(losses: Floats) -> float:
    """Zero unless it is clearly positive."""
    if len(losses) < _ENOUGH_QUESTIONS or losses.mean() <= _CLEAR * losses.std() / np.sqrt(len(losses)):
        return 0.0
    return float(losses.mean())


def _collapse_of_ratings(report: Report, serving: BaseFit) -> Iterator[_Finding]:
    """Ratings that were scrambled are as hard for the serving model, so only its earlier score shows it."""
    before = serving.fit.report
    old, new = _explained(before), _explained(report)
    # A warm refit is scored on the new ratings alone, which may be those of a few odd users.
    if old is None or new is None or report.changes_since_cold_start:
        return
    fewest = min(before.validation.ratings, report.validation.ratings)
    if new < _COLLAPSE * old and old - new > _CLEAR * np.sqrt(2 / fewest):
        growth = report.data.ratings + report.data.events - before.data.ratings - before.data.events
        is_rewritten = serving.changes - growth > _REWRITTEN_SHARE * before.data.ratings
        yield _Finding(
            f"It explains {max(new, 0):.0%} of the variance of held-out ratings, where the model before it "
            f"explained {old:.0%}.{' Many ratings were replaced or deleted in between.' * is_rewritten}",
            is_rewritten,
        )


def _explained(report: Report) -> float | None:
    scores, spread = report.validation, report.data.stddev
    if scores.ratings < _ENOUGH_RATINGS or scores.rmse is None or not spread:
        return None
    return 1 - (scores.rmse / spread) ** 2


def _collapse_of_lists(report: Report, before: Report) -> Iterator[_Finding]:
    """A larger catalogue lowers every score, so the lead over the most popular items must have gone too."""
    old, new = before.lists, report.lists
    if old is None or new is None or min(old.questions, new.questions) < _ENOUGH_QUESTIONS:
        return
    has_lost_its_lead = new.model.ndcg * old.popular.ndcg < _COLLAPSE * old.model.ndcg * new.popular.ndcg
    if new.model.ndcg < _COLLAPSE * old.model.ndcg and has_lost_its_lead:
        yield _Finding(
            f"Its lists have an nDCG of {new.model.ndcg:.3g} on held-out actions, where those of the model "
            f"before it had {old.model.ndcg:.3g}. The latest actions may not be people's own.",
            False,
        )


def _new_scale(report: Report, before: Report) -> Iterator[_Finding]:
    old, new = before.data, report.data
    if min(old.ratings, new.ratings) < _ENOUGH_RATINGS or (old.min, old.max) == (new.min, new.max):
        return
    if stretch(old, new) > _NEW_SCALE_STRETCH:
        yield _Finding(
            f"Its ratings are on a scale of {new.min:g} to {new.max:g}, where those of the model before it "
            f"ran from {old.min:g} to {old.max:g}.",
            False,
        )
