"""Counts and times of requests, summed over the processes of one server."""

import os
from collections.abc import Iterable, Mapping

from fastapi.routing import APIRoute
from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, disable_created_metrics
from prometheus_client.multiprocess import MultiProcessCollector
from starlette.routing import BaseRoute

from .folder import METRICS_FOLDER

_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)
_FAILURES_OF_GET = (500, 503)
_FAILURES = (*_FAILURES_OF_GET, 507)


class RequestMetrics:
    def __init__(self) -> None:
        # Several processes cannot give the `_created` series, so one does not either.
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self._registry = CollectorRegistry()
        self._requests = Counter(
            "rankfill_http_requests",
            "Requests answered, by route template.",
            ("method", "route", "status"),
            registry=self._registry,
        )
        self._seconds = Histogram(
            "rankfill_http_request_duration_seconds",
            "The time from a request's headers to the end of its answer.",
            ("method", "route"),
            registry=self._registry,
            buckets=_BUCKETS,
        )
        self._dropped = Counter(
            "rankfill_recording_dropped",
            "Lists and impressions that could not be recorded.",
            ("kind",),
            registry=self._registry,
        )
        self.count_dropped({"lists": 0, "impressions": 0})
        # Looking a series up by its labels takes the library longer than adding to it.
        self._series: dict[tuple[str, str, int], tuple[Counter, Histogram]] = {}

    def expect_failures(self, routes: Iterable[BaseRoute]) -> None:
        """Begin their series at 0. Prometheus sees no rise in one that is born with its first count."""
        for route in routes:
            if isinstance(route, APIRoute):
                for method in route.methods or ():
                    for status in _FAILURES_OF_GET if method == "GET" else _FAILURES:
                        self._requests.labels(method, route.path_format, status)

    def record(self, method: str, route: str, status: int, seconds: float) -> None:
        labels = method, route, status
        if (series := self._series.get(labels)) is None:
            series = self._series[labels] = (
                self._requests.labels(*labels),
                self._seconds.labels(method, route),
            )
        series[0].inc()
        series[1].observe(seconds)

    def count_dropped(self, counts: Mapping[str, int]) -> None:
        for kind, count in counts.items():
            self._dropped.labels(kind).inc(count)

    def collect(self) -> Iterable[Metric]:
        if METRICS_FOLDER in os.environ:
            return list(MultiProcessCollector(None).collect())  # type: ignore[no-untyped-call]
        return self._registry.collect()
