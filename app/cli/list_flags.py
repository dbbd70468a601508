"""The list options as flags, derived from `ListOptions`."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, TypeVar, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

from ..errors import InvalidInputError
from ..limits import MAX_BOOST
from ..serving.options import USES, Boost, ListOptions
from ..serving.request_context import context_in
from .flags import Command, add_parameters, flag_of, validated

Value = TypeVar("Value")

_EVERYDAY = ("k", "offset", "order", "with_properties", "explain")


def with_list_flags(command: Command) -> Command:
    """Gives a command one flag for each list option. It receives them in its `**flags`."""
    fields = ListOptions.model_fields
    return add_parameters(
        command, [_parameter(name, fields[name]) for name, use in USES.items() if use.as_flag]
    )


def list_options(context: typer.Context, flags: dict[str, Any]) -> ListOptions:
    """Only those that were given are set, so that the others can come from a placement."""
    if not 0 <= flags["diversity"] <= 1:
        raise typer.BadParameter("--diversity is from 0 to 1")
    if flags["boost"]:
        if flags["order"] == "rating":
            raise typer.BadParameter("--boost multiplies a relevance, so it cannot go with --order rating")
        flags = flags | {"boost": read_each(flags["boost"], _boost, "--boost")}
    if flags["context"] is not None:
        flags = flags | {"context": read_each([flags["context"]], context_in, "--context")[0]}
    sources = {name: context.get_parameter_source(name) for name in flags}
    return validated(
        ListOptions,
        {name: flags[name] for name, source in sources.items() if source and source.name != "DEFAULT"},
    )


def read_each(texts: list[str] | None, read: Callable[[str], Value], flag: str) -> list[Value]:
    try:
        return [read(text) for text in texts or ()]
    except InvalidInputError as error:
        raise typer.BadParameter(error.detail, param_hint=flag) from None


def _parameter(name: str, field: FieldInfo) -> inspect.Parameter:
    kind: Any = field.annotation
    default, text = field.default, (field.description or "").replace("`", "")
    bounds: dict[str, Any] = {}
    if get_origin(kind) is list:
        kind, default, text = list[str] | None, None, f"{text} May be repeated."
    elif type(None) in get_args(kind):
        kind = str | None
    elif kind is int:
        bounds = {
            keyword: getattr(each, bound)
            for each in field.metadata
            for bound, keyword in (("ge", "min"), ("le", "max"))
            if hasattr(each, bound)
        }
    names = [f"-{name}", flag_of(name)] if len(name) == 1 else [flag_of(name)]
    if default is True:
        names = [f"{flag_of(name)}/{flag_of(f'no_{name}')}"]
    panel = None if name in _EVERYDAY else "Rules"
    option = typer.Option(*names, help=text, metavar=USES[name].metavar, rich_help_panel=panel, **bounds)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


def _boost(text: str) -> Boost:
    condition, _, factor = text.rpartition(":")
    with suppress(ValueError):
        if condition and 1 / MAX_BOOST <= float(factor) <= MAX_BOOST:
            return Boost(filter=condition, factor=float(factor))
    raise InvalidInputError(
        f"{text!r} is not CONDITION:FACTOR, with a factor from {1 / MAX_BOOST:g} to {MAX_BOOST:g}"
    )
