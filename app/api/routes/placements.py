"""Placements: the spots where lists are shown."""

from datetime import date
from typing import Annotated

from fastapi import Query

from ...errors import ConflictError, NotFoundError
from ...fields import Name
from ...serving.loop import placements
from ...serving.loop.placements import Placement, Placements
from ...serving.loop.reports import PlacementReport, report_on
from ...serving.loop.settings import PlacementSettings
from ...store.placements import placements as stored
from ..context import CurrentContext
from ..handling.declarations import writes
from ..handling.problems import responses
from ..handling.routing import new_router

router = new_router("placements", admin=True)


@router.get("/v1/admin/placements")
def list_placements(context: CurrentContext) -> Placements:
    return placements.read_all(context.database)


@router.get("/v1/admin/placements/{name}", responses=responses(NotFoundError))
def get_placement(name: Name, context: CurrentContext) -> Placement:
    return placements.read(context.database, name)


@router.put("/v1/admin/placements/{name}")
@writes
def replace_placement(
    name: Name, context: CurrentContext, body: PlacementSettings | None = None
) -> Placement:
    """Create the placement, or replace all of its settings. Its lists, totals and learning stay."""
    return placements.put(context.database, context.answers.view(), name, body or PlacementSettings())


@router.delete("/v1/admin/placements/{name}", status_code=204, responses=responses(ConflictError))
@writes
def delete_placement(name: Name, context: CurrentContext) -> None:
    """Delete the placement with its lists and totals. 409 while an experiment runs on it."""
    stored.delete_placement(context.database, name)


@router.get("/v1/admin/placements/{name}/report", responses=responses(NotFoundError))
def get_placement_report(
    name: Name,
    context: CurrentContext,
    first: Annotated[date | None, Query(alias="from", description="The first day, in UTC.")] = None,
    last: Annotated[date | None, Query(alias="to", description="The last day, which is included.")] = None,
) -> PlacementReport:
    """What its lists were credited with, at most five seconds behind. Credit is not cause."""
    return report_on(context.ledger, name, first, last)
