"""Requests that schemathesis makes from our own OpenAPI document, valid and not, against a real server."""

import os

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from rankfill._app.api.app import create_app
from rankfill._app.settings import Settings
from rankfill._app.store.db.database import Database
from tests.support.events import record
from tests.support.forked import Replica
from tests.support.ratings import rate, two_camps
from tests.support.training import refit

EXAMPLES = int(os.environ.get("FUZZ_ROUNDS", 8))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
# Made-up ids lead only to the answers for unknown things.
STORED = {"user": "u0", "item": "i0", "id": 1, "version": 1, "name": "home"}
SCHEMA = schemathesis.openapi.from_dict(create_app(Settings()).openapi())
OPERATIONS = sorted(
    (found.ok() for found in SCHEMA.get_all_operations()), key=lambda operation: operation.method == "delete"
)


@pytest.fixture(scope="module")
def replicas(tmp_path_factory, postgres):
    folder = tmp_path_factory.mktemp("generated")
    urls = f"sqlite:///{folder / 'rankfill.db'}", postgres.create_database()
    with Replica(folder, database_url=urls[0]) as first, Replica(folder, database_url=urls[1]) as second:
        for url in urls:
            with Database(url) as database:
                rate(database, two_camps())
                record(database, [("u0", "i0"), ("u0", "i1", "purchase", 2, 0)], imported_at=1)
                refit(database, Settings())
        for replica in first, second:
            arms = [{"name": "a"}, {"name": "b"}]
            replica.client.call(
                "POST", "/v1/admin/experiments", {"name": "home", "placement": "home", "arms": arms}
            )
        yield first, second


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.label)
def test_no_request_gets_a_500_or_an_answer_outside_the_document(replicas, operation):
    stored = {name: value for name, value in STORED.items() if f"{{{name}}}" in operation.path}
    kinds = [operation.as_strategy(mode) for mode in schemathesis.GenerationMode]
    kinds += [operation.as_strategy(path_parameters=stored)] * bool(stored)

    @settings(
        max_examples=EXAMPLES,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    @given(st.one_of(kinds))
    def check(case):
        for replica in replicas:
            case.call_and_validate(replica.url, checks=CHECKS, proxies={"http": None, "all": None})

    check()
