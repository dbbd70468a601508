"""The rule by which `make quick` chooses. Each test asks it about itself."""

import subprocess

import pytest

from tests.support.forked import Replica
from tests.support.needs import is_quick


def names_a_server():
    return lambda: Replica


@pytest.fixture
def runner():
    return subprocess.run


def test_of_the_two_databases_only_sqlite_is_quick(request, backend):
    assert is_quick(request.node) == (backend == "sqlite")


def test_a_process_is_found_behind_a_helper(request):
    assert names_a_server()
    assert not is_quick(request.node)


def test_a_process_is_found_behind_a_fixture(request, runner):
    assert not is_quick(request.node)


@pytest.mark.slow
def test_a_mark_is_heeded(request):
    assert not is_quick(request.node)
