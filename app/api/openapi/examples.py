"""Whole examples for the OpenAPI document, where a schema's fields give none. The figures are made up."""

from typing import Any

PATH_PARAMETERS = {"user": "ada", "item": "alien", "id": 7, "version": 3, "name": "home"}

_DIAGNOSTICS = {
    "version": 3,
    "active": True,
    "pinned": False,
    "trained_at": "2024-01-31T12:00:00Z",
    "ratings_since_fit": 120,
    "events_since_fit": 450,
    "changes_since_cold_start": 0,
    "request": {"algorithm": "als", "rank": "auto", "regularization": "auto", "biases": True, "seed": 0},
    "algorithm": "als",
    "rank": 2,
    "regularization": 8.5,
    "seconds": 1.4,
    "data": {
        "ratings": 40000,
        "events": 90000,
        "users": 1600,
        "items": 400,
        "mean": 3.5,
        "stddev": 1.1,
        "min": 1,
        "max": 5,
    },
    "rank_detection": {
        "rank": 2,
        "beta": 0.14,
        "eigenvalues": [-0.31, -0.12, 0.01, 0.02],
        "density": 50.0,
        "threshold": 2.97,
        "detectable_rank": 47,
        "ratings_for_next_rank": 110,
    },
    "validation": {
        "ratings": 4000,
        "rmse": 0.82,
        "mae": 0.64,
        "baseline_rmse": 0.95,
        "baseline_mae": 0.75,
        "coverage": 0.9,
        "ndcg": 0.27,
        "popular_ndcg": 0.12,
        "calibration": [{"nominal": 0.5, "observed": 0.51}, {"nominal": 0.9, "observed": 0.9}],
        "by_activity": [
            {"min_ratings": 5, "max_ratings": 19, "held_out": 900, "rmse": 0.9, "baseline_rmse": 0.99}
        ],
    },
    "convergence": {"sweeps": 3, "converged": True, "train_rmse": [0.81, 0.76, 0.75]},
    "lists": {
        "split": "time",
        "questions": 1200,
        "ranker": "learned",
        "model": {"score": 0.26, "ndcg": 0.27, "penalty": 0.01, "coverage": 0.8},
        "popular": {"score": 0.1, "ndcg": 0.12, "penalty": 0.02, "coverage": 0.06},
        "trending": {"score": 0.14, "ndcg": 0.16, "penalty": 0.02, "coverage": 0.2},
        "signals": [
            {"signal": "transitions", "share": 0.45},
            {"signal": "item_weights", "share": 0.35},
            {"signal": "trend", "share": 0.2},
        ],
    },
    "event_types": [
        {"type": "purchase", "worth": 1.6, "amount_power": 0.2},
        {"type": "view", "worth": 0.7, "amount_power": 0.0},
    ],
    "events_inform_ratings": True,
    "time_informs_ratings": False,
    "carried_over": [],
    "warnings": [],
}


def _import_of(row: dict[str, Any], *roles: str) -> dict[str, Any]:
    columns = [{"position": n, "name": role, "role": role} for n, role in enumerate(roles, start=1)]
    return {
        "accepted": 1,
        "superseded": 0,
        "skipped": 0,
        "new": 1,
        "existing": 0,
        "looks_like": None,
        "problems": [],
        "errors": [],
        "warnings": [],
        "summary": "; ".join(f"{role} {role!r}" for role in roles),
        "dry_run": False,
        "detected": {"format": "delimited", "encoding": "utf-8", "delimiter": ",", "columns": columns},
        "preview": [row],
    }


SCHEMAS = {
    "Diagnostics": _DIAGNOSTICS,
    "RatingImport": _import_of(
        {"user": "ada", "item": "alien", "rating": 4.5, "timestamp": None, "title": None},
        *("user", "item", "rating"),
    ),
    "UserImport": _import_of({"user": "ada", "properties": {"country": "NZ"}}, "user", "property"),
    "ItemImport": _import_of(
        {"item": "alien", "title": "Alien (1979)", "tags": None, "hidden": None}, *("item", "title")
    )
    | {"hidden": 0},
}
