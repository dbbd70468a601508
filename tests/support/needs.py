"""What a test needs, read from its code and its fixtures, so that no list of tests has to be kept."""

import inspect
import subprocess
from functools import cache

from tests.support.server import Process

_SERVERS = {"browser", "postgres"}


def is_quick(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    return not (
        item.get_closest_marker("slow")
        or getattr(item.function, "is_hypothesis_test", False)
        or parameters.get("backend") == "postgresql"
        or starts_a_process(item)
    )


def starts_a_process(item):
    fixtures = [definitions[-1].func for definitions in item._fixtureinfo.name2fixturedefs.values()]
    return bool(_SERVERS.intersection(item.fixturenames)) or any(map(_starts_one, [item.function, *fixtures]))


@cache
def _starts_one(function):
    """Whether it names `subprocess` or a kind of `Process`, itself or through the tests' helpers."""
    waiting, seen = [function], set()
    while waiting:
        value = waiting.pop()
        if value is subprocess or (inspect.isclass(value) and issubclass(value, Process)):
            return True
        if inspect.isfunction(value) and value.__module__.startswith("tests.") and value not in seen:
            seen.add(value)
            own = inspect.unwrap(value)
            waiting += [*(own.__defaults__ or ()), *map(own.__globals__.get, _names_in(own.__code__))]
    return False


def _names_in(code):
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names_in(inner)
