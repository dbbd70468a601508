"""Uvicorn's HTTP, with two bounds that apply before any key can be checked, and with no upgrades."""

import asyncio
import socket
import struct
import sys
from functools import partial
from http import HTTPStatus
from typing import Any

from httptools import HttpParserError, HttpParserUpgrade, HttpRequestParser
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

from ..errors import UrlTooLongError
from ..limits import MAX_HEAD_BYTES, MAX_URL_BYTES
from .handling.problems import problem


class _DecliningUpgrades(HttpToolsProtocol):
    """Serves a request that offers another protocol as if it did not.

    Java's client and `curl --http2` offer `Upgrade: h2c` on every request. The parser takes what follows such
    a head for the new protocol, so the body would be lost.
    """

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        unread: bytes | memoryview = data
        try:
            while True:
                try:
                    return self.parser.feed_data(unread)
                except HttpParserUpgrade as offer:
                    unread = memoryview(unread)[offer.args[0] :]
                self._parse_head_without_offer()
        except (HttpParserError, HttpParserUpgrade):  # CONNECT is an upgrade whatever its headers are.
            self.logger.warning("Invalid HTTP request received.")
            self.send_400_response("Invalid HTTP request received.")

    def _should_upgrade(self) -> bool:
        """This keeps uvicorn from starting the request before its head has been parsed again."""
        return True

    def _parse_head_without_offer(self) -> None:
        version = self.parser.get_http_version().encode()
        lines = [b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)]
        lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
        # After a head with `Connection: close`, the old parser would read no more.
        self.parser = HttpRequestParser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # As uvicorn's own has.
        self.parser.feed_data(b"\r\n".join([*lines, b"", b""]))


class _UnchunkedForOldClients(HttpToolsProtocol):
    """HTTP/1.0, which nginx speaks by default, has no chunks. A stream ends when its connection does."""

    def _start_asgi_task(self, cycle: RequestResponseCycle, app: Any) -> None:
        if cycle.scope["http_version"] == "1.0":
            cycle.chunked_encoding = False
            cycle.send = partial(_send_unchunked, cycle)  # type: ignore[method-assign]
        super()._start_asgi_task(cycle, app)


async def _send_unchunked(cycle: RequestResponseCycle, message: Any) -> None:
    if message["type"] == "http.response.body":
        cycle.expected_content_length = len(message.get("body", b""))
        _reset_on_close(cycle.transport, message.get("more_body", False))
    await RequestResponseCycle.send(cycle, message)


def _reset_on_close(transport: asyncio.Transport, wanted: bool) -> None:
    """After an orderly close, an export that had failed halfway would pass for a whole one."""
    linger = struct.pack("HH" if sys.platform == "win32" else "ii", wanted, 0)
    if not transport.is_closing():
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)


class BoundedHttp(_DecliningUpgrades, _UnchunkedForOldClients):
    """Refuses endless headers, and drops a stalled client, who holds a socket and maybe a snapshot."""

    url = b""
    _received = 0
    _parsed = 0
    """How much had been received when a head or a piece of a body last came to an end."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._watch(None)

    def connection_lost(self, exc: Exception | None) -> None:
        self._watching.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._received += len(data)
        cycle = self.cycle
        super().data_received(data)
        if self.cycle is not cycle:
            self._parsed = self._received
        elif self._received - self._parsed > MAX_HEAD_BYTES and not self.transport.is_closing():
            self._refuse(431, f"The URL and headers are over the limit of {MAX_HEAD_BYTES >> 10} KiB.")

    def on_body(self, body: bytes) -> None:
        self._parsed = self._received
        super().on_body(body)

    def send_400_response(self, msg: str) -> None:
        self._refuse(
            400, "This is not valid HTTP. Percent-encode the ids in a URL, and leave TLS to a proxy."
        )

    def _refuse(self, status: int, detail: str) -> None:
        if len(self.url) > MAX_URL_BYTES:
            status = UrlTooLongError.status
            detail = f"The URL is over the limit of {MAX_URL_BYTES:,} bytes. Send long lists in a POST."
        response = problem(status, detail, {"Connection": "close"})
        lines = [f"HTTP/1.1 {status} {HTTPStatus(status).phrase}".encode()]
        lines += [b": ".join(header) for header in response.raw_headers]
        self.transport.write(b"\r\n".join([*lines, b"", response.body]))
        self.transport.close()

    def _watch(self, before: object) -> None:
        awaited = self._awaited()
        if awaited is not None and awaited == before:
            self.transport.abort()
        else:
            self._watching = self.loop.call_later(self.timeout_keep_alive, self._watch, awaited)

    def _awaited(self) -> object:
        """What the client has to do next, as a value that any progress changes. None if it is our turn."""
        if unsent := self.transport.get_write_buffer_size():
            return "read the answer", self.cycle, unsent
        if self.cycle is None or self.cycle.response_complete:
            return "send a request", self.cycle
        if self.cycle.more_body and not self.flow.read_paused:
            return "send the body", self._received
        return None
