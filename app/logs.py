"""One format for the log of every process, on standard error."""

import json
import logging.config
from collections.abc import Sequence
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from pydantic import SecretStr

from .settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
"""That of the request being answered. It follows the work onto other threads."""


class _Keyless(logging.Formatter):
    """Nothing logs a key on purpose, but an exception's text or a caller's request id could hold one."""

    def __init__(self, keys: Sequence[SecretStr]) -> None:
        super().__init__("%(asctime)s %(levelname)s %(message)s")
        self._keys = sorted((key.get_secret_value() for key in keys), key=len, reverse=True)

    def _masked(self, text: str) -> str:
        for key in self._keys:
            text = text.replace(key, "***")
        return text


class _Text(_Keyless):
    def format(self, record: logging.LogRecord) -> str:
        line, newline, rest = super().format(record).partition("\n")
        mark = f" [{identifier}]" if (identifier := request_id.get()) else ""
        return self._masked(line + mark + newline + rest)


class _Json(_Keyless):
    """One object a line. A record adds members with `extra={"fields": {...}}`."""

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": self._masked(record.getMessage().strip()),
            **getattr(record, "fields", {}),
        }
        if identifier := request_id.get():
            entry["request_id"] = self._masked(identifier)
        if record.exc_info:
            entry["exception"] = self._masked(self.formatException(record.exc_info))
        return json.dumps(entry)


def log_config(settings: Settings) -> dict[str, Any]:
    level = settings.log_level.upper()
    formatter = _Json if settings.log_format == "json" else _Text
    keys = [key for key in (settings.api_key, settings.admin_key) if key is not None]
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"ours": {"()": formatter, "keys": keys}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "ours"}},
        "root": {"handlers": ["stderr"], "level": "ERROR" if level == "ERROR" else "WARNING"},
        "loggers": {
            "rankfill": {"level": level},
            **({"uvicorn": {"level": "INFO"}} if level == "DEBUG" else {}),
        },
    }


def start_logging(settings: Settings) -> None:
    logging.config.dictConfig(log_config(settings))
    logging.captureWarnings(True)
