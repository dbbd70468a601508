"""What ordinary HTTP clients and monitors send."""

import json
import socket
import subprocess

import pytest

from rankfill._app.ingest import writers
from tests.support.api import local_client, problem
from tests.support.forked import Replica
from tests.support.ratings import two_camps
from tests.support.sockets import answer_on, opened

OFFER = ("Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAMAAABk")

sqlite_only = pytest.mark.parametrize("backend", ["sqlite"])


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Replica(tmp_path_factory.mktemp("clients")) as server:
        yield server
        assert "Traceback" not in server.log


def rating(user):
    return json.dumps({"user": user, "item": "a", "rating": 4}).encode()


def post(user, *headers):
    head = ["POST /v1/ratings HTTP/1.1", "Host: localhost", f"Content-Length: {len(rating(user))}", *headers]
    return "\r\n".join([*head, "", ""]).encode() + rating(user)


@pytest.mark.parametrize(
    "offer",
    [OFFER, ("Connection: close, upgrade", "Upgrade: h2c"), ("Upgrade: websocket", "Connection: Upgrade")],
)
def test_an_offer_to_upgrade_is_ignored_and_the_body_is_read(server, offer):
    body = rating(offer[0])
    with opened(server, "POST /v1/ratings", *offer, f"Content-Length: {len(body)}", body=body) as connection:
        assert answer_on(connection).status_code == 200
    assert server.client.ratings_of(offer[0]) == {"a": 4}


def test_the_body_may_come_late_and_in_chunks_and_the_connection_goes_on(server):
    headers = (*OFFER, "Transfer-Encoding: chunked", "Expect: 100-continue")
    with opened(server, "POST /v1/ratings", *headers) as connection:
        assert connection.recv(1000).startswith(b"HTTP/1.1 100")
        for piece in (rating("late")[:9], rating("late")[9:], b""):
            connection.sendall(b"%x\r\n%s\r\n" % (len(piece), piece))
        assert answer_on(connection).status_code == 200
        connection.sendall(post("second", *OFFER) + post("third", *OFFER) + post("last", "Connection: close"))
        assert connection.makefile("rb").read().count(b"HTTP/1.1 200") == 3
    assert [server.client.ratings_of(user) for user in ("late", "second", "third", "last")] == [{"a": 4}] * 4


@pytest.mark.parametrize("framing", [(), ("--header", "Transfer-Encoding: chunked")])
def test_curl_imports_a_large_file_while_it_offers_http2(server, framing):
    table = "user,item,rating\n" + "".join(f"{'u' * 200}{n},i{n % 7},3\n" for n in range(6000))
    command = ["curl", "--silent", "--noproxy", "*", "--http2", *framing, "--data-binary", "@-"]
    answer = subprocess.check_output([*command, f"{server.url}/v1/ratings/import"], input=table, text=True)
    assert json.loads(answer)["accepted"] == 6000


def test_an_optional_body_is_not_taken_for_an_empty_one(server):
    body = b'{"activate": "perhaps"}'
    with opened(server, "POST /v1/admin/retrain", *OFFER, f"Content-Length: {len(body)}", body=body) as sent:
        assert "activate" in problem(answer_on(sent), 422)


def asked_in_http_1_0(server, request):
    connection = socket.create_connection(("127.0.0.1", server.port), 120)
    connection.sendall(f"{request} HTTP/1.0\r\n\r\n".encode())
    return connection


@pytest.mark.parametrize("path", ["/v1/ratings/export", "/v1/stats"])
def test_a_client_of_http_1_0_is_sent_no_chunks(server, path):
    server.client.rate([("old", "a", 4)])
    with asked_in_http_1_0(server, f"GET {path}") as connection:
        head, _, body = connection.makefile("rb").read().partition(b"\r\n\r\n")
    assert (b"chunked" in head, body) == (False, server.client.get(path).content)


def fail_halfway(*arguments):
    yield b"user,item,rating\n"
    raise OSError


def test_a_client_of_http_1_0_can_tell_an_export_that_broke_off(tmp_path):
    with (
        Replica(tmp_path, {"ingest.writers.file_of_ratings": fail_halfway}) as server,
        asked_in_http_1_0(server, "GET /v1/ratings/export") as connection,
        pytest.raises(ConnectionResetError),
    ):
        connection.makefile("rb").read()


@pytest.mark.parametrize(
    ("path", "allowed"),
    [("/v1/items/a%2Fb", {"GET", "HEAD", "PUT", "PATCH", "DELETE"}), ("/v1/admin/retrain", {"POST"})],
)
def test_a_405_names_every_method_of_its_path(server, path, allowed):
    response = server.client.options(path)
    assert (response.status_code, set(response.headers["allow"].split(", "))) == (405, allowed)


def test_a_tunnel_is_refused(server):
    with opened(server, f"CONNECT 127.0.0.1:{server.port}", *OFFER) as connection:
        assert "not valid HTTP" in problem(answer_on(connection), 400)


@pytest.mark.parametrize("path", ["/healthz", "/v1/stats", "/v1/ratings/export"])
def test_the_answer_to_head_ends_with_its_headers(server, path):
    following = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"
    with opened(server, f"HEAD {path}", body=following) as connection:
        first, second, body = connection.makefile("rb").read().split(b"\r\n\r\n")
    assert (first[:12], second[:12], json.loads(body)) == (b"HTTP/1.1 200", b"HTTP/1.1 200", {"status": "ok"})


@pytest.mark.slow
@sqlite_only
def test_every_get_route_answers_head_in_the_same_way(client):
    client.rate(two_camps())
    client.retrain()
    paths = client.call("GET", "/openapi.json")["paths"]
    assert not any("head" in operations for operations in paths.values())
    ids = {"user": "u0", "item": "i0"}
    for template in ["/", "/docs", "/openapi.json", *(path for path in paths if "get" in paths[path])]:
        path = "/".join(ids.get(part[1:-1], "1") if "{" in part else part for part in template.split("/"))
        get, head = client.get(path), client.head(path)
        assert head.status_code == get.status_code, path
        assert (set(head.headers), head.headers["content-type"]) == (
            set(get.headers),
            get.headers["content-type"],
        )
    assert client.head("/v1/admin/retrain").status_code == 405


@sqlite_only
def test_head_needs_the_key_and_writes_no_export(settings, monkeypatch):
    def never_read(*arguments):
        yield pytest.fail("the export was written")

    monkeypatch.setattr(writers, "file_of_ratings", never_read)
    with local_client(settings, admin_key="secret") as client:
        assert client.head("/v1/ratings/export").status_code == 401
        # More than may be under way at once, so each has to give its place back.
        for _ in range(6):
            assert client.head("/v1/ratings/export", headers={"Authorization": "Bearer secret"}).is_success
