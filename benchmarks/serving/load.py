"""Three kinds of load: all that the server will take, a fixed amount of work, and requests at a set rate."""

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


def complete(server: Server, visits: Sequence[Sequence[str]]) -> Throughput:
    """Each visit is made once, by a client that sends its requests in turn. The figures are for a visit."""
    waiting = deque(deque(map(_encoded, visit)) for visit in visits)
    busy: dict[socket.socket, tuple[deque[bytes], bytearray]] = {}

    def carry_on(connection: socket.socket, visit: deque[bytes]) -> None:
        if visit := visit or (waiting and waiting.popleft()):
            connection.sendall(visit.popleft())
            busy[connection] = visit, bytearray()

    with ExitStack() as stack:
        connections = _connect(server, stack)
        began, before = time.perf_counter(), server.cpu_seconds()
        for connection in connections:
            carry_on(connection, deque())
        while busy:
            for connection in select.select(busy, [], [])[0]:
                if _receive(connection, busy[connection][1]):
                    carry_on(connection, busy.pop(connection)[0])
        seconds = time.perf_counter() - began
    return Throughput(len(visits) / seconds, (server.cpu_seconds() - before) / len(visits))


def latencies(server: Server, paths: Sequence[str], rate: float, is_over: Callable[[], bool]) -> np.ndarray:
    """Seconds to each answer, for Poisson arrivals.

    They count from when a request was due, so a stall shows in every request that it holds up.
    """
    rng = np.random.default_rng(0)
    requests = list(map(_encoded, paths))
    found: list[float] = []
    with ExitStack() as stack:
        idle = deque(_connect(server, stack))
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


def _connect(server: Server, stack: ExitStack) -> list[socket.socket]:
    return [stack.enter_context(socket.create_connection(("127.0.0.1", server.port))) for _ in range(CLIENTS)]


def _encoded(request: str) -> bytes:
    path, _, body = request.partition(" ")
    if not body:
        return f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body.encode())}"
    return f"{head}\r\n\r\n{body}".encode()


def _receive(connection: socket.socket, response: bytearray) -> bool:
    """Add what has come to the response. Returns whether that completes it."""
    if not (received := connection.recv(65536)):
        raise RuntimeError("The server closed a connection.")
    response += received
    head, ended, body = response.partition(b"\r\n\r\n")
    if ended and not head.startswith(b"HTTP/1.1 200"):
        raise RuntimeError(response.decode())
    return bool(ended) and len(body) == int(_LENGTH.search(head)[1])
