"""A digest of all the source that can shape a module's machine code.

Numba copies callees and the values of globals into a kernel, yet notices only edits to the kernel's own file.
A constant does not say where it came from, so the imports are read from the source.
"""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

_OUR_PACKAGE = __name__.partition(".")[0]


class _Source(NamedTuple):
    digest: bytes
    imports: frozenset[str]


@cache
def fingerprint(module: str) -> str:
    """A digest of a module and of all our modules that it imports, directly or not. Paths play no part."""
    reached: set[str] = set()
    waiting = {module}
    while waiting:
        reached |= waiting
        waiting = {imported for name in waiting for imported in _read_source(name).imports} - reached
    parts = (name.encode() + _read_source(name).digest for name in sorted(reached))
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


@cache
def _read_source(module: str) -> _Source:
    spec = find_spec(module)
    if spec is None or spec.origin is None:
        return _Source(b"", frozenset())
    text = Path(spec.origin).read_bytes()
    imports = _imported_modules(ast.parse(text), spec.parent or "")
    return _Source(hashlib.sha256(text).digest(), frozenset(filter(_is_ours, imports)))


def _imported_modules(node: ast.AST, package: str) -> Iterator[str]:
    """What the statements under `node` import, at any depth."""
    if isinstance(node, ast.Import):
        for alias in node.names:
            # `import a.b` also gives access to the names of `a`.
            parts = alias.name.split(".")
            yield from (".".join(parts[: last + 1]) for last in range(len(parts)))
    elif isinstance(node, ast.ImportFrom):
        origin = resolve_name("." * node.level + (node.module or ""), package)
        yield origin
        if _is_ours(origin) and _is_package(origin):
            # Any of these names may be a module. One that is not has no source, and adds nothing.
            yield from (f"{origin}.{alias.name}" for alias in node.names)
    elif not isinstance(node, ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from _imported_modules(child, package)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == _OUR_PACKAGE


def _is_package(module: str) -> bool:
    spec = find_spec(module)
    return spec is not None and spec.submodule_search_locations is not None
