"""Lists that are made together, stage by stage."""

import asyncio

import httpx2
import pytest

from rankfill._app.api.cohort import Cohort
from rankfill._app.logs import request_id
from tests.support.api import local_client
from tests.support.ratings import rate, two_camps


def run_together(keys, failing=()):
    """What each member returned or raised, and the order of their stages."""
    cohort, order = Cohort(), []

    def stages(number):
        order.append(f"{number}a")
        yield
        if number in failing:
            raise KeyError(number)
        order.append(f"{number}b")
        return request_id.get()

    async def member(number, key):
        request_id.set(f"request {number}")
        return await cohort.run(stages(number), key)

    async def everyone():
        return await asyncio.gather(*map(member, range(len(keys)), keys), return_exceptions=True)

    return asyncio.run(everyone()), order


def test_members_go_through_each_stage_together_and_one_failure_spares_the_rest():
    (first, second, third), order = run_together("xyz", failing={1})
    assert order == ["0a", "1a", "2a", "0b", "2b"]
    assert (first, type(second), third) == ("request 0", KeyError, "request 2")


def test_two_with_one_key_never_overlap():
    assert run_together("xx")[1] == ["1a", "1b", "0a", "0b"]


@pytest.mark.parametrize("backend", ["sqlite"])
def test_lists_asked_for_at_once_equal_those_asked_for_in_turn(database, settings):
    rate(database, two_camps())
    queries = "k=3", "order=rating&explain=true", "placement=home&record=false", "filter=nothing<1"
    paths = [
        f"/v1/users/u{user}/recommendations?{query}&at=2024-01-01" for user in range(12) for query in queries
    ]
    with local_client(settings) as client:

        async def at_once():
            transport = httpx2.ASGITransport(client.app)
            async with httpx2.AsyncClient(transport=transport, base_url="http://localhost") as crowd:
                return await asyncio.gather(*map(crowd.get, paths))

        client.app.state.context.warming.wait()
        in_turn = [client.get(path) for path in paths]
        assert [each.content for each in client.portal.call(at_once)] == [each.content for each in in_turn]
    assert {each.status_code for each in in_turn} == {200, 422}
