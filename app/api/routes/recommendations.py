"""Lists of items: for a person, or like an item."""

from typing import Annotated

from fastapi import Query

from ...errors import NotFoundError
from ...limits import MAX_BATCH, MAX_EVENT_TYPES, MAX_K, MAX_OFFSET, MAX_TAGS
from ...serving.requests import ListRequest, Order, Shaping, UnsavedEvent
from ...serving.results import Recommendations, SimilarItems
from ..context import CurrentContext
from ..handling.declarations import fast_path, reads
from ..handling.problems import responses
from ..handling.routing import new_router
from ..schemas import answers as schemas
from ..schemas.fields import EventType, Tag, TextId
from .ratings import check_range

router = new_router("answers")

_K = Annotated[int, Query(ge=1, le=MAX_K, description=schemas.K)]
_Tags = Annotated[list[Tag] | None, Query(max_length=MAX_TAGS, description=schemas.TAG)]
_Filter = Annotated[str | None, Query(description=schemas.FILTER)]
_Cap = Annotated[str | None, Query(description=schemas.CAP)]
_Diversity = Annotated[float, Query(ge=0, le=1, description=schemas.DIVERSITY)]
_WithProperties = Annotated[bool, Query(description=schemas.WITH_PROPERTIES)]


@router.get("/v1/users/{user}/recommendations")
@fast_path
async def recommend_for_user(
    user: TextId,
    context: CurrentContext,
    k: _K = 10,
    offset: Annotated[int, Query(ge=0, le=MAX_OFFSET, description=schemas.OFFSET)] = 0,
    order: Annotated[Order, Query(description=schemas.ORDER)] = "relevance",
    tag: _Tags = None,
    exclude: Annotated[list[TextId] | None, Query(max_length=MAX_BATCH, description=schemas.EXCLUDE)] = None,
    explain: Annotated[bool, Query(description=schemas.EXPLAIN)] = False,
    allow_seen: Annotated[
        list[EventType] | None, Query(max_length=MAX_EVENT_TYPES, description=schemas.ALLOW_SEEN)
    ] = None,
    filter: _Filter = None,
    cap: _Cap = None,
    diversity: _Diversity = 0,
    with_properties: _WithProperties = False,
) -> Recommendations:
    """The best items that the user has not rated or seen. An unknown user gets the popular ones."""
    query = ListRequest(
        user,
        k=k,
        offset=offset,
        order=order,
        tags=tag or (),
        exclude=exclude,
        allow_seen=allow_seen or (),
        shaping=Shaping(filter, cap, diversity, with_properties),
        explain=explain,
    )
    return await context.read(lambda answers: answers.recommend(query))


@router.post("/v1/recommendations")
@reads
def recommend(body: schemas.RecommendationRequest, context: CurrentContext) -> Recommendations:
    """The same for a visitor's unsaved ratings and events, among given candidates, or with boosts."""
    unsaved = body.ratings or []
    check_range(context.settings, (row.rating for row in unsaved), lambda n: f"body.ratings[{n}]")
    query = ListRequest(
        user=body.user,
        ratings={row.item: row.rating for row in unsaved},
        events=[UnsavedEvent(row.item, row.type, row.value, row.timestamp) for row in body.events],
        k=body.k,
        offset=body.offset,
        order=body.order,
        tags=body.tag,
        exclude=body.exclude,
        candidates=body.candidates,
        allow_seen=body.allow_seen,
        boosts=[(boost.filter, boost.factor) for boost in body.boost],
        shaping=Shaping(body.filter, body.cap, body.diversity, body.with_properties),
        explain=body.explain,
    )
    return context.answers.recommend(query)


@router.get("/v1/items/{item}/similar", responses=responses(NotFoundError))
@fast_path
async def list_similar_items(
    item: TextId,
    context: CurrentContext,
    k: _K = 10,
    tag: _Tags = None,
    filter: _Filter = None,
    cap: _Cap = None,
    diversity: _Diversity = 0,
    with_properties: _WithProperties = False,
) -> SimilarItems:
    """The items that the same people pick and like, or that the catalogue describes alike."""
    shaping = Shaping(filter, cap, diversity, with_properties)
    return await context.read(lambda answers: answers.similar(item, k, tag or (), shaping))
