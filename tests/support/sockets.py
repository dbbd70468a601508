"""HTTP by hand, for requests that no client library would leave unfinished."""

import socket
from http.client import HTTPResponse

import httpx2


def opened(server, request, *headers, body=b""):
    """A connection on which a head such as `GET /healthz` has been sent."""
    connection = socket.create_connection(("127.0.0.1", server.port), 120)
    lines = [f"{request} HTTP/1.1", "Host: localhost", *headers, "", ""]
    connection.sendall("\r\n".join(lines).encode() + body)
    return connection


def awaiting_body(server, request, size=100):
    """A connection whose request the server has taken on, and whose body it is waiting for."""
    connection = opened(server, request, f"Content-Length: {size}", "Expect: 100-continue")
    assert connection.recv(1000).startswith(b"HTTP/1.1 100")
    return connection


def answer_on(connection):
    with HTTPResponse(connection) as answer:
        answer.begin()
        return httpx2.Response(answer.status, headers=answer.getheaders(), content=answer.read())
