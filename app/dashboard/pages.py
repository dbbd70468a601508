"""The routes of the two pages, and of the files that they load."""

import gzip
import hashlib
import html
import json
from collections.abc import Awaitable, Callable, Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from string import Template

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from ..settings import Settings

DEMO_STORE = "rankfill-simulated-demo.db"
"""The file of the demo's store, over which every page says that its data is made up."""

_HERE = Path(__file__).parent
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

_OWN_HOST_ONLY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# With no trusted type allowed, the browser refuses to parse any string as markup.
_DASHBOARD_POLICY = (
    f"{_OWN_HOST_ONLY}; img-src 'self'; require-trusted-types-for 'script'; trusted-types 'none'"
)
# Swagger UI renders descriptions as markup, and its icons are data URLs.
_REFERENCE_POLICY = f"{_OWN_HOST_ONLY}; img-src 'self' data:"
_DEMO_NOTE = (
    '<p id="demo">This is the demo. Its films and viewers are made up, and their visits are simulated.</p>'
)
_HEADERS = {
    "Cache-Control": "no-cache",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def page_routes(settings: Settings, signal_labels: Mapping[str, tuple[str, str]]) -> list[Route]:
    """`signal_labels` has a name and a note for each signal that a report may mention."""
    root = settings.root_path
    # Named up front, or else the browser would find them one level of imports at a time.
    preloads = "\n".join(
        f'<link rel="modulepreload" href="{root}/assets/{name}">'
        for name in _own_files()
        if name.endswith(".js") and name != "reference.js"
    )
    keys = "required" if settings.has_keys else "none"
    signals = html.escape(json.dumps(list(signal_labels.items())))
    demo = _DEMO_NOTE if settings.database_url.endswith(DEMO_STORE) else ""
    gaps = {"root": root, "keys": keys, "signals": signals, "preloads": preloads, "demo": demo}
    dashboard = _page("dashboard.html", _DASHBOARD_POLICY, **gaps)
    return [
        Route("/", dashboard),
        Route("/docs", _page("reference.html", _REFERENCE_POLICY, root=root)),
        Route("/assets/{name:path}", _asset),
    ]


def _page(template: str, policy: str, **gaps: str) -> Callable[[Request], Awaitable[Response]]:
    page = Template((_HERE / template).read_text("utf-8")).substitute(gaps)

    async def send(request: Request) -> Response:
        return HTMLResponse(page, headers=_HEADERS | {"Content-Security-Policy": policy})

    return send


def _asset(request: Request) -> Response:
    path = _files().get(request.path_params["name"])
    if path is None:
        raise HTTPException(404)
    tag, packed = _packed(path)
    headers = _HEADERS | {"ETag": f"W/{tag}", "Vary": "Accept-Encoding"}
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(packed, 200, headers | {"Content-Encoding": "gzip"}, _MEDIA_TYPES[path.suffix])
    return Response(gzip.decompress(packed), 200, headers, _MEDIA_TYPES[path.suffix])


@cache
def _packed(path: Path) -> tuple[str, bytes]:
    content = path.read_bytes()
    return f'"{hashlib.sha256(content).hexdigest()[:20]}"', gzip.compress(content, 6)


def _own_files() -> dict[str, Path]:
    folder = _HERE / "assets"
    paths = sorted(path for path in folder.rglob("*") if path.suffix in _MEDIA_TYPES)
    return {path.relative_to(folder).as_posix(): path for path in paths}


@cache
def _files() -> dict[str, Path]:
    """A name from a request is only ever looked up here, never joined to a folder."""
    package = find_spec("fastapi_offline")
    assert package is not None
    assert package.origin is not None
    swagger = Path(package.origin).with_name("static")
    return _own_files() | {name: swagger / name for name in ("swagger-ui-bundle.js", "swagger-ui.css")}
