"""The settings: flags first, then `RANKFILL_*` variables, then `.env`. docs/settings.md describes each."""

import os
import re
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, FiniteFloat, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from .env_file import read_env_file
from .errors import InvalidInputError, SetupError
from .ids import check_event_type
from .limits import MAX_RATING

PREFIX = "RANKFILL_"
DEFAULT_PORT = 8000

# HS256 wants a key as long as its digest.
_SHORTEST_SECRET = 32

# Numba, libpq and `tempfile` look in the environment themselves.
_OF_LIBRARIES = re.compile(r"NUMBA_\w+|PG[A-Z_]+|TMPDIR")
_ORIGIN = re.compile(r"\*|[a-z][a-z0-9+.-]*://([a-z0-9._-]+|\[[0-9a-f:.]+\])(:\d+)?")
# Browsers leave these out of an `Origin`.
_IMPLIED_PORT = re.compile(r"^(http://.*):80$|^(https://.*):443$")
_ROOT_PATH = re.compile(r"(/(?!\.\.?(/|$))[A-Za-z0-9._~-]+)*")
_SCHEDULER = re.compile(r"((tcp|tls|wss?)://)?([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\]):\d{1,5}")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_file=".env", env_ignore_empty=True, extra="ignore", frozen=True
    )

    database_url: str = Field(default="sqlite:///rankfill.db", repr=False)
    host: str = "127.0.0.1"
    port: int = Field(default=DEFAULT_PORT, ge=1, le=65535)
    workers: int = Field(default=1, ge=1)
    api_key: SecretStr | None = None
    admin_key: SecretStr | None = None
    rating_min: FiniteFloat | None = None
    rating_max: FiniteFloat | None = None
    rate_limit: FiniteFloat | None = Field(default=None, ge=0.001)
    event_days: FiniteFloat | None = Field(default=None, gt=0)
    list_days: FiniteFloat = Field(default=30, gt=0)
    revenue_types: str = "purchase"
    token_secret: SecretStr | None = None
    token_types: str = "view,click,cart,dismiss"
    algorithm: str | None = None
    auto_retrain: bool = True
    retrain_fraction: FiniteFloat = Field(default=0.05, gt=0)
    retrain_max_age: FiniteFloat = Field(default=3600, gt=0)
    dask_scheduler: str | None = None
    keep_models: int = Field(default=5, ge=2)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["text", "json"] = "text"
    log_requests: bool | None = None
    cors_origins: str = ""
    root_path: str = ""

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_a_service_link(cls, port: object) -> object:
        # Kubernetes sets RANKFILL_PORT=tcp://... in every pod beside a service named rankfill.
        return DEFAULT_PORT if isinstance(port, str) and port.startswith("tcp://") else port

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _in_any_case(cls, word: object) -> object:
        return word.lower() if isinstance(word, str) else word

    @field_validator("cors_origins")
    @classmethod
    def _as_browsers_send_them(cls, listed: str) -> str:
        origins = [origin.rstrip("/") for origin in listed.lower().replace(",", " ").split()]
        for origin in origins:
            if not _ORIGIN.fullmatch(origin):
                raise ValueError(f"{origin!r} is not * or an origin such as https://shop.example.com")
        return ",".join(_IMPLIED_PORT.sub(r"\1\2", origin) for origin in origins)

    @field_validator("root_path")
    @classmethod
    def _is_a_plain_path(cls, given: str) -> str:
        path = f"/{given.strip('/')}".rstrip("/")
        if not _ROOT_PATH.fullmatch(path):
            raise ValueError("this must be a path such as /rankfill, of letters, digits and . _ ~ -")
        return path

    @field_validator("dask_scheduler")
    @classmethod
    def _is_an_address(cls, address: str | None) -> str | None:
        if address is not None and not _SCHEDULER.fullmatch(address):
            raise ValueError("this must be an address such as tcp://scheduler:8786")
        return address

    @field_validator("api_key", "admin_key")
    @classmethod
    def _fits_in_a_header(cls, key: SecretStr | None) -> SecretStr | None:
        if key is not None and not (len(key) and all("!" <= char <= "~" for char in key.get_secret_value())):
            raise ValueError("a key must be printable ASCII without spaces")
        return key

    @field_validator("revenue_types", "token_types")
    @classmethod
    def _are_event_types(cls, listed: str) -> str:
        return ",".join(check_event_type(name.strip()) for name in listed.split(","))

    @field_validator("token_secret")
    @classmethod
    def _are_long_enough(cls, secrets: SecretStr | None) -> SecretStr | None:
        if secrets is not None and min(map(len, _split(secrets))) < _SHORTEST_SECRET:
            raise ValueError(f"each secret must have {_SHORTEST_SECRET} characters or more")
        return secrets

    @model_validator(mode="after")
    def _agree(self) -> Self:
        low, high = self.rating_range
        if low > high:
            raise ValueError(f"{PREFIX}RATING_MIN is above {PREFIX}RATING_MAX")
        if self.api_key is not None and self.api_key == self.admin_key:
            raise ValueError(
                f"{PREFIX}API_KEY and {PREFIX}ADMIN_KEY must differ; for one key, set the latter"
            )
        if self.cors_origins and not self.has_keys:
            raise ValueError(f"{PREFIX}CORS_ORIGINS takes a key. Set {PREFIX}API_KEY and {PREFIX}ADMIN_KEY.")
        if self.token_secret is not None and not self.has_keys:
            raise ValueError(f"{PREFIX}TOKEN_SECRET takes a key. Set {PREFIX}API_KEY and {PREFIX}ADMIN_KEY.")
        return self

    @property
    def token_secrets(self) -> list[str]:
        return [] if self.token_secret is None else _split(self.token_secret)

    @property
    def logs_requests(self) -> bool:
        if self.log_requests is None:
            return self.log_format == "json" or self.log_level == "debug"
        return self.log_requests

    @property
    def has_keys(self) -> bool:
        return self.api_key is not None or self.admin_key is not None

    @property
    def rating_range(self) -> tuple[float, float]:
        """The lowest and the highest rating that may be stored."""
        low = -MAX_RATING if self.rating_min is None else max(self.rating_min, -MAX_RATING)
        high = MAX_RATING if self.rating_max is None else min(self.rating_max, MAX_RATING)
        return low, high

    def check_rating(self, rating: float) -> float:
        low, high = self.rating_range
        if not low <= rating <= high:
            raise InvalidInputError(f"a rating must be a number from {low:g} to {high:g}, not {rating}")
        return rating

    def as_environment(self) -> dict[str, str]:
        """The variables that give a child process these same settings."""
        return {
            PREFIX + name.upper(): value.get_secret_value() if isinstance(value, SecretStr) else str(value)
            for name, value in self
            if value is not None
        }


