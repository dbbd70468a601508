"""Predicted ratings."""

from typing import Annotated

from fastapi import Query

from ...fields import TextId, Timestamp
from ...limits import DEFAULT_PAGE, MAX_BATCH, MAX_OFFSET, MAX_PAGE
from ...serving.predictions import PredictionOptions
from ...serving.results import Predictions
from ..context import CurrentContext
from ..handling.declarations import reads
from ..handling.problems import invalid
from ..handling.routing import new_router
from ..schemas.answers import AT, EXPLAIN, PredictionRequest

router = new_router("answers")


@router.get("/v1/users/{user}/predictions")
def predict_for_user(
    user: TextId,
    context: CurrentContext,
    item: Annotated[list[TextId] | None, Query(max_length=MAX_BATCH)] = None,
    limit: Annotated[int | None, Query(ge=1, le=MAX_PAGE, description=f"{DEFAULT_PAGE} by default.")] = None,
    offset: Annotated[int | None, Query(ge=0, le=MAX_OFFSET)] = None,
    at: Annotated[Timestamp | None, Query(description=AT)] = None,
    explain: Annotated[bool, Query(description=EXPLAIN)] = False,
) -> Predictions:
    """For the given items in their order or, without `item`, for the unrated ones, highest first."""
    options = PredictionOptions(at, explain)
    if item is None:
        return context.answers.predict_unrated(user, limit or DEFAULT_PAGE, offset or 0, options)
    if limit is not None or offset is not None:
        raise invalid(
            [("query.item", "this cannot go with `limit` or `offset`, which page the unrated items")]
        )
    return context.answers.predict([(user, one) for one in item], options)


@router.post("/v1/predictions")
@reads
def predict(
    body: PredictionRequest,
    context: CurrentContext,
    explain: Annotated[bool, Query(description="As in the body.")] = False,
) -> Predictions:
    """For any pairs, in the order asked."""
    options = PredictionOptions([pair.at for pair in body.pairs], explain or body.explain)
    return context.answers.predict([(pair.user, pair.item) for pair in body.pairs], options)
