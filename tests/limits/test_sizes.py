"""Past each limit the refusal is clear and cheap: the server has a cap on its memory and its CPU time."""

import bz2
import gzip
import json
import lzma
import resource
import socket
from itertools import chain, repeat
from pathlib import Path

import psutil
import pytest

from rankfill._app import limits
from rankfill._app.api.routes.exports import MAX_EXPORTS
from rankfill._app.api.routes.imports import MAX_IMPORTS
from rankfill._app.ingest import limits as file_limits
from rankfill._core.training.request import MAX_RANK
from tests.support.api import problem, segment
from tests.support.forked import Replica
from tests.support.sockets import answer_on, opened

MEMORY_BYTES, CPU_SECONDS = 400 * 2**20, 10
MEBIBYTE = 2**20
RATE, IMPORT, RECOMMEND = "/v1/ratings", "/v1/ratings/import", "/v1/recommendations"
ROW = {"user": "u", "item": "a", "rating": 1}
CSV = b"user,item,rating\n"


def chunked(start, filler, mebibytes):
    return chain([start], repeat(filler * MEBIBYTE, mebibytes))


def bomb(compress):
    """Ten gigabytes."""
    return compress(b"u,a,1\n" * (MEBIBYTE // 6)) * 10_000


# The path, the body, and the status and the words of the refusal.
PAST_A_LIMIT = {
    "body": (RATE, lambda: b" " * (limits.MAX_JSON_BYTES + 1), 413, "32 MiB"),
    "chunked body": (RATE, lambda: chunked(b"[", b" ", 500), 413, "32 MiB"),
    "values": (RATE, lambda: b"[" + b"{}," * 10**7 + b"{}]", 413, "values"),
    "nesting": (RATE, lambda: b"[" * 100_000, 422, "JSON"),
    "compressed JSON": (RATE, lambda: bomb(gzip.compress), 422, "JSON"),
    "digits": (RATE, lambda: b'{"item": "a", "rating": 1, "user": %s}' % (b"9" * 10**7), 422, "JSON"),
    "batch": (RATE, lambda: [ROW] * (limits.MAX_BATCH + 1), 422, "10000"),
    "faults": (RATE, lambda: dict.fromkeys(map(str, range(limits.MAX_JSON_VALUES - 9))), 422, "body"),
    "id": (RATE, lambda: ROW | {"user": "u" * 30 * MEBIBYTE}, 422, "256"),
    "rating": (RATE, lambda: ROW | {"rating": 1e308}, 422, "1e+09"),
    "whole rating": (RATE, lambda: ROW | {"rating": 10**400}, 422, "rating"),
    "pairs": ("/v1/predictions", lambda: {"pairs": [{}] * (limits.MAX_BATCH + 1)}, 422, "10000"),
    "candidates": (RECOMMEND, lambda: {"candidates": [None] * 90_000}, 422, "10000"),
    "k": (RECOMMEND, lambda: {"k": limits.MAX_K + 1}, 422, "1000"),
    "offset": (RECOMMEND, lambda: {"offset": limits.MAX_OFFSET + 1}, 422, "10000000"),
    "rank": ("/v1/admin/retrain", lambda: {"rank": MAX_RANK + 1}, 422, "256"),
    "options": (
        "/v1/admin/retrain",
        lambda: {"options": dict.fromkeys(map(str, range(90_000)))},
        422,
        "options",
    ),
    "line": (IMPORT, lambda: chunked(CSV, b"x", 100), 413, "longer than"),
    "nesting in a file": (IMPORT, lambda: b'[{"user": ' + b"[" * 10**6, 413, "nested"),
    "gzip": (IMPORT, lambda: bomb(gzip.compress), 413, "unpacks"),
    "bzip2": (IMPORT, lambda: bz2.compress(bytes(10 * MEBIBYTE)) * 1000, 413, "unpacks"),
    "xz": (IMPORT, lambda: bomb(lzma.compress), 413, "unpacks"),
}


@pytest.fixture(scope="module")
def replica(tmp_path_factory):
    with Replica(tmp_path_factory.mktemp("capped")) as replica:
        replica.client.post(f"{IMPORT}?dry_run=true", content=CSV + b"u,a,1\n").raise_for_status()
        replica.cap_memory(MEMORY_BYTES)
        yield replica


@pytest.fixture(autouse=True)
def _capped_in_time(replica):
    """Unlike the clock's time, this does not depend on what else the machine is doing."""
    process = psutil.Process(replica.process.pid)
    process.rlimit(resource.RLIMIT_CPU, (round(sum(process.cpu_times()[:2])) + CPU_SECONDS, -1))


@pytest.mark.parametrize("limit", PAST_A_LIMIT)
def test_past_a_limit_the_refusal_names_it_and_nothing_is_stored(replica, limit):
    path, make, status, words = PAST_A_LIMIT[limit]
    body = make()
    response = replica.client.post(path, content=json.dumps(body) if isinstance(body, dict | list) else body)
    assert words in problem(response, status)
    assert len(response.content) < 10_000
    assert replica.client.call("GET", "/v1/stats")["ratings"] == 0


@pytest.mark.parametrize(("path", "size"), [(RATE, limits.MAX_JSON_BYTES), (IMPORT, limits.MAX_UPLOAD_BYTES)])
def test_a_declared_size_is_refused_before_any_of_the_body_is_sent(replica, path, size):
    with opened(replica, f"POST {path}", f"Content-Length: {size + 1}", "Expect: 100-continue") as connection:
        assert "over the limit" in problem(answer_on(connection), 413)


@pytest.mark.parametrize(
    ("start", "status", "words"),
    [
        (b"GET /healthz HTTP/1.1\r\nCookie: ", 431, "headers"),
        (b"GET /healthz?", 414, "URL"),
        (b"\x16\x03\x01", 400, "TLS"),
    ],
)
def test_a_head_without_an_end_is_refused(replica, start, status, words):
    with socket.create_connection(("127.0.0.1", replica.port), 120) as connection:
        connection.sendall(start.ljust(limits.MAX_HEAD_BYTES + 1 if status > 400 else 0, b"x"))
        assert words in problem(answer_on(connection), status)


def test_what_is_just_within_the_limits_is_taken(replica):
    client, user = replica.client, 'é",[' * (limits.MAX_ID_LENGTH // 4)
    items = [f"{number:0{limits.MAX_ID_LENGTH}}" for number in range(limits.MAX_BATCH)]
    assert client.rate((user, item, -limits.MAX_RATING) for item in items)["accepted"] == len(items)
    assert len(client.top("other", k=limits.MAX_K, exclude=items[:240])) == limits.MAX_K
    client.call("DELETE", f"/v1/users/{segment(user)}")


def test_a_url_that_is_too_long_is_pointed_to_a_post(replica):
    with opened(replica, f"GET /healthz?{'x' * limits.MAX_URL_BYTES}") as connection:
        assert "POST" in problem(answer_on(connection), 414)
    document = replica.client.call("GET", "/openapi.json")
    assert "414" in document["paths"]["/v1/users/{user}/recommendations"]["get"]["responses"]


def test_every_limit_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "reliability.md").read_text().replace("10⁹", f"{10**9:,}")
    stated = (
        vars(limits)
        | vars(file_limits)
        | {"MAX_RANK": MAX_RANK, "MAX_IMPORTS": MAX_IMPORTS, "MAX_EXPORTS": MAX_EXPORTS}
    )

    def is_there(limit):
        forms = [
            f"{limit / 2 ** (10 * n):,.12g}{unit}" for n, unit in enumerate(("", " KiB", " MiB", " GiB"))
        ]
        return any(form in manual for form in forms)

    assert [name for name, limit in stated.items() if name.startswith("MAX_") and not is_there(limit)] == []
