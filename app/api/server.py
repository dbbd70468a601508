"""Serving the application, in one process or several."""

import gc
import logging
import multiprocessing
import os
import signal
import socket
import threading
from tempfile import TemporaryDirectory

import uvicorn
from fastapi import FastAPI
from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors import Multiprocess

from ..errors import SetupError
from ..logs import log_config
from ..settings import Settings, load_settings
from .metrics.folder import METRICS_FOLDER
from .middleware.access import is_loopback
from .protocol import BoundedHttp

DRAIN_SECONDS = 20
"""How long requests that are under way may take after a SIGTERM."""

IDLE_SECONDS = 75
"""Longer than the usual idle timeout of a proxy, which would otherwise reuse a closing connection."""

# Python's 700 are fewer than a few requests hold at once, so it would keep searching those for garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 5000


def bind(settings: Settings) -> socket.socket:
    """Take the port before anything else starts. Connections are refused until the API is ready."""
    if not settings.has_keys and not is_loopback(settings.host):
        raise SetupError(
            f"Listening on {settings.host} takes a key. Set RANKFILL_API_KEY and RANKFILL_ADMIN_KEY."
        )
    listener = socket.socket(socket.AF_INET6 if ":" in settings.host else socket.AF_INET)
    try:
        if os.name == "posix":  # On Windows the option would let two servers share the port.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        listener.bind((settings.host, settings.port))
    except OSError as error:
        listener.close()
        raise SetupError(
            f"Cannot listen on {base_url(settings)}: {error.strerror}. Choose another with --host or --port."
        ) from error
    return listener


def base_url(settings: Settings) -> str:
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    return f"http://{host}:{settings.port}"


def run(settings: Settings, listener: socket.socket) -> None:
    """Serve until SIGTERM or Ctrl-C, and let the requests that are under way finish."""
    os.environ.update(settings.as_environment())
    config = uvicorn.Config(
        f"{__name__}:{application.__name__}",
        factory=True,
        workers=settings.workers,
        lifespan="on",
        http=BoundedHttp,
        ws="none",
        log_config=log_config(settings),
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=DRAIN_SECONDS,
        timeout_keep_alive=IDLE_SECONDS,
        timeout_worker_healthcheck=60,
    )
    if settings.workers > 1:
        supervisor = Multiprocess(config, [listener])
        with TemporaryDirectory(prefix="rankfill-metrics-", ignore_cleanup_errors=True) as folder:
            os.environ[METRICS_FOLDER] = folder
            supervisor.run()
        if any(process.exitcode == STARTUP_FAILURE for process in supervisor.processes):
            raise SetupError("An API process failed to start. The log above says why.")
    else:
        # One that is inherited holds some other program's counts.
        os.environ.pop(METRICS_FOLDER, None)
        uvicorn.Server(config).run([listener])


def application() -> FastAPI:
    """What each server process builds for itself. Only they need to import the routes and numba."""
    if multiprocessing.parent_process():
        logging.captureWarnings(True)  # Uvicorn has passed on the rest of the log's set-up.
        threading.Thread(target=_stop_with_parent, name="parent", daemon=True).start()
    from rankfill._core.recommend.warm_up import warm_up_serving

    from .app import create_app

    def warm_up() -> None:
        warm_up_serving()  # Before the freeze, since Numba imports much of itself only now.
        # Or else each full collection would walk all the libraries' objects in the middle of some request.
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)

    return create_app(load_settings(), warm_up)


def _stop_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
