import json
import socket
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import pytest

from rankfill._app.api import admission
from rankfill._app.api.routes.exports import MAX_EXPORTS
from rankfill._app.api.routes.imports import MAX_IMPORTS
from rankfill._app.limits import MAX_WAITING_JOBS
from rankfill._app.store.db.state import changing
from tests.support.api import local_client, problem, wait_until
from tests.support.forked import Replica
from tests.support.ratings import rate
from tests.support.sockets import answer_on, awaiting_body, opened

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])
ROW = {"user": "u", "item": "a", "rating": 1}
EVENT = {"user": "u", "item": "a"}


def shed(response, status=429):
    assert int(response.headers["retry-after"]) > 0
    return problem(response, status)


def is_dropped(connection):
    with suppress(ConnectionResetError):
        while connection.recv(2**20):
            pass
    return True


def test_writes_that_wait_for_the_lock_are_bounded_and_keep_no_read_waiting(database, database_url, tmp_path):
    room = 60  # More than there are threads, or connections to the database.
    constants = {"api.admission.MAX_OPEN_REQUESTS": room}
    with Replica(tmp_path, constants, database_url=database_url) as replica, ExitStack() as stack:
        client = replica.client
        with changing(database):
            waiting = [
                stack.enter_context(awaiting_body(replica, f"PUT /v1/items/{n}", 2)) for n in range(room)
            ]
            for connection in waiting:
                connection.sendall(b"{}")
            assert "60 writes" in shed(client.post("/v1/ratings", json=ROW))
            assert "60 writes" in shed(client.post("/v1/events", json=EVENT))
            assert client.call("GET", "/v1/stats")["items"] == 0
            assert client.events_of("u") == []
            assert client.call("POST", "/v1/recommendations", {})["items"] == []
            assert client.get("/readyz").is_success
        assert [answer_on(connection).status_code for connection in waiting] == [200] * room
        assert client.post("/v1/ratings", json=ROW).is_success


@on_sqlite
def test_a_lock_that_is_never_freed_gives_every_writer_a_503(database, database_url, tmp_path):
    constants = {"api.admission.LOCK_SECONDS": 0.2, "store.db.database.LOCK_SECONDS": 0.3}
    writes = [("POST /v1/ratings", json.dumps(ROW).encode()), ("PUT /v1/items/a", b"{}")] * 15
    writes += [
        ("POST /v1/events", json.dumps(EVENT).encode()),
        ("POST /v1/users/u/merge", b'{"from": 1}'),
    ] * 5
    with Replica(tmp_path, constants, database_url=database_url) as replica, ExitStack() as stack:
        with changing(database):
            waiting = [
                stack.enter_context(opened(replica, request, f"Content-Length: {len(body)}", body=body))
                for request, body in writes
            ]
            assert all("busy" in shed(answer_on(connection), 503) for connection in waiting)
        assert replica.client.call("GET", "/v1/stats")["items"] == 0


@on_sqlite
def test_events_beyond_the_waiting_room_are_shed_whole(client, monkeypatch):
    monkeypatch.setattr("rankfill._app.api.group_commit.MAX_WAITING_ROWS", 2)
    assert "faster" in shed(client.post("/v1/events", json=[EVENT] * 3))
    for _ in range(2):
        client.call("POST", "/v1/events", [EVENT] * 2)
    assert len(client.events_of("u")) == 4


def test_reads_beyond_the_room_are_shed_and_a_client_that_leaves_frees_its_place(tmp_path):
    with Replica(tmp_path, {"api.admission.MAX_OPEN_REQUESTS": 2}) as replica:
        client = replica.client
        with awaiting_body(replica, "POST /v1/predictions"), awaiting_body(replica, "POST /v1/predictions"):
            for path in ("/v1/stats", "/v1/users/u/predictions", "/readyz"):
                assert "2 reads" in shed(client.get(path))
            assert client.get("/healthz").is_success
            assert client.post("/v1/ratings", json=ROW).is_success
        wait_until(lambda: client.get("/v1/stats").is_success)


