"""A relay in front of a server, which records what is sent and can change BackendKeyData."""

import contextlib
import socket
import struct
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field

from harness.client import Endpoint
from harness.system import HOST
from harness.wire import Wire, message


@dataclass
class Tap:
    endpoint: Endpoint
    # By user, the types of the messages that the latest connection has sent.
    sent: dict[str, list[str]] = field(default_factory=dict)


def _relay(source: Wire, target: Wire, seen: list[str], pid: int) -> None:
    with contextlib.suppress(OSError):
        while each := source.read():
            seen.append(each.kind)
            body = struct.pack("!i", pid) + each.body[4:] if pid and each.kind == "K" else each.body
            target.send(message(each.kind, body))
        target.socket.shutdown(socket.SHUT_WR)


def _serve(peer: socket.socket, port: int, tapped: Tap, pid: int) -> None:
    with Wire(peer) as front, Wire(port) as back:
        while len(packet := front.take_packet()) == 4:  # a request for encryption
            front.send(b"N")
        back.send(message("", packet))
        words = packet[4:].decode().split("\0")
        seen = tapped.sent[words[words.index("user") + 1]] = []
        replies = threading.Thread(target=_relay, args=(back, front, [], pid), daemon=True)
        replies.start()
        _relay(front, back, seen, 0)
        replies.join()


@contextlib.contextmanager
def tap(server: Endpoint, pid: int = 0) -> Iterator[Tap]:
    """With `pid`, each client is told that this process serves it.

    It runs in threads, which a blocking call of libpq would hold up. So use Wire as the client.
    """
    with socket.create_server((HOST, 0)) as listener:
        tapped = Tap(Endpoint(listener.getsockname()[1], server.name, "agent"))

        def accept() -> None:
            with contextlib.suppress(OSError):
                while True:
                    arguments = listener.accept()[0], server.port, tapped, pid
                    threading.Thread(target=_serve, args=arguments, daemon=True).start()

        threading.Thread(target=accept, daemon=True).start()
        try:
            yield tapped
        finally:
            listener.shutdown(socket.SHUT_RDWR)
