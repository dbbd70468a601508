"""Server processes on loopback."""

import io
import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import pyarrow as pa
import pyarrow.csv

from benchmarks.results import timed

RANKFILL = (sys.executable, "-m", "rankfill._app.cli")
BARE = (sys.executable, "-P", str(Path(__file__).with_name("bare.py")))


class Server(NamedTuple):
    port: int
    process: psutil.Process

    def call(self, method: str, path: str, body: Any = None) -> Any:
        """A body of bytes is a file, and any other is sent as JSON."""
        with closing(HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request(method, path, body if isinstance(body, bytes | None) else json.dumps(body))
            response = connection.getresponse()
            if response.status >= 300:
                raise RuntimeError(f"{method} {path}: {response.status} {response.read().decode()}")
            return json.load(response)

    def upload(self, kind: str, table: pa.Table) -> float:
        """Import ratings or events as CSV. Returns the seconds that the request took."""
        pyarrow.csv.write_csv(table, file := io.BytesIO())
        return timed(partial(self.call, "POST", f"/v1/{kind}/import", file.getvalue()))[0]

    def retrain(self, request: dict[str, Any] | None = None) -> dict[str, Any]:
        return self.finished(self.call("POST", "/v1/admin/retrain", request or {}))

    def finished(self, job: dict[str, Any]) -> dict[str, Any]:
        """Wait for a job, which has to succeed."""
        while job["status"] in ("queued", "running"):
            time.sleep(0.1)
            job = self.call("GET", f"/v1/admin/jobs/{job['id']}")
        if job["status"] != "succeeded":
            raise RuntimeError(job)
        return job

    def cpu_seconds(self) -> float:
        return sum(self.process.cpu_times()[:2])


def environment(store: Path) -> dict[str, str]:
    """The default settings, except that refits wait to be asked for."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("RANKFILL_")}
    # An installed Rankfill has its bytecode, as its libraries do.
    inherited.pop("PYTHONDONTWRITEBYTECODE", None)
    return inherited | {
        "RANKFILL_DATABASE_URL": f"sqlite:///{store}",
        "RANKFILL_AUTO_RETRAIN": "false",
        "RANKFILL_LOG_LEVEL": "warning",
    }


@contextmanager
def serving(
    store: Path, command: Sequence[str] = (*RANKFILL, "serve"), first_path: str = "/readyz"
) -> Iterator[Server]:
    """The block begins as soon as `first_path` has been answered."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    variables = environment(store) | {"RANKFILL_PORT": str(port)}
    with psutil.Popen(command, env=variables, cwd=store.parent) as process:
        try:
            server = Server(port, process)
            while not _answers(server, first_path):
                time.sleep(0.01)
            yield server
        finally:
            with suppress(psutil.NoSuchProcess):
                process.terminate()


def run(store: Path, *arguments: str) -> None:
    command = (*RANKFILL, *arguments)
    subprocess.run(command, env=environment(store), cwd=store.parent, check=True, stdout=subprocess.DEVNULL)


def _answers(server: Server, path: str) -> bool:
    if server.process.poll() is not None:
        raise RuntimeError("The server ended before it answered.")
    try:
        server.call("GET", path)
    except ConnectionRefusedError:
        return False
    return True