def test_bodies_share_a_bounded_room(tmp_path):
    body = json.dumps(ROW).ljust(600)
    with Replica(tmp_path, {"api.admission.MAX_HELD_JSON_BYTES": 1000}) as replica:
        with awaiting_body(replica, "POST /v1/ratings", 1000) as slow:
            # The last byte must be in before any other body, or the slow one would be the one to be shed.
            slow.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            slow.sendall(b" " * 400)
            slow.sendall(b" ")
            assert replica.client.get("/v1/stats").is_success
            wait_until(lambda: not replica.client.post("/v1/ratings", content=body).is_success)
            assert "bodies" in shed(replica.client.post("/v1/ratings", content=body))
            assert replica.client.post("/v1/ratings", json=ROW).is_success
        wait_until(lambda: replica.client.post("/v1/ratings", content=body).is_success)


@on_sqlite
def test_clients_that_stall_are_dropped_and_free_what_they_held(database, database_url, tmp_path):
    rate(database, [("u" * 250, f"{item:0250}", 1) for item in range(20_000)])
    with (
        Replica(tmp_path, {"api.server.IDLE_SECONDS": 1}, database_url=database_url) as replica,
        ExitStack() as stack,
    ):
        silent, dawdling = (
            stack.enter_context(socket.create_connection(("127.0.0.1", replica.port), 120)) for _ in range(2)
        )
        dawdling.sendall(b"GET /heal")
        uploads = [
            stack.enter_context(awaiting_body(replica, "POST /v1/ratings/import")) for _ in range(MAX_IMPORTS)
        ]
        downloads = [
            stack.enter_context(opened(replica, "GET /v1/ratings/export")) for _ in range(MAX_EXPORTS)
        ]
        assert all(download.recv(12) == b"HTTP/1.1 200" for download in downloads)

        def is_taken(request, *headers, body=b""):
            with opened(replica, request, *headers, body=body) as connection:
                return connection.recv(12) == b"HTTP/1.1 200"

        assert all(map(is_dropped, [silent, dawdling, *uploads]))
        wait_until(
            lambda: is_taken(
                "POST /v1/ratings/import", "Content-Length: 23", body=b"user,item,rating\nu,a,1\n"
            )
        )
        wait_until(lambda: is_taken("GET /v1/ratings/export"))


@on_sqlite
def test_a_client_that_waits_for_us_is_not_dropped(database, database_url, tmp_path):
    with Replica(tmp_path, {"api.server.IDLE_SECONDS": 1}, database_url=database_url) as replica:
        with changing(database):
            patient = opened(replica, "DELETE /v1/users/u")
            with socket.create_connection(("127.0.0.1", replica.port), 120) as silent:
                assert is_dropped(silent)
        with patient:
            assert answer_on(patient).status_code == 204


@on_sqlite
def test_jobs_beyond_the_queue_are_shed(client):
    client.rate([("u", "a", 1)])
    for seed in range(MAX_WAITING_JOBS):
        client.call("POST", "/v1/admin/retrain", {"seed": seed})
    assert "32 jobs" in shed(client.post("/v1/admin/compare"))


@on_sqlite
@pytest.mark.parametrize(("limit", "burst", "seconds"), [(5, 5, 1), (0.1, 1, 10)])
def test_each_key_has_its_own_rate_limit(settings, monkeypatch, limit, burst, seconds):
    with local_client(settings, api_key="caller", admin_key="admin", rate_limit=limit) as client:
        now = admission.time.monotonic()
        monkeypatch.setattr(admission, "time", SimpleNamespace(monotonic=lambda: now))

        def get(key, path="/v1/users/u/recommendations"):
            return client.get(path, headers={"Authorization": f"Bearer {key}"})

        for _ in range(2):
            assert {get("wrong").status_code for _ in range(10)} == {401}
            assert [get("caller").status_code for _ in range(burst + 1)] == [200] * burst + [429]
            assert "RANKFILL_RATE_LIMIT" in problem(get("caller", "/v1/stats"), 429)
            assert get("caller").headers["retry-after"] == str(seconds)
            assert all(response.is_success for response in (get("admin"), get("caller", "/metrics")))
            now += seconds + 0.01
