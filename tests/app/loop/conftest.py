import pytest

from tests.support.loop import Shop


@pytest.fixture
def shop(client):
    return Shop(client)
