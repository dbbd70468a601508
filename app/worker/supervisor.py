"""Keeps one worker process alive beside the API."""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..settings import Settings

STOP_SECONDS = 5
"""How long a worker gets to hand back its job."""

# -P keeps the current folder off the module path: it is the user's, and may hold anything.
_COMMAND = (sys.executable, "-P", "-m", "rankfill._app.cli", "worker", "--supervised")
# Seconds between restarts of a worker that keeps crashing. One that lives longer has recovered.
_LONGEST_PAUSE = 30

log = logging.getLogger("rankfill.worker")


@contextmanager
def supervised_worker(settings: Settings) -> Iterator[None]:
    """Run a worker for the length of the block, and start another whenever it dies.

    The worker stops when its standard input closes, as that also does when this process is killed.
    """
    stop = threading.Event()
    thread = threading.Thread(target=_supervise, args=(settings, stop), name="supervisor", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _supervise(settings: Settings, stop: threading.Event) -> None:
    environment = os.environ | settings.as_environment()
    pause = 0.0
    while not stop.wait(pause):
        started = time.monotonic()
        try:
            process = subprocess.Popen(_COMMAND, stdin=subprocess.PIPE, env=environment)
        except OSError as error:  # The shortage that killed the last worker may not be over.
            pause = _longer(pause)
            log.warning("A worker could not be started: %s. The next try is in %d s", error, pause)
            continue
        # Leaving the block closes the pipe and waits for the process.
        with process:
            while process.poll() is None and not stop.wait(0.2):
                pass
            if stop.is_set():
                _end(process)
                return
        crash_loop = time.monotonic() - started < _LONGEST_PAUSE
        pause = _longer(pause) if crash_loop else 1
        # A signal to the whole process group ends the worker first, which is no cause for alarm.
        level = logging.WARNING if process.returncode else logging.DEBUG
        log.log(level, "The worker ended with status %d. Another starts in %d s", process.returncode, pause)


def _longer(pause: float) -> float:
    return min(max(2 * pause, 1), _LONGEST_PAUSE)


def _end(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
