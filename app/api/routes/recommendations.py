"""Lists of items: for a person, or like an item."""

from ...errors import NotFoundError
from ...fields import TextId
from ...serving.requests import ListRequest, UnsavedEvent
from ...serving.results import Recommendations, SimilarItems
from ..context import CurrentContext
from ..handling.declarations import fast_path, reads
from ..handling.problems import responses
from ..handling.routing import new_router
from ..schemas import answers as schemas
from ..schemas.list_queries import SimilarListParameters, UserListParameters
from .ratings import check_range

router = new_router("answers")


@router.get("/v1/users/{user}/recommendations")
@fast_path
async def recommend_for_user(
    user: TextId, asked: UserListParameters, context: CurrentContext
) -> Recommendations:
    """The best items that the user has not rated or seen. An unknown user gets the popular ones."""
    request = ListRequest(user, asked.options)
    return await context.read(lambda answers: answers.recommend(request))


@router.post("/v1/recommendations")
@reads
def recommend(body: schemas.RecommendationRequest, context: CurrentContext) -> Recommendations:
    """The same for a visitor's unsaved ratings and events, among given candidates, or with boosts."""
    unsaved = body.ratings or []
    check_range(context.settings, (row.rating for row in unsaved), lambda n: f"body.ratings[{n}]")
    ratings = {row.item: row.rating for row in unsaved}
    events = [UnsavedEvent(row.item, row.type, row.value, row.timestamp) for row in body.events]
    return context.answers.recommend(ListRequest(body.user, body, ratings, events))


@router.get("/v1/items/{item}/similar", responses=responses(NotFoundError))
@fast_path
async def list_similar_items(
    item: TextId, asked: SimilarListParameters, context: CurrentContext
) -> SimilarItems:
    """The items that the same people pick and like, or that the catalogue describes alike."""
    request = ListRequest(options=asked.options, similar_to=item)
    return await context.read(lambda answers: answers.similar(request))
