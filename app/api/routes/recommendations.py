"""Lists of items: for a person, like an item, or to go with one."""

from ...errors import NotFoundError
from ...fields import TextId
from ...serving.rendering import ListAnswer
from ...serving.requests import ListRequest, UnsavedEvent
from ...serving.results import Recommendations, SimilarItems
from ..caller import Caller, CurrentCaller
from ..context import CurrentContext
from ..handling import tokens
from ..handling.declarations import fast_path, for_browsers, reads
from ..handling.problems import responses
from ..handling.routing import new_router
from ..schemas import answers as schemas
from ..schemas.list_queries import SimilarListParameters, TogetherListParameters, UserListParameters
from .ratings import check_range

router = new_router("answers")


@router.get("/v1/users/{user}/recommendations", response_model=Recommendations)
@fast_path
@for_browsers
async def recommend_for_user(
    user: TextId, asked: UserListParameters, caller: CurrentCaller, context: CurrentContext
) -> ListAnswer:
    """The best items that the user has not rated or seen. An unknown user gets the popular ones."""
    request = _as_allowed(ListRequest(user, asked.options), caller)
    return await context.make_list(request)


@router.post("/v1/recommendations")
@reads
@for_browsers
def recommend(
    body: schemas.RecommendationRequest, caller: CurrentCaller, context: CurrentContext
) -> Recommendations:
    """The same for a visitor's unsaved ratings and events, among given candidates, or with boosts."""
    unsaved = body.ratings or []
    check_range(context.settings, (row.rating for row in unsaved), lambda n: f"body.ratings[{n}]")
    ratings = {row.item: row.rating for row in unsaved}
    events = [UnsavedEvent(row.item, row.type, row.value, row.timestamp) for row in body.events]
    return context.answers.recommend(_as_allowed(ListRequest(body.user, body, ratings, events), caller))


@router.get("/v1/items/{item}/similar", response_model=SimilarItems, responses=responses(NotFoundError))
@fast_path
@for_browsers
async def list_similar_items(
    item: TextId, asked: SimilarListParameters, caller: CurrentCaller, context: CurrentContext
) -> ListAnswer:
    """The items that the same people pick and like, or that the catalogue describes alike."""
    request = _as_allowed(ListRequest(asked.user, asked.options, similar_to=item), caller)
    return await context.make_list(request)


@router.get("/v1/items/{item}/together", response_model=Recommendations, responses=responses(NotFoundError))
@fast_path
@for_browsers
async def list_items_together(
    item: TextId, asked: TogetherListParameters, caller: CurrentCaller, context: CurrentContext
) -> ListAnswer:
    """What people take with the item: its complements, where similar items are its substitutes."""
    request = _as_allowed(ListRequest(asked.user, asked.options, together_with=item), caller)
    return await context.make_list(request)


def _as_allowed(request: ListRequest, caller: Caller) -> ListRequest:
    options = request.options
    if caller.browser_user is not None:
        given = options.model_fields_set - ({"placement"} if options.placement is None else set())
        tokens.check_list(caller.browser_user, request.user, given, request.events)
        request = request._replace(by_browser=True)
    if caller.wants_no_body:
        request = request._replace(options=options.model_copy(update={"record": False}))
    return request
