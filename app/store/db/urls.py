"""Database URLs: a SQLite file, or whatever libpq takes."""

import re
from pathlib import Path
from typing import Any

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from ...errors import SetupError

_EXAMPLES = "such as sqlite:///rankfill.db or postgresql://user:password@host/name"
_NOT_A_URL = f"RANKFILL_DATABASE_URL must be a URL, {_EXAMPLES}"
_POSTGRESQL = re.compile(r"postgres(?:ql)?(\+\w+)?://(.*)", re.DOTALL)
# libpq reads these without complaint, but not as they are meant.
_ONLY_FOR_SQLALCHEMY = re.compile(
    r"""^[^/:]*:[^@?]*/[^@?]*@              # a slash in the password
    | ^[^/@:]*@[^/@:?]*(:[^/@]*)?@          # an @ in the user's name
    | [?&]host=[\w.-]*(:|%3A)\d+(&|$)       # host=name:port
    | [?&]host=.*&host=""",
    re.VERBOSE,
)


def parse_url(text: str) -> URL:
    """Accept PostgreSQL URLs as hosts hand them out, and make a SQLite path absolute."""
    if postgresql := _POSTGRESQL.fullmatch(text):
        return _postgresql_url(postgresql[2], names_a_driver=bool(postgresql[1]))
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise SetupError(_NOT_A_URL) from None
    backend = url.drivername.partition("+")[0]
    if backend != "sqlite":
        raise SetupError(f"RANKFILL_DATABASE_URL names {backend}; use SQLite or PostgreSQL, {_EXAMPLES}")
    if not url.database or url.database == ":memory:":
        raise SetupError("RANKFILL_DATABASE_URL must name a file, since the API and the worker share it")
    return URL.create("sqlite", database=str(Path(url.database).expanduser().resolve()))


def libpq_parameters(url: URL) -> dict[str, Any]:
    """Those of a PostgreSQL URL that `parse_url` gave."""
    return {**url.query, **({"password": url.password} if url.password else {})}


def location_of(url: URL) -> str:
    """A PostgreSQL URL without its password or options."""
    given = libpq_parameters(url)
    hosts, ports = (given.get(name, "").split(",") for name in ("host", "port"))
    servers = ",".join(
        (f"[{host}]" if ":" in host else host.replace("/", "%2F")) + (f":{port}" if port else "")
        for host, port in zip(hosts, ports * len(hosts), strict=False)
    )
    user = f"{given['user']}@" if "user" in given else ""
    return f"postgresql://{user}{servers}/{given.get('dbname', '')}"


def _postgresql_url(rest: str, *, names_a_driver: bool) -> URL:
    """libpq's own parser reads it, unless it is in one of the forms that only SQLAlchemy knows."""
    parameters = None if _ONLY_FOR_SQLALCHEMY.search(rest) else _as_libpq_reads(rest, names_a_driver)
    if parameters is None:
        parameters = _as_sqlalchemy_reads(rest)
    query = {name: str(value) for name, value in parameters.items()}
    # Only in its own place is the password hidden when the URL is printed.
    password = query.pop("password", None)
    return URL.create("postgresql+psycopg", "" if password else None, password, query=query)


def _as_libpq_reads(rest: str, names_a_driver: bool) -> dict[str, Any] | None:
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    # To libpq a plus is a plus. It is a space to SQLAlchemy, and to whoever writes `options=-c+name`.
    spaced = r"\?[^@]*$" if names_a_driver else r"[?&]options=[^&]*"
    encoded = re.sub(spaced, lambda found: found[0].replace("+", " "), rest).replace(" ", "%20")
    try:
        parameters = conninfo_to_dict(f"postgresql://{encoded}")
    except (ProgrammingError, UnicodeError) as error:
        # Its other messages repeat the URL, or a piece of the password.
        if unknown := re.search(r'invalid URI query parameter: (".*")', str(error)):
            raise SetupError(f"RANKFILL_DATABASE_URL: PostgreSQL has no parameter {unknown[1]}") from None
        return None
    return parameters if re.fullmatch(r"[\d,]*", str(parameters.get("port", ""))) else None


def _as_sqlalchemy_reads(rest: str) -> dict[str, Any]:
    try:
        url = make_url(f"postgresql+psycopg://{rest}")
        return dict(url.get_dialect()().create_connect_args(url)[1])
    except (ArgumentError, ValueError):
        raise SetupError(_NOT_A_URL) from None
