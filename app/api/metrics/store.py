"""The metrics of the store, the queue and the model. Each scrape reads them, so every process agrees."""

from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily, Metric

from ...errors import UnavailableError
from ...store.db.database import Database
from ...store.models.versions import StoredModel
from ...store.vitals import Vitals, read_vitals

_SCORES = {
    "rmse": "The active model's error on held-out ratings.",
    "baseline_rmse": "The error of user and item averages on the same ratings.",
    "coverage": "The share of held-out ratings inside their 90% interval.",
    "ndcg": "nDCG@10 of the active model's lists.",
    "popular_ndcg": "nDCG@10 of the most rated items.",
}


def store_metrics(database: Database) -> Iterator[Metric]:
    try:
        vitals = read_vitals(database)
    except UnavailableError:
        vitals = None
    yield _gauge("database_up", "Whether the database answered this scrape.", vitals is not None)
    if vitals:
        yield from _of_the_data(vitals)
        yield from _of_the_queue(vitals)
        if vitals.model:
            yield from _of_the_model(vitals, vitals.model)


def _of_the_data(vitals: Vitals) -> Iterator[Metric]:
    state = vitals.state
    yield _gauge("ratings", "Ratings in the store.", state.ratings)
    yield _gauge("events", "Events in the store.", state.events)
    yield _gauge("users", "Users with a rating or an event.", state.users)
    yield _gauge("items", "Items, hidden ones included.", state.items)
    yield CounterMetricFamily(
        "rankfill_rating_changes", "Ratings ever added, altered or removed.", state.rating_changes
    )
    yield CounterMetricFamily(
        "rankfill_event_changes", "Events ever added, altered or removed.", state.event_changes
    )


def _of_the_queue(vitals: Vitals) -> Iterator[Metric]:
    waits = [vitals.now - job.created_at for job in vitals.open_jobs if job.status == "queued"]
    yield _gauge("jobs_queued", "Jobs waiting for a worker.", len(waits))
    yield _gauge("jobs_running", "Jobs that a worker holds.", len(vitals.open_jobs) - len(waits))
    yield _gauge("job_wait_seconds", "The age of the oldest waiting job.", max(waits, default=0))
    failed = vitals.failed_refit
    yield _gauge("last_refit_failed", "Whether the last refit that ran to an end failed.", failed is not None)
    is_held = failed is not None and failed.model is not None
    yield _gauge("refit_held_back", "Whether it failed because its model was held back.", is_held)


def _of_the_model(vitals: Vitals, model: StoredModel) -> Iterator[Metric]:
    report, state = model.report, vitals.state
    labels = {"version": str(model.version), "algorithm": report["algorithm"]}
    yield InfoMetricFamily("rankfill_model", "The active model.", labels)
    yield _gauge("model_age_seconds", "The time since it was fitted.", vitals.now - model.trained_at)
    yield _gauge("model_fit_seconds", "How long its fit took.", report["seconds"])
    yield _gauge(
        "model_ratings_since_fit",
        "Ratings changed since its fit.",
        state.rating_changes - model.rating_changes,
    )
    yield _gauge(
        "model_events_since_fit", "Events changed since its fit.", state.event_changes - model.event_changes
    )
    yield _gauge("model_pinned", "Whether a rollback has paused automatic refits.", state.pinned)
    yield _gauge("model_warnings", "How many warnings its fit gave.", len(report["warnings"]))
    for name, meaning in _SCORES.items():
        if (score := report["validation"][name]) is not None:
            yield _gauge(f"model_{name}", meaning, score)


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"rankfill_{name}", meaning, value)
