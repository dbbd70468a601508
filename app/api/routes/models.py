"""The active model, the kept versions and the algorithms."""

from typing import Annotated

from fastapi import Query, Response

from rankfill._core.solvers.registry import ALGORITHMS

from ...errors import DamagedModelError, NotFoundError
from ...serving.diagnostics import Diagnostics, active_diagnostics, diagnostics_of, list_diagnostics
from ...serving.tastes import Tastes, leading_tastes
from ...serving.versions import activate_version, factors_file
from ..context import CurrentContext
from ..handling.declarations import writes
from ..handling.paging import CurrentPage, Serial
from ..handling.problems import responses
from ..handling.routing import new_router
from ..schemas.models import Algorithm, Algorithms, Models

router = new_router("models")
admin_router = new_router("models", admin=True)

_NPZ = "application/octet-stream"


@router.get("/v1/model", responses=responses(NotFoundError))
def get_active_model(context: CurrentContext) -> Diagnostics:
    """The diagnostics of the model that answers. 404 before the first fit."""
    diagnostics = active_diagnostics(context.database)
    if fault := context.answers.replica.current_state()[0].fault:
        return diagnostics.model_copy(update={"warnings": [fault, *diagnostics.warnings]})
    return diagnostics


@router.get("/v1/model/tastes")
def list_tastes(
    context: CurrentContext,
    limit: Annotated[int, Query(ge=1, le=100, description="How many factors.")] = 4,
    k: Annotated[int, Query(ge=1, le=100, description="How many items at each end.")] = 5,
) -> Tastes:
    """The active model's leading factors, each with the well-known items at its two ends."""
    return leading_tastes(context.answers.replica.current_state()[0].view, limit, k)


@router.get("/v1/algorithms")
def list_algorithms() -> Algorithms:
    return Algorithms(
        algorithms=[
            Algorithm(name=entry.name, summary=entry.summary, options=entry.options.model_json_schema())
            for entry in ALGORITHMS.values()
        ]
    )


@admin_router.get("/v1/admin/models")
def list_models(page: CurrentPage, context: CurrentContext) -> Models:
    """The kept versions, newest first."""
    rows = list_diagnostics(context.database, page.rows_to_read, page.after)
    rows, cursor = page.cut(rows, lambda row: row.version)
    return Models(models=rows, next_cursor=cursor)


@admin_router.get("/v1/admin/models/{version}", responses=responses(NotFoundError))
def get_model(version: Serial, context: CurrentContext) -> Diagnostics:
    return diagnostics_of(context.database, version)


@admin_router.post(
    "/v1/admin/models/{version}/activate", responses=responses(NotFoundError, DamagedModelError)
)
@writes
def activate_model(version: Serial, context: CurrentContext) -> Diagnostics:
    """Roll back or forward. No refit that was asked for earlier will undo it.

    A version that answered before a newer one is pinned: automatic refits pause until a manual one.
    """
    activate_version(context.database, version)
    return diagnostics_of(context.database, version)


@admin_router.get(
    "/v1/admin/models/{version}/factors",
    response_class=Response,
    responses=responses(NotFoundError, DamagedModelError)
    | {200: {"content": {_NPZ: {"schema": {"type": "string", "format": "binary"}}}}},
)
def download_factors(version: Serial, context: CurrentContext) -> Response:
    """An .npz that loads without pickle.

    `U` (users × rank), `user_bias` and `user_ids` have a row for each user; `V`, `item_bias` and `item_ids`
    for each item. A rating is `mean + user_bias[u] + item_bias[i] + U[u] @ V[i]`, within `low` and `high`.
    """
    disposition = {"Content-Disposition": f'attachment; filename="rankfill-model-{version}.npz"'}
    return Response(factors_file(context.database, version), media_type=_NPZ, headers=disposition)
