import csv
import gzip
import io
import socket
import threading

import pytest

from rankfill._app.api.routes import exports, imports
from rankfill._app.store.db.state import current_state
from rankfill._app.store.imports import staging as stored_imports
from tests.support.api import local_client, problem, wait_until
from tests.support.forked import Replica
from tests.support.ratings import rate

IMPORT = "/v1/ratings/import"
FILE = b"user,item,rating\nu,a,4\nu,b,2\nu,b,3\n"
on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])


@on_sqlite
@pytest.mark.parametrize(
    "media_type",
    ["application/json", "application/x-www-form-urlencoded", "multipart/form-data; boundary=x", ""],
)
def test_a_raw_body_is_the_file_whatever_its_type_says(client, media_type):
    answer = client.post(IMPORT, content=FILE, headers={"Content-Type": media_type}).json()
    assert (answer["accepted"], answer["superseded"], answer["skipped"], answer["errors"]) == (3, 1, 0, [])
    assert client.ratings_of("u") == {"a": 4, "b": 3}


def test_a_form_upload_is_imported(client):
    assert client.post(IMPORT, files={"file": ("r.gz", gzip.compress(FILE))}).json()["accepted"] == 3
    assert client.ratings_of("u") == {"a": 4, "b": 3}


@on_sqlite
def test_a_form_with_more_than_the_file_or_less_stores_nothing(client):
    assert "query" in problem(client.post(IMPORT, files={"file": FILE}, data={"dry_run": "true"}), 422)
    cut = b'--x\r\nContent-Disposition: form-data; name="file"\r\n\r\n' + FILE
    headers = {"Content-Type": "multipart/form-data; boundary=x"}
    assert "cut short" in problem(client.post(IMPORT, content=cut, headers=headers), 422)
    assert "malformed" in problem(client.post(IMPORT, content=b"--x?" + FILE, headers=headers), 422)
    assert client.ratings_of("u") == {}


@on_sqlite
def test_a_dry_run_shows_what_was_understood_and_stores_nothing(client):
    answer = client.post(
        f"{IMPORT}?dry_run=true&user=me", content="film;stars;date\nx;4,5;31.01.2024\n"
    ).json()
    assert answer["preview"] == [
        {"user": "me", "item": "x", "rating": 4.5, "timestamp": "2024-01-31T00:00:00Z", "title": None}
    ]
    assert [answer["detected"][name] for name in ("delimiter", "decimal", "date_format")] == [
        ";",
        "comma",
        "day-first",
    ]
    assert client.call("GET", "/v1/stats")["ratings"] == 0


@on_sqlite
def test_a_rating_outside_the_configured_scale_aborts_or_is_skipped(settings):
    with local_client(settings, rating_max=3) as client:
        assert "Line 2" in problem(client.post(IMPORT, content=FILE), 422)
        answer = client.post(f"{IMPORT}?on_error=skip", content=FILE).json()
        assert ([error["line"] for error in answer["errors"]], client.ratings_of("u")) == ([2], {"b": 3})


@on_sqlite
def test_a_bad_option_is_named(client):
    for query in (
        "dryrun=1",
        "on_error=ignore",
        "encoding=klingon",
        "delimiter=ab",
        "user=..",
        "header_line=-1",
    ):
        assert query.partition("=")[0] in problem(client.post(f"{IMPORT}?{query}", content=FILE), 422)
    assert "empty" in problem(client.post(IMPORT), 422)


def test_a_catalogue_applies_on_the_next_request(client):
    client.post(IMPORT, content=FILE)
    answer = client.post("/v1/items/import", content="id,title,tags,hidden\na,Été,x|y,\nb,B,x,yes\n").json()
    assert (answer["accepted"], answer["preview"][0]["tags"]) == (2, ["x", "y"])
    listed = client.call("GET", "/v1/users/stranger/recommendations", tag="x")["items"]
    assert [(entry["item"], entry["title"]) for entry in listed] == [("a", "Été")]


def test_a_csv_export_keeps_formulas_as_text_and_comes_back_unchanged(client):
    items = ["=1+1", "+1", "-1", "@a", " =1", "'a"]
    client.rate([("u", item, -1) for item in items])
    response = client.get("/v1/ratings/export")
    assert response.headers["content-type"] == "text/csv; charset=utf-8"
    rows = list(csv.DictReader(io.StringIO(response.text)))
    assert [(row["item"], row["rating"]) for row in rows] == [(f"'{item}", "-1") for item in items]
    client.call("DELETE", "/v1/users/u")
    assert client.post(IMPORT, content=response.content).json()["detected"]["source"] == "rankfill"
    assert client.ratings_of("u") == dict.fromkeys(items, -1)


@on_sqlite
def test_an_empty_store_exports_files_that_hold_no_ratings(client):
    for kind in ("csv", "parquet"):
        content = client.get(f"/v1/ratings/export?format={kind}").content
        assert client.post(IMPORT, content=content).json()["accepted"] == 0
    assert client.get("/v1/ratings/export?format=jsonl").content == b""


@on_sqlite
def test_too_many_at_once_are_turned_away_and_a_refusal_frees_its_place(client, monkeypatch):
    for module, name, send in (
        (imports, "_admitted", lambda: client.post(IMPORT, content=b"oops")),
        (exports, "_running", lambda: client.get("/v1/ratings/export")),
    ):
        places = threading.BoundedSemaphore(1)
        monkeypatch.setattr(module, name, places)
        assert 429 not in (send().status_code, send().status_code)
        with places:
            assert "under way" in problem(send(), 429)


def test_a_server_that_is_killed_half_way_finishes_the_import_when_it_is_back(
    database, database_url, tmp_path
):
    rows = 350_000
    content = "user,item,rating\n" + "".join(f"{row // 100},{row % 100},3\n" for row in range(rows))
    request = f"POST {IMPORT} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(content)}\r\n\r\n{content}"
    with (
        Replica(tmp_path, database_url=database_url) as server,
        socket.create_connection(("127.0.0.1", server.port)) as connection,
    ):
        connection.sendall(request.encode())
        wait_until(lambda: current_state(database).ratings)
        server.kill()
    with Replica(tmp_path, database_url=database_url):
        wait_until(lambda: not stored_imports.count_unfinished(database))
    assert current_state(database).ratings == rows


@on_sqlite
def test_a_client_that_leaves_a_download_frees_its_place(database, database_url, tmp_path):
    rate(database, [("u" * 200, str(item), 1) for item in range(120_000)])
    with Replica(tmp_path, database_url=database_url) as server:

        def started():
            with server.client.stream("GET", "/v1/ratings/export") as response:
                return response.status_code == 200

        assert all(wait_until(started, 20) for _ in range(exports.MAX_EXPORTS + 1))
