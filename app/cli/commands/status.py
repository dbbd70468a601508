"""The commands status and rank, which report and change nothing."""

import json
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import typer

from ...errors import InvalidInputError, NotFoundError
from ...ingest.options import RatingOptions
from ..display import (
    AsJson,
    Cell,
    count_of,
    format_cell,
    print_json,
    print_table,
    progress_bar,
    say,
    warn,
)
from ..files import InputFile, existing_store, readable
from ..flags import errors_in_flags, in_flags, validated, with_flags
from ..options import DatabaseUrl

if TYPE_CHECKING:
    from rankfill._core.evaluation.report import ListValidation

    from ...serving.diagnostics import Diagnostics

# Open jobs are among the latest, so the rest need not be read.
_JOBS_LOOKED_AT = 50
# Keeps a line of the status short.
_MOST_NAMED = 6
_NO_RANK_OF_EVENTS = (
    "A rank is detected in ratings only. Events need none: use rankfill import-events, then rankfill train."
)
_SPLITS = {"time": "the latest actions", "random": "random actions"}


def status(as_json: AsJson = False, database_url: DatabaseUrl = None) -> None:
    """Show what the store holds, the active model, and the jobs under way."""
    from ...api.schemas.jobs import Job
    from ...serving.diagnostics import active_diagnostics
    from ...store.db.state import current_state
    from ...store.imports.staging import count_unfinished
    from ...store.jobs.queue import list_jobs

    model = None
    with existing_store(database_url, finish_imports=False) as (_, database):
        state, importing = current_state(database), count_unfinished(database)
        jobs = [Job.of(job) for job in list_jobs(database, _JOBS_LOOKED_AT) if job.is_open]
        with suppress(NotFoundError):
            model = active_diagnostics(database)
    counts = {"ratings": state.ratings, "events": state.events, "users": state.users, "items": state.items}
    if as_json:
        described = {
            "model": model and model.model_dump(mode="json"),
            "unfinished_imports": importing,
            "jobs": [job.model_dump(mode="json") for job in jobs],
        }
        return typer.echo(json.dumps({"database": str(database), **counts, **described}))
    say(f"{database}: " + ", ".join(count_of(count, noun[:-1]) for noun, count in counts.items()), "bold")
    if importing:
        say(f"Accepted, and not yet stored in full: {count_of(importing, 'import')}.")
    for job in jobs:
        say(f"Job {job.id} ({job.kind}): {job.stage or job.status}, {job.progress:.0%}")
    return print_model(model) if model else say("There is no model yet. `rankfill train` fits one.")


def print_model(model: "Diagnostics") -> None:
    scores, data = model.validation, model.data
    standing = "pinned" if model.pinned else "active" if model.active else "not active"
    worths = sorted(model.event_types, key=lambda each: -each.worth)
    rows: dict[str, Cell] = {
        "Model": f"{model.version} ({standing})",
        "Algorithm": model.algorithm if data.ratings else None,
        "Rank": f"{model.rank} ({model.rank_detection.rank} detected)" if data.ratings else None,
        "Regularization": model.regularization,
        "Fitted": f"{model.trained_at:%Y-%m-%d %H:%M} UTC, in {model.seconds:.1f} s",
        "Ratings": f"{data.ratings:,} fitted, {model.ratings_since_fit:,} changed since"
        if data.ratings or model.ratings_since_fit
        else None,
        "Events": f"{data.events:,} fitted" if data.events else None,
        "Their worth": _first([f"{each.type} {each.worth:.2f}" for each in worths]),
        "Latest RMSE": _about_latest(model),
        "RMSE": _beside(scores.rmse, {"biases alone": scores.baseline_rmse}),
        "90% intervals": None if scores.coverage is None else f"hold {scores.coverage:.0%}",
    }
    if model.lists is None:
        rows["nDCG@10"] = _beside(scores.ndcg, {"most popular": scores.popular_ndcg})
    else:
        rows |= _about_lists(model.lists)
    print_table(None, [row for row in rows.items() if row[1] is not None])
    for warning in model.warnings:
        warn(warning)


def _about_latest(model: "Diagnostics") -> str | None:
    if (latest := model.validation.latest) is None:
        return None
    origin = ", from an earlier fit" if "validation.latest" in model.carried_over else ""
    return f"{_beside(latest.rmse, {'biases alone': latest.baseline_rmse})}{origin}"


def _about_lists(lists: "ListValidation") -> dict[str, Cell]:
    others = {"popular": lists.popular.score, "trending": lists.trending.score if lists.trending else None}
    shares = [f"{each.signal} {each.share:.0%}" for each in lists.signals if each.share >= 0.01]
    return {
        "List score": _beside(lists.model.score, others),
        "Held out": f"{_SPLITS.get(lists.split, lists.split)}, in {count_of(lists.questions, 'question')}",
        "Ranker": lists.ranker,
        "Signals": _first(shares),
        "Coverage": f"{100 * lists.model.coverage:.3g}% of the catalogue is listed",
    }


def _beside(figure: float | None, others: dict[str, float | None]) -> str | None:
    known = ", ".join(f"{name}: {format_cell(other)}" for name, other in others.items() if other is not None)
    return None if figure is None else format_cell(figure) + f" ({known})" * bool(known)


def _first(parts: list[str]) -> str | None:
    more = len(parts) - _MOST_NAMED
    return ", ".join(parts[:_MOST_NAMED]) + f", and {more} more" * (more > 0) or None


@with_flags(RatingOptions, leaving_out=("dry_run", "list_column"))
def rank(file: InputFile, as_json: AsJson = False, **flags: Any) -> None:
    """Detect how many tastes stand out from noise in a ratings file. It uses no database."""
    from ...ingest.columns.other_kinds import ARE_EVENTS
    from ...ingest.readers.matrix import read_matrix

    options = validated(RatingOptions, flags)
    with readable(file) as path, errors_in_flags(), progress_bar("Reading") as progress:
        try:
            ratings, warnings = read_matrix(path, options, progress)
        except InvalidInputError as error:
            raise InvalidInputError(error.detail.replace(ARE_EVENTS, _NO_RANK_OF_EVENTS)) from error
        from rankfill._core.errors import FitError
        from rankfill._core.training.detection import detect_rank

        progress("Detecting", 0)
        try:
            found = detect_rank(ratings)
        except FitError as error:
            raise InvalidInputError(str(error)) from error
    for warning in warnings:
        warn(in_flags(warning.replace(ARE_EVENTS, _NO_RANK_OF_EVENTS)))
    if as_json:
        return print_json(found)
    reach = f"up to rank {found.detectable_rank}"
    if found.rank >= found.detectable_rank:
        reach += f"; about {count_of(found.ratings_for_next_rank, 'more rating')} would raise that by one"
    return print_table(
        None,
        [
            ("Rank", str(found.rank)),
            ("Eigenvalues", " ".join(f"{value:.3g}" for value in found.eigenvalues)),
            ("Density", f"{format_cell(found.density)} (threshold: {format_cell(found.threshold)})"),
            ("Detectable", reach),
        ],
    )
