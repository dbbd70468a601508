"""One format for the log of every process, on standard error."""

import logging.config
from typing import Any

from rankfill._app.settings import Settings


def log_config(settings: Settings) -> dict[str, Any]:
    level = settings.log_level.upper()
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(message)s"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
        "root": {"handlers": ["stderr"], "level": "ERROR" if level == "ERROR" else "WARNING"},
        "loggers": {
            "rankfill": {"level": level},
            **({"uvicorn": {"level": "INFO"}} if level == "DEBUG" else {}),
        },
    }


def start_logging(settings: Settings) -> None:
    logging.config.dictConfig(log_config(settings))
