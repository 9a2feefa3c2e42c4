"""What ticket_webhook is sent, and that its receiver can harm no client."""

import contextlib
import http.server
import json
import queue
import threading

import pytest

from harness.endpoints import Endpoints
from harness.proxy import StartError, pgweir
from harness.system import HOST, wait_for
from harness.tickets import LARGE, REFUND, ticket_of

DIRECT = {"no_proxy": "*"}


class Receiver(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.posts.put((self.path, self.rfile.read(int(self.headers["Content-Length"]))))
        self.server.may_answer.wait()
        with contextlib.suppress(ConnectionError):
            self.send_response(307 if self.path == "/moved" else 204)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver():
    with http.server.ThreadingHTTPServer((HOST, 0), Receiver) as server:
        server.posts, server.may_answer = queue.Queue(), threading.Event()
        server.url = f"http://{HOST}:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.may_answer.set()
        server.shutdown()


def test_each_new_ticket_is_announced_without_its_values(start, receiver):
    proxy = start("--ticket-webhook", receiver.url, env=DIRECT)
    long = f"INSERT INTO refunds VALUES (1, 90, '{'hush ' * 1000}')"
    statements = [("INSERT INTO refunds VALUES (1, 90, 'hush' || $1) -- hush", ["hush"]), (long,)]
    # No client waits for the receiver, which has not answered yet.
    ids = [ticket_of(proxy.send(*statement)) for statement in statements * 2]
    ids.append(ticket_of(proxy.send(REFUND)))
    receiver.may_answer.set()
    bodies = [receiver.posts.get(timeout=30)[1] for _ in range(3)]
    assert not any(b"hush" in body for body in bodies)
    posts = [json.loads(body) for body in bodies]
    assert [post["id"] for post in posts] == ids[2:]
    assert (posts[2]["login"], posts[2]["policy"], posts[2]["rows"]) == ("agent", "large", 1)
    assert posts[2]["statement"] == "INSERT INTO refunds VALUES (?, ?)"


def test_a_redirect_is_a_failure(start, receiver):
    endpoints = Endpoints()
    receiver.may_answer.set()
    proxy = start("--ticket-webhook", f"{receiver.url}/moved", *endpoints.flags, env=DIRECT)
    ticket_of(proxy.send(REFUND))
    wait_for(lambda: endpoints["webhook_failures_total"], "the failure")
    assert "/moved" not in proxy.wait_for_log("status 307")
    assert receiver.posts.qsize() == 1


def test_pgweir_test_announces_nothing(shop, receiver, tmp_path):
    (tmp_path / "p.pgn").write_text(LARGE)
    (tmp_path / "t.sql").write_text(f"{REFUND};\n--> stopped\n")
    (tmp_path / "users").write_text(pgweir("passwd", "ann", stdin="word\n").stdout)
    flags = ["--backend", shop.url(), "--policy", "p.pgn", "--ticket-webhook", receiver.url]
    # The port is taken, so a console that was opened would fail.
    flags += [
        "--console-listen",
        receiver.server_port,
        "--approvers",
        "ann",
        "--auth-file",
        "users",
    ]
    done = pgweir("test", *flags, "t.sql", cwd=tmp_path, env=DIRECT)
    assert (done.returncode, receiver.posts.qsize()) == (0, 0), done.stdout + done.stderr
    assert not list(tmp_path.glob("*.state"))


def test_only_http_is_taken(start):
    with pytest.raises(StartError, match="must start with http"):
        start("--ticket-webhook", "hooks/tickets")
