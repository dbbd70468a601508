"""Lists of items: for a person, or like an item."""

from typing import Annotated

from fastapi import Query

from ...errors import NotFoundError
from ...limits import MAX_BATCH, MAX_K, MAX_OFFSET, MAX_TAGS
from ...serving.answers import ListRequest
from ...serving.results import Recommendations, SimilarItems
from ..context import CurrentContext
from ..handling.declarations import fast_path, reads
from ..handling.problems import responses
from ..handling.routing import new_router
from ..schemas import answers as schemas
from ..schemas.fields import Tag, TextId
from .ratings import check_range

router = new_router("answers")

_K = Annotated[int, Query(ge=1, le=MAX_K, description=schemas.K)]
_Tags = Annotated[list[Tag] | None, Query(max_length=MAX_TAGS, description=schemas.TAG)]


@router.get("/v1/users/{user}/recommendations")
@fast_path
async def recommend_for_user(
    user: TextId,
    context: CurrentContext,
    k: _K = 10,
    offset: Annotated[int, Query(ge=0, le=MAX_OFFSET, description=schemas.OFFSET)] = 0,
    order: Annotated[schemas.Order, Query(description=schemas.ORDER)] = "relevance",
    tag: _Tags = None,
    exclude: Annotated[list[TextId] | None, Query(max_length=MAX_BATCH, description=schemas.EXCLUDE)] = None,
    explain: Annotated[bool, Query(description=schemas.EXPLAIN)] = False,
) -> Recommendations:
    """The best items that the user has not rated. An unknown user gets the popular ones."""
    query = ListRequest(
        user, k=k, offset=offset, order=order, tags=tag or (), exclude=exclude, explain=explain
    )
    return await context.read(lambda answers: answers.recommend(query))


@router.post("/v1/recommendations")
@reads
def recommend(body: schemas.RecommendationRequest, context: CurrentContext) -> Recommendations:
    """The same for a visitor's unsaved ratings, or among given candidates."""
    unsaved = body.ratings or []
    check_range(context.settings, (row.rating for row in unsaved), lambda n: f"body.ratings[{n}]")
    query = ListRequest(
        user=body.user,
        ratings={row.item: row.rating for row in unsaved},
        k=body.k,
        offset=body.offset,
        order=body.order,
        tags=body.tag,
        exclude=body.exclude,
        candidates=body.candidates,
        explain=body.explain,
    )
    return context.answers.recommend(query)


@router.get("/v1/items/{item}/similar", responses=responses(NotFoundError))
@fast_path
async def list_similar_items(
    item: TextId, context: CurrentContext, k: _K = 10, tag: _Tags = None
) -> SimilarItems:
    """The items that the same people pick and like."""
    return await context.read(lambda answers: answers.similar(item, k, tag or ()))