def _split(secrets: SecretStr) -> list[str]:
    return [secret.strip() for secret in secrets.get_secret_value().split(",")]


def load_settings(**flags: Any) -> Settings:
    """Read the settings. A flag that is None was not given."""
    from_file = {
        name.removeprefix(PREFIX).lower(): value
        for name, value in _only_in_env_file().items()
        if name.startswith(PREFIX) and name.removeprefix(PREFIX).lower() in Settings.model_fields
    }
    given: dict[str, Any] = from_file | {name: value for name, value in flags.items() if value is not None}
    try:
        return Settings(_env_file=None, **given)  # Pydantic's own reader takes only UTF-8.
    except ValidationError as error:
        first = error.errors()[0]
        where = f"{PREFIX}{str(first['loc'][0]).upper()}: " if first["loc"] else ""
        raise SetupError(where + first["msg"].removeprefix("Value error, ")) from None


def export_library_variables() -> None:
    """Put those of `.env` in the environment. Numba reads its own once, when it is imported."""
    os.environ.update(
        {name: value for name, value in _only_in_env_file().items() if _OF_LIBRARIES.fullmatch(name)}
    )
    threads = os.environ.get("NUMBA_NUM_THREADS", "").strip()
    if not threads:
        os.environ.pop("NUMBA_NUM_THREADS", None)
    elif not (threads.isdecimal() and int(threads)):
        raise SetupError("NUMBA_NUM_THREADS: this must be a whole number, 1 or more")


def _only_in_env_file() -> dict[str, str]:
    path = Settings.model_config["env_file"]
    variables = read_env_file(Path(str(path))) if path else {}
    overridden = {name.upper() for name, value in os.environ.items() if value}
    return {name: value for name, value in variables.items() if name not in overridden}
