"""Experiments: whether one way of making a placement's lists does better than another."""

from pydantic import Field

from ...errors import ConflictError, NotFoundError
from ...fields import Body, Name
from ...serving.loop import experiments
from ...serving.loop.experiments import Experiment, Experiments, NewExperiment
from ..context import CurrentContext
from ..handling.declarations import writes
from ..handling.paging import CurrentPage
from ..handling.problems import responses
from ..handling.routing import new_router

router = new_router("experiments", admin=True)


class ExperimentStop(Body):
    adopt: Name | None = Field(
        default=None, description="An arm, whose settings are laid over the placement's.", examples=["taste"]
    )


@router.post("/v1/admin/experiments", responses=responses(ConflictError))
@writes
def start_experiment(body: NewExperiment, context: CurrentContext) -> Experiment:
    """409 if the placement has one running, or the name is taken."""
    return experiments.start(context.ledger, context.answers.view(), body)


@router.get("/v1/admin/experiments")
def list_experiments(page: CurrentPage, context: CurrentContext) -> Experiments:
    """Newest first, each with its results."""
    return experiments.read_page(context.ledger, page.limit, page.after)


@router.get("/v1/admin/experiments/{name}", responses=responses(NotFoundError))
def get_experiment(name: Name, context: CurrentContext) -> Experiment:
    """Its results are at most five seconds behind, and may be read as often as you like."""
    return experiments.read(context.ledger, name)


@router.post("/v1/admin/experiments/{name}/stop", responses=responses(NotFoundError, ConflictError))
@writes
def stop_experiment(name: Name, context: CurrentContext, body: ExperimentStop | None = None) -> Experiment:
    """Freeze its results. A retry is safe."""
    return experiments.stop(context.ledger, name, body.adopt if body else None)
