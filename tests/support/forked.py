"""Real processes that run a command such as `rankfill`, but are forked from one that has done the importing.

That spares each some three seconds, and lets a test shrink the constants that it would have to wait for.
"""

import multiprocessing
import os
import resource
import sys
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import MappingProxyType
from unittest.mock import patch

import psutil

from tests.support.api import wait_until
from tests.support.server import COMMAND, Process, Server, environment

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([__name__, "tests.support.warm"])
_MAIN_MODULES = {"rankfill": "rankfill._app.cli.main", "dask": "dask.__main__"}


class _Fork(_FORKS.Process):
    """With as much of `subprocess.Popen` as `Process` uses."""

    @property
    def returncode(self):
        return self.exitcode

    def poll(self):
        return self.exitcode

    def wait(self, timeout=None):
        self.join(timeout)
        return self.exitcode


def _run(folder, command, env, log, constants):
    os.setsid()
    threading.Thread(target=_end_with_the_tests, daemon=True).start()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env, TMPDIR=str(folder))
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(output, stream)
    for path, value in constants.items():
        module, _, name = f"rankfill._app.{path}".rpartition(".")
        patch.object(import_module(module), name, value).start()
    sys.argv = command
    sys.exit(import_module(_MAIN_MODULES[Path(command[0]).name]).main())


def _end_with_the_tests():
    multiprocessing.parent_process().join()
    os._exit(1)


class Forked(Process):
    _constants = MappingProxyType({})

    def _start(self, folder, command, env):
        fork = _Fork(target=_run, args=(folder, command, env, self._log, dict(self._constants)))
        with patch.dict(os.environ, PYTHONPATH=str(Path(__file__).parents[2])):
            fork.start()
        wait_until(lambda: fork.exitcode is not None or _leads_a_group(fork.pid))
        return fork

    def cap_memory(self, more_bytes):
        """From now on, an allocation fails once the process has taken this much more."""
        process = psutil.Process(self.process.pid)
        process.rlimit(
            resource.RLIMIT_DATA, (process.memory_info().data + more_bytes, resource.RLIM_INFINITY)
        )


def _leads_a_group(pid):
    with suppress(ProcessLookupError):
        return os.getpgid(pid) == pid


class Replica(Forked, Server):
    """`rankfill serve --no-worker`. `constants` has entries such as `"api.server.IDLE_SECONDS": 1`."""

    def __init__(self, folder, constants=None, **settings):
        self._constants = constants or {}
        super().__init__(folder, "--no-worker", **settings)


class Worker(Forked):
    def __init__(self, folder, constants=None, **settings):
        self._constants = constants or {}
        super().__init__(folder, [COMMAND, "worker"], environment(**settings))
