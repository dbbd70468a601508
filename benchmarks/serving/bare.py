"""The yardstick: one FastAPI route that does nothing, run by the code that runs Rankfill's own server."""

import gc

from fastapi import FastAPI

from rankfill._app.api import server
from rankfill._app.settings import load_settings


def application() -> FastAPI:
    app = FastAPI()

    @app.get("/readyz")
    async def ready() -> dict[str, str]:
        return {"status": "ok"}

    gc.freeze()
    return app


if __name__ == "__main__":
    server.application = application
    settings = load_settings()
    server.run(settings, server.bind(settings))
