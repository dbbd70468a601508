import logging
import signal
import sys
from contextlib import ExitStack, suppress
from typing import Annotated

import typer

from ..options import DatabaseUrl

log = logging.getLogger("rankfill")


def serve(
    host: Annotated[
        str | None, typer.Option(help="Anything but loopback needs a key.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, show_default="8000")] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="API processes.", show_default="1")] = None,
    no_worker: Annotated[
        bool, typer.Option("--no-worker", help="Leave the training to a `rankfill worker` elsewhere.")
    ] = False,
    demo: Annotated[
        bool, typer.Option("--demo", help="Use a throwaway store of synthetic films, already fitted.")
    ] = False,
    database_url: DatabaseUrl = None,
) -> None:
    """Migrate, then run the API and a training worker."""
    from ...api import server
    from ...logs import start_logging
    from ...settings import load_settings
    from ...store.db.schema import open_database
    from ...worker.requests import first_algorithm
    from ...worker.supervisor import supervised_worker

    if demo and database_url:
        raise typer.BadParameter("the demo has a store of its own", param_hint="--database-url")
    settings = load_settings(host=host, port=port, workers=workers, database_url=database_url)
    first_algorithm(settings)
    start_logging(settings)
    # Uvicorn drains and then raises the signal again, which by default would skip the cleaning up.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        listener = stack.enter_context(server.bind(settings))
        if demo:
            from ..demo.store import banner, demo_store

            settings = settings.model_copy(update={"database_url": stack.enter_context(demo_store())})
            typer.echo(banner(server.base_url(settings), settings.has_keys))
        with open_database(settings.database_url) as database:
            log.info("Starting on %s with the store %s", server.base_url(settings), database)
        if not no_worker:
            stack.enter_context(supervised_worker(settings))
        server.run(settings, listener)
