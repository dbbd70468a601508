import logging

import pytest

from rankfill._app.logs import log_config
from rankfill._app.settings import Settings

KEY = "hunter2-hunter2"


@pytest.mark.parametrize("backend", ["sqlite"])
def test_an_id_that_is_unfit_for_a_log_is_replaced_and_each_new_one_differs(client):
    given = ["", "two words", 'a"quote', "x" * 129]
    answered = {
        client.get("/healthz", headers={"X-Request-ID": one}).headers["x-request-id"] for one in given
    }
    assert len(answered) == len(given)
    assert all(identifier.isalnum() and len(identifier) == 16 for identifier in answered)


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_a_key_in_a_message_or_an_exception_is_masked(log_format):
    recipe = log_config(Settings(api_key=KEY[:7], admin_key=KEY, log_format=log_format))["formatters"]["ours"]
    record = logging.LogRecord("x", logging.ERROR, "", 0, "Got %s", (KEY,), (KeyError, KeyError(KEY), None))
    line = recipe["()"](recipe["keys"]).format(record)
    assert (line.count("***"), "hunter2" in line) == (2, False)


@pytest.mark.parametrize(
    ("given", "logged"),
    [
        ({}, False),
        ({"log_format": "JSON"}, True),
        ({"log_level": "debug"}, True),
        ({"log_requests": True}, True),
        ({"log_format": "json", "log_requests": False}, False),
    ],
)
def test_requests_are_logged_with_json_or_debug_unless_the_setting_says_otherwise(given, logged):
    assert Settings(**given).logs_requests is logged
