"""The HTTP endpoints, as probes and scrapers of any age speak to them."""

import contextlib
import socket

import pytest

from harness.system import HOST, free_port


@pytest.fixture(params=["tcp", "unix"])
def connect(request, shop, serve, policies, tmp_path_factory):
    """Starts a proxy, and gives a function that connects to its endpoints."""
    if request.param == "tcp":
        setting = free_port()
        family, address = socket.AF_INET, (HOST, int(setting))
    else:
        setting = str(tmp_path_factory.mktemp("http") / "socket")
        family, address = socket.AF_UNIX, setting
    serve(policies(), "--metrics-listen", setting)
    with contextlib.ExitStack() as stack:

        def new_connection():
            connection = stack.enter_context(socket.socket(family))
            connection.settimeout(30)
            connection.connect(address)
            return connection

        yield new_connection


def read_reply(connection):
    """The status, headers and body. It returns only once the proxy has closed the connection."""
    with connection.makefile("rb") as stream:
        head, body = stream.read().decode().split("\r\n\r\n", 1)
    status, *headers = head.split("\r\n")
    return int(status.split()[1]), dict(line.split(": ", 1) for line in headers), body


def test_every_form_of_request_is_answered(connect):
    answers = {
        "GET /health HTTP/1.1\r\nHost: a\r\nConnection: keep-alive\r\n\r\n": (200, "ok\n"),
        "GET /health HTTP/1.1\r\n\r\n": (200, "ok\n"),
        "GET /ready HTTP/1.0\r\n\r\n": (200, "ready\n"),
        "GET /ready?verbose=1&x HTTP/1.0\n\n": (200, "ready\n"),
        f"GET /health HTTP/1.1\r\nCookie: a={'x' * 16000}\r\n\r\n": (200, "ok\n"),
        "GET /health HTTP/1.1\r\nContent-Length: 2\r\n\r\nhi": (200, "ok\n"),
        "HEAD /metrics HTTP/1.1\r\n\r\n": (200, ""),
        "GET /healthy HTTP/1.1\r\n\r\n": (404, "The paths are /metrics, /health and /ready.\n"),
        "POST /health HTTP/1.1\r\nContent-Length: 2\r\n\r\n": (405, ""),
    }
    for request, expected in answers.items():
        connection = connect()
        connection.sendall(request.encode())
        status, headers, body = read_reply(connection)
        assert (status, body) == expected, request
        assert headers["Content-Type"] == "text/plain; version=0.0.4; charset=utf-8"


def test_a_request_may_come_in_pieces_and_end_its_side(connect):
    connection = connect()
    for byte in b"GET /health HTTP/1.0\r\n\r\n":
        connection.sendall(bytes([byte]))
    connection.shutdown(socket.SHUT_WR)
    assert read_reply(connection)[::2] == (200, "ok\n")


def test_idle_connections_do_not_shut_a_probe_out(connect):
    idle = [connect() for _ in range(100)]
    probe = connect()
    probe.sendall(b"GET /health HTTP/1.0\r\n\r\n")
    assert read_reply(probe)[0] == 200
    # The probe and the newest 15 had the 16 slots.
    assert [connection.recv(1) for connection in idle[:-15]] == [b""] * 85
    idle[-15].sendall(b"GET /health HTTP/1.0\r\n\r\n")
    assert read_reply(idle[-15])[0] == 200
