"""The public surface, a line for each promise. `python -m tests.upgrades.surface` records the new ones.

The lines are worded so that whatever breaks a caller takes one away, and whatever does not only adds some.
So what is demanded of a caller is on one line, which a new demand changes. `--unreleased` records a break
too, of lines that no release has had.
"""

import inspect
import json
import sys
from ast import literal_eval
from functools import cached_property
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer.main

import rankfill
from rankfill._app.api.app import create_app
from rankfill._app.cli.main import app
from rankfill._app.settings import PREFIX, Settings
from rankfill._core.model.factor_model import Predictions
from rankfill._core.solvers.registry import ALGORITHMS

FOLDER = Path(__file__).parent / "surface"
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")
_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_BOUNDS = " within "


def api(document=None):
    document = document or create_app(Settings()).openapi()
    schemas = _Schemas(document["components"]["schemas"])
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            route, parameters = f"{method.upper()} {path}", operation.get("parameters", [])
            body = operation.get("requestBody", {})
            needed = [parameter["name"] for parameter in parameters if parameter.get("required")]
            yield f"{route} is {operation['operationId']}, under {operation['tags']}"
            yield f"{route} needs {sorted(needed + ['a body'] * body.get('required', False))}"
            yield from (f"{route} opens to {[*key]}" for key in operation.get("security", [{}]))
            for parameter in parameters:
                yield from schemas.taken(f"{route} ?{parameter['name']}", parameter["schema"])
            for media_type, content in body.get("content", {}).items():
                yield from schemas.taken(f"{route} {media_type}", content["schema"])
            for status, response in operation["responses"].items():
                if status < "400":
                    yield f"{route} answers {status}"
                    for media_type, content in response.get("content", {}).items():
                        yield from schemas.given(f"{route} {status} {media_type}", content["schema"])
    yield from schemas.given("any error", {"$ref": "Problem"})
    for name, algorithm in ALGORITHMS.items():
        yield from schemas.taken(f"options of {name}", algorithm.options.model_json_schema())


class _Schemas:
    """A named schema is described once, under its name, which generated clients use too."""

    def __init__(self, named):
        self._named, self._seen = named, set()

    def taken(self, place, schema):
        for name in {"default", "x-default"} & schema.keys():
            yield f"{place} defaults to {json.dumps(schema[name])}"
        for branch in _branches(schema):
            kind = _kind(branch)
            bounds = {name: branch[name] for name in (*_LOWER, *_UPPER, "pattern") if name in branch}
            yield from (f"{place} takes {json.dumps(value)}" for value in branch.get("enum", ()))
            if "enum" not in branch:
                yield f"{place} takes {kind}" + (_BOUNDS + json.dumps(bounds) if bounds else "")
            if kind == "object":
                yield f"{place} needs {sorted(branch.get('required', ()))}"
            yield from self._parts(place, branch, self.taken)

    def given(self, place, schema):
        yield f"{place} gives {' or '.join(sorted(map(_kind, _branches(schema))))}"
        for branch in _branches(schema):
            yield from (f"{place} may be {json.dumps(value)}" for value in branch.get("enum", ()))
            yield from (f"{place}.{name} is always there" for name in branch.get("required", ()))
            yield from self._parts(place, branch, self.given)

    def _parts(self, place, schema, describe):
        if "$ref" in schema and (entry := (_kind(schema), describe)) not in self._seen:
            self._seen.add(entry)
            yield from describe(_kind(schema), self._named[_kind(schema)])
        if "items" in schema:
            yield from describe(f"{place}[]", schema["items"])
        for name, part in schema.get("properties", {}).items():
            yield from describe(f"{place}.{name}", part)


def _branches(schema):
    options = schema.get("anyOf") or schema.get("oneOf")
    return [branch for option in options for branch in _branches(option)] if options else [schema]


def _kind(schema):
    if "const" in schema:
        return json.dumps(schema["const"])
    kind = schema.get("$ref", "").rpartition("/")[2] or schema.get("type", "anything")
    return f"{kind} ({schema['format']})" if "format" in schema else kind


