"""A raw PostgreSQL protocol connection, to send what no driver would and to see every reply."""

import socket
import ssl
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from harness.client import Endpoint
from harness.system import HOST

VERSION = 3 << 16


def text(value: str | bytes) -> bytes:
    return (value.encode() if isinstance(value, str) else value) + b"\0"


def message(kind: str, body: bytes = b"") -> bytes:
    """Frame a protocol message. An empty `kind` makes a start-up packet, which has no type byte."""
    return kind.encode() + struct.pack("!i", len(body) + 4) + body


def startup(version: int = VERSION, **parameters: str) -> bytes:
    pairs = b"".join(text(name) + text(value) for name, value in parameters.items())
    return message("", struct.pack("!i", version) + pairs + b"\0")


def cancel(key: bytes) -> bytes:
    return message("", struct.pack("!i", 80877102) + key)


def query(sql: str | bytes) -> bytes:
    return message("Q", text(sql))


def parse(sql: str, name: str = "") -> bytes:
    return message("P", text(name) + text(sql) + b"\0\0")


def bind(name: str = "", portal: str = "", values: Sequence[str] = ()) -> bytes:
    encoded = b"".join(struct.pack("!i", len(v.encode())) + v.encode() for v in values)
    counts = struct.pack("!hh", 0, len(values))
    return message("B", text(portal) + text(name) + counts + encoded + b"\0\0")


def execute(portal: str = "", rows: int = 0) -> bytes:
    return message("E", text(portal) + struct.pack("!i", rows))


def describe(kind: str, name: str = "") -> bytes:
    return message("D", kind.encode() + text(name))


def close(kind: str, name: str = "") -> bytes:
    return message("C", kind.encode() + text(name))


def run(sql: str) -> bytes:
    return parse(sql) + bind() + execute()


SYNC, FLUSH, COPY_DONE = message("S"), message("H"), message("c")
SSL_REQUEST = message("", struct.pack("!i", 80877103))
GSS_REQUEST = message("", struct.pack("!i", 80877104))


@dataclass
class Message:
    kind: str
    body: bytes

    @property
    def fields(self) -> dict[str, str]:
        """Return the fields of an ErrorResponse or a NoticeResponse."""
        parts = self.body.decode(errors="replace").split("\0")
        return {part[0]: part[1:] for part in parts if part}

    def values(self) -> list[str]:
        """Return the column values of a DataRow."""
        values, at = [], 2
        while at < len(self.body):
            (length,) = struct.unpack_from("!i", self.body, at)
            values.append("NULL" if length < 0 else self.body[at + 4 : at + 4 + length].decode())
            at += 4 + max(length, 0)
        return values

    def __str__(self) -> str:
        """Show the type byte and the main content: "D a|b", "C SELECT 1", "E 42501", "Z I"."""
        if self.kind == "D":
            return "D " + "|".join(self.values())
        if self.kind in "EN":
            return f"{self.kind} {self.fields['C']}"
        if self.kind in "CZd":
            return f"{self.kind} " + self.body.decode().rstrip("\0\n")
        return self.kind


def brief(messages: Iterable[Message]) -> list[str]:
    """Summarize messages, leaving out notices and parameter reports, which may come at any time."""
    return [str(each) for each in messages if each.kind not in "NS"]


class Wire:
    def __init__(self, peer: int | socket.socket) -> None:
        """`peer` is a port to connect to, or a connected socket."""
        self.socket = socket.create_connection((HOST, peer)) if isinstance(peer, int) else peer
        self.socket.settimeout(30)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.key = b""

    @classmethod
    def to(cls, endpoint: Endpoint) -> Self:
        """Open a connection and log in."""
        return cls(endpoint.port).log_in(endpoint)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    def log_in(self, endpoint: Endpoint) -> Self:
        self.send(startup(user="agent", database=endpoint.name))
        replies = self.until("Z")
        if replies[-1].kind != "Z":
            self.socket.close()
            raise ConnectionError(replies[-1].fields["M"])
        self.key = next(reply.body for reply in replies if reply.kind == "K")
        return self

    def start_tls(self, direct: bool = False, alpn: str = "postgresql") -> Self:
        if not direct:
            self.send(SSL_REQUEST)
            if self.take(1) != b"S":
                raise ConnectionError("TLS is not on offer")
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        if alpn:
            context.set_alpn_protocols([alpn])
        self.socket = context.wrap_socket(self.socket)
        return self

    def send(self, *messages: bytes) -> None:
        if messages:
            self.socket.sendall(b"".join(messages))

    def take(self, count: int) -> bytes:
        """Read `count` bytes. Fewer are returned only if the connection ends."""
        data = bytearray()
        try:
            while len(data) < count and (more := self.socket.recv(count - len(data))):
                data += more
        except (ConnectionResetError, ssl.SSLError):
            pass
        return bytes(data)

    def take_packet(self) -> bytes:
        """Read a start-up packet, as a server would, and return its body."""
        return self.take(int.from_bytes(self.take(4)) - 4)

    def read(self) -> Message | None:
        head = self.take(5)
        if len(head) < 5:
            return None
        return Message(chr(head[0]), self.take(int.from_bytes(head[1:]) - 4))

    def until(self, kinds: str, count: int = 1) -> list[Message]:
        """Read replies until `count` of these kinds have come, or the connection ends."""
        replies = []
        while count and (reply := self.read()):
            replies.append(reply)
            count -= reply.kind in kinds
        return replies

    def ask(self, *messages: bytes, until: str = "Z", count: int = 1) -> list[str]:
        self.send(*messages)
        return brief(self.until(until, count))
