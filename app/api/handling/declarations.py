"""What a route says about itself. Each of these decorators goes under the router's own."""

from collections.abc import Callable
from typing import Any, Literal, TypeVar

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])
Access = Literal["reads", "writes"]

_access: dict[Callable[..., Any], Access] = {}
_on_the_fast_path: set[Callable[..., Any]] = set()
_open_to_browsers: set[Callable[..., Any]] = set()


def reads(endpoint: Endpoint) -> Endpoint:
    """It changes nothing, although it takes a body. A GET needs no declaration."""
    _access[endpoint] = "reads"
    return endpoint


def writes(endpoint: Endpoint) -> Endpoint:
    """It may wait for the write lock, so it is admitted apart from the reads."""
    _access[endpoint] = "writes"
    return endpoint


def fast_path(endpoint: Endpoint) -> Endpoint:
    """It is busy enough to be called without FastAPI's dependency solver."""
    _on_the_fast_path.add(endpoint)
    return endpoint


def for_browsers(endpoint: Endpoint) -> Endpoint:
    """It takes a browser's token too, and checks for itself what the `caller` asks with one."""
    _open_to_browsers.add(endpoint)
    return endpoint


def is_for_browsers(endpoint: Callable[..., Any]) -> bool:
    return endpoint in _open_to_browsers


def access_of(endpoint: Callable[..., Any], methods: set[str]) -> Access:
    if endpoint not in _access and "GET" not in methods:
        raise TypeError(f"{endpoint.__name__} must declare that it `reads` or `writes`.")
    return _access.get(endpoint, "reads")


def takes_the_fast_path(endpoint: Callable[..., Any]) -> bool:
    return endpoint in _on_the_fast_path
