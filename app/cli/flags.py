"""The reader's options as flags. They come from the models that the routes use, so the two cannot drift."""

import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import typer
from pydantic import BaseModel, ValidationError

from ..errors import InvalidInputError
from ..ingest.options import EventOptions, ItemOptions, RatingOptions

Command = TypeVar("Command", bound=Callable[..., None])
Model = TypeVar("Model", bound=BaseModel)

_EVERYDAY = ("on_error", "dry_run", "user", "unrated", "type", "properties")
_NAMES = RatingOptions.model_fields | EventOptions.model_fields | ItemOptions.model_fields
_COMMANDS = {
    "/v1/events/import": "import-events",
    "/v1/ratings/import": "import",
    "/v1/items/import": "import-items",
}
_OPTION = re.compile(f"`({'|'.join(_NAMES)})(?:=([^`]+))?`")


def with_flags(model: type[BaseModel], leaving_out: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Gives a command one flag for each field of the model. It receives them in its `**flags`."""

    def decorate(command: Command) -> Command:
        parameters = []
        for name, field in model.model_fields.items():
            if name not in leaving_out:
                panel = "Columns" if name.endswith("_column") else "Overrides for what is detected"
                choices = _choices(field.annotation)
                option = typer.Option(
                    flag_of(name),
                    help=f"{field.description} {'One of: ' + ', '.join(choices) + '.' if choices else ''}",
                    metavar="NAME" if choices else None,
                    rich_help_panel=None if name in _EVERYDAY else panel,
                )
                kind = Annotated[str | None if choices else field.annotation, option]  # type: ignore[valid-type]
                parameters.append(
                    inspect.Parameter(
                        name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=kind
                    )
                )
        return add_parameters(command, parameters)

    return decorate


def add_parameters(command: Command, added: list[inspect.Parameter]) -> Command:
    """In place of the command's `**flags`, in the signature that Typer reads."""
    signature = inspect.signature(command)
    own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    command.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
    return command


def validated(model: type[Model], flags: dict[str, Any], hint: str | None = None) -> Model:
    """The model of the flags that were given. A bad one is a usage error."""
    try:
        return model.model_validate({name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        place = fault["loc"]
        raise typer.BadParameter(
            fault["msg"].removeprefix("Value error, "),
            param_hint=hint or (flag_of(str(place[0])) if place else None),
        ) from None


def in_flags(message: str) -> str:
    """A message of the reader, with `on_error=skip` as --on-error skip."""
    for route, command in _COMMANDS.items():
        message = message.replace(f"send the file to {route}", f"use rankfill {command}")
    return _OPTION.sub(
        lambda match: flag_of(match[1]) + (f" {match[2]}" if match[2] not in (None, "true") else ""), message
    )


@contextmanager
def errors_in_flags() -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        raise InvalidInputError(in_flags(error.detail)) from error


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for member in get_args(annotation) for choice in _choices(member)]
