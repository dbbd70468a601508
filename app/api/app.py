"""The application, put together."""

import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing, suppress
from importlib.metadata import version

from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from rankfill._core.recommend.signals.table import LABELS
from rankfill._core.recommend.warm_up import warm_up_serving

from ..dashboard.pages import page_routes
from ..errors import RankfillError, UnavailableError
from ..settings import Settings
from ..store.db.database import Database
from ..store.live import read_head
from ..warming import Warming
from .context import Context
from .handling.problems import answer_with_problems
from .middleware.access import LoopbackOnly
from .middleware.observing import Observed
from .middleware.paths import KeepEncodedSlashes, UnderRootPath
from .openapi.document import DESCRIPTION, DocumentedApi
from .routes import (
    audiences,
    events,
    experiments,
    exports,
    health,
    imports,
    impressions,
    items,
    jobs,
    models,
    monitoring,
    placements,
    predictions,
    ratings,
    recommendations,
    users,
)
from .upkeep import upkeep

log = logging.getLogger("rankfill.api")

# Routes are tried in turn, so the busiest come first.
_ROUTERS = (
    recommendations.router,
    audiences.router,
    ratings.router,
    events.router,
    impressions.router,
    predictions.router,
    users.router,
    users.admin_router,
    imports.router,
    exports.router,
    items.router,
    items.admin_router,
    models.router,
    models.admin_router,
    jobs.router,
    placements.router,
    experiments.router,
    health.router,
    monitoring.router,
)


class _Application(DocumentedApi):
    def build_middleware_stack(self) -> ASGIApp:
        """These go outside what `add_middleware` can reach, so that a 500 passes through them too."""
        context: Context = self.state.context
        app = super().build_middleware_stack()
        if origins := context.settings.cors_origins:
            app = CORSMiddleware(
                app,
                allow_origins=origins.split(","),
                allow_methods=("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"),
                allow_headers=("Authorization", "X-Request-ID"),
                expose_headers=("Content-Disposition", "Location", "Retry-After", "X-Request-ID"),
            )
        context.metrics.expect_failures(self.routes)
        return Observed(app, context.metrics, logged=context.settings.logs_requests)


def create_app(settings: Settings, warm_up: Callable[[], None] = warm_up_serving) -> FastAPI:
    """The API on a store that has been migrated."""
    app = _Application(
        title="Rankfill",
        version=version("rankfill"),
        description=DESCRIPTION,
        lifespan=_lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.context = Context(settings, Database(settings.database_url), Warming(lambda _: warm_up()))
    # Not `include_router`, whose nesting has each request matched three times over.
    app.router.routes += [route for router in _ROUTERS for route in router.routes]
    app.router.routes += page_routes(settings, LABELS)
    answer_with_problems(app)
    if settings.root_path:
        app.add_middleware(UnderRootPath, settings.root_path)
    app.add_middleware(KeepEncodedSlashes)
    if not settings.has_keys:
        app.add_middleware(LoopbackOnly)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    context: Context = app.state.context
    with context.warming, context.database, closing(context.answers.replica), closing(context.writer):
        context.warming.start()
        with suppress(UnavailableError):
            # A new store takes its first writes at once. One with a model is ready when it can serve that.
            if read_head(context.database).active_model is not None:
                context.warming.wait()
            context.answers.replica.current_state()
        with suppress(RankfillError):  # Lists are served even if they cannot be recorded.
            context.ledger.open()
        with context.ledger, upkeep(context):
            log.info("The API is ready")
            yield
