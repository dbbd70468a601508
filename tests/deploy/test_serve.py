import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.support.api import local_client, problem, wait_until
from tests.support.ratings import two_camps
from tests.support.server import Server, run_command


def worker_of(server, other_than=None):
    def find():
        return next((p for p in server.descendants() if p != other_than and "worker" in command_of(p)), None)

    return wait_until(find)


def command_of(process):
    try:
        return process.cmdline()
    except psutil.Error:
        return []


def have_ended(processes):
    return not any(command_of(process) for process in processes)


def is_refused(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) != 0


def test_serve_fits_by_itself_replaces_a_dead_worker_and_drains_on_sigterm(tmp_path):
    with Server(tmp_path, auto_retrain=True, algorithm="als") as server:
        first = worker_of(server)
        first.kill()
        second = worker_of(server, other_than=first)
        server.client.rate(two_camps())
        wait_until(lambda: server.client.get("/v1/model").is_success, 300)
        assert second.nice() > psutil.Process().nice() or second.nice() == 19
        # On Windows, a thread that waited on standard input would hang the loading of SciPy.
        wait_until(lambda: Path(f"/proc/{second.pid}/fd/0").readlink() == Path(os.devnull))

        body = json.dumps({"user": "late", "item": "i0", "rating": 4}).encode()
        with socket.create_connection(("127.0.0.1", server.port)) as slow:
            head = f"POST /v1/ratings HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n"
            slow.sendall(f"{head}Expect: 100-continue\r\n\r\n".encode())
            assert slow.recv(1000).startswith(b"HTTP/1.1 100")
            server.process.send_signal(signal.SIGTERM)
            wait_until(lambda: is_refused(server.port))
            slow.sendall(body)
            assert slow.recv(1000).startswith(b"HTTP/1.1 200")
        assert server.process.wait(60) == 0
        assert have_ended([second])
        assert "Traceback" not in server.log


def test_killing_a_server_of_several_processes_leaves_no_orphan_and_loses_no_write(tmp_path):
    with Server(tmp_path, "--workers", "2") as server:
        worker_of(server)
        server.client.rate([("u", "a", 4)])
        children = server.descendants()
        assert len(children) >= 3
        server.process.kill()
        wait_until(lambda: have_ended(children))
    with Server(tmp_path, "--no-worker") as server:
        assert server.client.ratings_of("u") == {"a": 4}
        assert server.descendants() == []


@pytest.mark.parametrize("backend", ["postgresql"])
def test_an_outage_of_the_database_gives_503_and_needs_no_restart(settings, postgres):
    with local_client(settings) as client:
        client.rate([("u", "a", 4)])
        postgres.stop()
        try:
            for response in (
                client.get("/readyz"),
                client.get("/v1/stats"),
                client.get("/v1/users/u/recommendations"),
                client.post("/v1/ratings", json={"user": "u", "item": "b", "rating": 1}),
            ):
                assert problem(response, 503) == "The database is not available. Try again."
                assert int(response.headers["retry-after"]) > 0
            assert client.get("/healthz").is_success
        finally:
            postgres.start()
        assert client.get("/readyz").is_success
        assert client.ratings_of("u") == {"a": 4}


def test_what_stops_the_start_is_told_in_one_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        serve = (tmp_path, "serve", "--port", str(taken.getsockname()[1]))
        refusals = {
            "in use": run_command(*serve),
            "takes a key": run_command(*serve, "--host", "0.0.0.0"),
            "RANKFILL_ALGORITHM": run_command(*serve, algorithm="magic"),
        }
    for cause, result in refusals.items():
        [line] = result.stderr.splitlines()
        assert (result.returncode, cause in line) == (1, True), line
    assert list(tmp_path.iterdir()) == []


def test_migrate_reads_dot_env_and_says_what_it_did(tmp_path):
    (tmp_path / ".env").write_text("OTHER=1\nRANKFILL_DATABASE_URL=sqlite:///chosen.db\n")
    assert run_command(tmp_path, "migrate").stdout == f"Migrated {tmp_path.resolve() / 'chosen.db'}.\n"
    assert "up to date" in run_command(tmp_path, "migrate").stdout


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "rankfill._app.cli", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "serve" in result.stdout
    assert "typer" in imported
    assert not imported & {"numba", "scipy", "sqlalchemy", "fastapi", "pyarrow"}
