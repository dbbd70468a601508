"""A client of the API, in this process or over a socket, with short forms of the usual calls."""

import ssl
import threading
import time
from contextlib import contextmanager
from functools import cache
from json import loads
from urllib.parse import quote

import httpx2
from starlette.testclient import TestClient

from rankfill._app.api.app import create_app
from rankfill._core.recommend.warm_up import warm_up_serving

QUICK_FIT = {"algorithm": "als", "rank": 2, "regularization": 1.0}


def segment(identifier):
    return quote(identifier, safe="")


def wait_until(condition, seconds=120, pause=0.05):
    """Poll until the condition gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return result


def ratings_in(export):
    return {(row["user"], row["item"]): row["rating"] for row in map(loads, export.content.splitlines())}


class Calls:
    def call(self, method, path, json=None, **params):
        """The decoded answer of a call that has to succeed."""
        response = self.request(method, path, json=json, params=params or None)
        assert response.is_success, f"{method} {path}: {response.status_code} {response.text}"
        return response.json() if response.content else None

    def rate(self, rows):
        return self.call("POST", "/v1/ratings", [{"user": u, "item": i, "rating": r} for u, i, r in rows])

    def ratings_of(self, user):
        page = self.call("GET", f"/v1/users/{segment(user)}/ratings", limit=10_000)
        return {row["item"]: row["rating"] for row in page["ratings"]}

    def events_of(self, user):
        """As (item, type, value), newest first."""
        page = self.call("GET", f"/v1/users/{segment(user)}/events", limit=10_000)
        return [(row["item"], row["type"], row["value"]) for row in page["events"]]

    def exported(self):
        """Every rating, as {(user, item): rating}."""
        return ratings_in(self.get("/v1/ratings/export?format=jsonl").raise_for_status())

    def top(self, user, **params):
        answer = self.call("GET", f"/v1/users/{segment(user)}/recommendations", **params)
        return [entry["item"] for entry in answer["items"]]

    def finished(self, job):
        path = f"/v1/admin/jobs/{job['id']}"
        wait_until(lambda: self.call("GET", path)["status"] not in ("queued", "running"))
        return self.call("GET", path)

    def retrain(self, request=QUICK_FIT):
        job = self.finished(self.call("POST", "/v1/admin/retrain", request))
        assert job["status"] == "succeeded", job
        return job


class HttpClient(Calls, httpx2.Client):
    pass


def http_client(**options):
    """For plain HTTP on loopback. Loading the certificates would take longer than most tests' requests."""
    return HttpClient(timeout=120, trust_env=False, verify=ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), **options)


class LocalClient(Calls, TestClient):
    """The application in this process. It has no worker, so waiting for a job runs the queue here."""

    def finished(self, job):
        from rankfill._app.store.jobs.leases import claim
        from rankfill._app.worker.execution import execute

        context = self.app.state.context
        while claimed := claim(context.database):
            execute(context.database, context.settings, claimed, threading.Event())
        return super().finished(job)


_warm_up_once = cache(warm_up_serving)


@contextmanager
def local_client(settings, **changes):
    app = create_app(type(settings)(**dict(settings) | changes), _warm_up_once)
    with LocalClient(app, base_url="http://localhost:8000") as client:
        yield client


def problem(response, status):
    """The detail of a response that has to be a problem document with this status."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()["detail"]
