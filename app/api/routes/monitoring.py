"""How the service stands, for Prometheus and for a program that has just been given a key."""

from collections.abc import Iterable

from fastapi import Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, Metric, generate_latest
from pydantic import BaseModel, Field

from ...store.db.state import read_state
from ...store.ratings.extremes import rating_range
from ..caller import CurrentCaller
from ..context import Context, CurrentContext
from ..handling.routing import new_router
from ..metrics.loop import loop_metrics
from ..metrics.store import store_metrics

router = new_router("health")


class Status(BaseModel):
    admin: bool = Field(description="Whether the caller may use the admin routes.", examples=[True])
    model: int | None = Field(description="The active version. Null before the first fit.", examples=[3])
    lowest_rating: float | None = Field(
        description="With `highest_rating`, the range of the stored ratings. Null if there are none.",
        examples=[1.0],
    )
    highest_rating: float | None = Field(examples=[5.0])


class _Scrape:
    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> Iterable[Metric]:
        return [
            *self._context.metrics.collect(),
            *store_metrics(self._context.database),
            *loop_metrics(self._context.ledger),
        ]


@router.get("/v1/status")
def get_status(caller: CurrentCaller, context: CurrentContext) -> Status:
    """What the caller's key opens, whether there is a model, and the scale of the ratings."""
    with context.database.reading() as connection:
        state = read_state(connection)
        lowest, highest = rating_range(connection, state)
    return Status(
        admin=caller.is_admin,
        model=state.active_model,
        lowest_rating=lowest,
        highest_rating=highest,
    )


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(context: CurrentContext) -> Response:
    """In Prometheus's text format. It answers also while the database does not."""
    return Response(generate_latest(_Scrape(context)), media_type=CONTENT_TYPE_PLAIN_0_0_4)
