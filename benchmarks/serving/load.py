"""Two kinds of load: as much as the server will take, and requests that arrive whether it keeps up or not."""

import re
import select
import socket
import subprocess
import tempfile
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.serving.servers import Server

CLIENTS = 16
_SCRIPT = Path(__file__).with_name("requests.lua")
_LENGTH = re.compile(rb"content-length: (\d+)")


class Throughput(NamedTuple):
    per_second: float
    cpu_seconds: float
    """The server's, for each request."""

    def __str__(self) -> str:
        return f"{self.per_second:,.0f} a second ({1e6 * self.cpu_seconds:.0f} µs of CPU each)"


def saturate(server: Server, requests: Sequence[str], seconds: int) -> Throughput:
    """Each client sends its next request on its last answer. `requests.lua` says how one is written."""
    with tempfile.NamedTemporaryFile("w") as file:
        file.write("\n".join(requests))
        file.flush()
        options = ["--threads=1", f"--connections={CLIENTS}", f"--duration={seconds}", f"--script={_SCRIPT}"]
        before = server.cpu_seconds()
        output = subprocess.check_output(["wrk", *options, f"http://127.0.0.1:{server.port}", file.name])
    count, microseconds, failed = map(int, output.splitlines()[-1].split())
    if failed:
        raise RuntimeError(f"{failed} of {count} requests failed.")
    return Throughput(1e6 * count / microseconds, (server.cpu_seconds() - before) / count)


def latencies(server: Server, paths: Sequence[str], rate: float, is_over: Callable[[], bool]) -> np.ndarray:
    """Seconds to each answer, for Poisson arrivals.

    They count from when a request was due, so a stall shows in every request that it holds up.
    """
    rng = np.random.default_rng(0)
    requests = [f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode() for path in paths]
    found: list[float] = []
    with ExitStack() as stack:
        address = "127.0.0.1", server.port
        idle = deque(stack.enter_context(socket.create_connection(address)) for _ in range(CLIENTS))
        busy: dict[socket.socket, tuple[float, bytearray]] = {}
        due = time.perf_counter()
        while not is_over():
            while idle and due <= time.perf_counter():
                connection = idle.pop()
                connection.sendall(requests[(len(found) + len(busy)) % len(requests)])
                busy[connection] = due, bytearray()
                due += rng.exponential(1 / rate)
            patience = max(due - time.perf_counter(), 0) if idle else None
            for connection in select.select(busy, [], [], patience)[0]:
                if _receive(connection, busy[connection][1]):
                    found.append(time.perf_counter() - busy.pop(connection)[0])
                    idle.append(connection)
    return np.array(found)


def _receive(connection: socket.socket, response: bytearray) -> bool:
    """Add what has come to the response. Returns whether that completes it."""
    if not (received := connection.recv(65536)):
        raise RuntimeError("The server closed a connection.")
    response += received
    head, ended, body = response.partition(b"\r\n\r\n")
    if ended and not head.startswith(b"HTTP/1.1 200"):
        raise RuntimeError(response.decode())
    return bool(ended) and len(body) == int(_LENGTH.search(head)[1])
