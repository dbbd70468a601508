"""A real Dask scheduler and worker processes on loopback, started with the compose file's own commands."""

import os
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import yaml
from distributed import Client

from tests.support.forked import Forked
from tests.support.server import COMMAND, Process, free_port

_SERVICES = yaml.safe_load((Path(__file__).parents[2] / "docker-compose.yml").read_text())["services"]
# Dask would sample every thread's stack a hundred times a second, for a dashboard that nobody opens.
_FRUGAL = {"OPENBLAS_NUM_THREADS": "1", "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}


class DaskCluster(NamedTuple):
    address: str
    scheduler: Process
    workers: list[Process]


@contextmanager
def dask_cluster(folder, workers=2, kind=Forked):
    """With `kind=Process` the workers start with nothing imported, as in production, which takes seconds."""
    port = str(free_port())
    address = f"tcp://127.0.0.1:{port}"

    def start(service, *more):
        [program], arguments = _SERVICES[service]["entrypoint"], _SERVICES[service]["command"]
        arguments = [word.replace("dask-scheduler", "127.0.0.1").replace("8786", port) for word in arguments]
        command = [
            str(Path(COMMAND).with_name(program)),
            *arguments,
            "--dashboard-address",
            "127.0.0.1:0",
            *more,
        ]
        return stack.enter_context(kind(folder, command, os.environ | _FRUGAL))

    with ExitStack() as stack:
        scheduler = start("dask-scheduler")
        flags = "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--local-directory", str(folder)
        processes = [start("dask-worker", *flags) for _ in range(workers)]
        with Client(address, timeout=120, set_as_default=False) as client:
            if workers:
                client.wait_for_workers(workers, timeout=120)
        yield DaskCluster(address, scheduler, processes)