def command_line():
    root = typer.main.get_command(app)
    for name, command in {"rankfill": root, **root.commands}.items():
        shown = [parameter for parameter in command.params if not parameter.hidden]
        arguments = [parameter for parameter in shown if not parameter.opts[0].startswith("-")]
        yield f"{name} needs {[p.opts[0] for p in shown if p.required]}"
        for parameter in shown:
            spellings = [*parameter.opts, *parameter.secondary_opts]
            kind = parameter.type_descriptor.annotation
            bounds = {"minimum": parameter.min, "maximum": parameter.max}
            bounds = {bound: value for bound, value in bounds.items() if value is not None}
            for spelling in (
                [f"argument {arguments.index(parameter) + 1}"] if parameter in arguments else spellings
            ):
                yield f"{name} {spelling} defaults to {parameter.default!r}"
                for value in _values(kind):
                    yield f"{name} {spelling} takes {value}" + (
                        _BOUNDS + json.dumps(bounds) if bounds else ""
                    )
    for name, field in Settings.model_fields.items():
        yield f"{PREFIX}{name.upper()} defaults to {field.default!r}"
        yield from (f"{PREFIX}{name.upper()} takes {value}" for value in _values(field.annotation))


def _values(kind):
    if get_origin(kind) is Literal:
        return list(map(repr, get_args(kind)))
    if get_origin(kind) is list:
        return [f"several of {value}" for value in _values(get_args(kind)[0])]
    parts = [part for part in get_args(kind) if isinstance(part, type) or get_origin(part)]
    return [value for part in parts if part is not type(None) for value in _values(part)] or [kind.__name__]


def python():
    public = {name: getattr(rankfill, name) for name in rankfill.__all__}
    for name, thing in (public | {"Predictions": Predictions}).items():
        if not inspect.isclass(thing):
            yield from signature(name, thing)
            continue
        # Which classes scikit-learn builds its own from is not ours to promise.
        bases = [base for base in thing.__mro__[1:] if not base.__module__.startswith("sklearn")]
        yield from (f"{name} is a {base.__name__}" for base in bases)
        if hasattr(thing, "_fields"):
            yield f"{name} unpacks to {thing._fields}"
            continue
        for member, value in vars(thing).items():
            if isinstance(value, property | cached_property) and member[0] != "_":
                yield f"{name}.{member} is a property"
            elif inspect.isroutine(value) and (member in ("__init__", "__len__") or member[0] != "_"):
                yield from signature(f"{name}.{member}", getattr(thing, member))


def signature(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    if any(parameter.name.startswith("_") for parameter in parameters):
        return
    yield f"{name} needs {[p.name for p in parameters if p.default is p.empty]}"
    for position, parameter in enumerate(parameters, start=1):
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name} in place {position}"
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            yield f"{name} takes {parameter.name} by name"
        if parameter.default is not parameter.empty:
            yield f"{name} {parameter.name} defaults to {parameter.default!r}"


SURFACES = {"api": api, "command-line": command_line, "python": python}


def recorded(name):
    path = FOLDER / f"{name}.txt"
    return set(path.read_text().splitlines()) if path.exists() else set()


def broken(then, now):
    """The promises that no longer hold. One whose bounds have only widened still does."""
    today = [_parsed(line) for line in now - then]

    def has_widened(subject, old):
        return any(
            subject == other and all(name in old and _allows(name, old[name], new[name]) for name in new)
            for other, new in today
        )

    def needs_less(line):
        name, needs, names = line.partition(" needs ")
        lists = (new.removeprefix(name + needs) for new in now if new.startswith(name + needs))
        return needs and any(set(literal_eval(new)) <= set(literal_eval(names)) for new in lists)

    return sorted(line for line in then - now if not (has_widened(*_parsed(line)) or needs_less(line)))


def _parsed(line):
    subject, _, bounds = line.partition(_BOUNDS)
    return subject, json.loads(bounds or "{}")


def _allows(bound, old, new):
    return new >= old if bound in _UPPER else new <= old if bound in _LOWER else new == old


if __name__ == "__main__":
    surfaces = {name: set(describe()) for name, describe in SURFACES.items()}
    breaks = [line for name, now in surfaces.items() for line in broken(recorded(name), now)]
    if breaks and sys.argv[1:] != ["--unreleased"]:
        sys.exit("\n".join(["Nothing was written, since these promises no longer hold:", *breaks]))
    FOLDER.mkdir(exist_ok=True)
    for name, now in surfaces.items():
        (FOLDER / f"{name}.txt").write_text("".join(f"{line}\n" for line in sorted(now)))
