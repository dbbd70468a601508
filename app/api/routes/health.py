"""Probes for an orchestrator. They need no key."""

from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from ...errors import ForbiddenError, OverloadedError, UnavailableError
from ..caller import Caller
from ..context import CurrentContext
from ..handling.head import RouteWithHead
from ..handling.problems import responses
from ..handling.routing import operation_id

router = APIRouter(
    tags=["health"],
    route_class=RouteWithHead,
    generate_unique_id_function=operation_id,
    responses=responses(ForbiddenError),
)


class Health(BaseModel):
    status: Literal["ok"]


@router.get("/healthz")
async def check_liveness() -> Health:
    """The process answers. The database is not asked, since a restart would not bring that back."""
    return Health(status="ok")


@router.get("/readyz", responses=responses(OverloadedError, UnavailableError))
async def check_readiness(context: CurrentContext) -> Health:
    """The database answers and takes writes, and the active model, if there is one, is loaded."""
    with context.admission.place(Caller(), writes=False):
        await run_in_threadpool(context.database.check_writable)
        await run_in_threadpool(context.answers.replica.current_state)
    return Health(status="ok")
