"""A connection through the proxy that checks each answer."""

import contextlib
import re
import socket
import struct
import time
from collections.abc import Callable, Collection

from harness import wire
from harness.client import DENIALS
from harness.proxy import BINARY
from soak.stage import Fault, Stage, Window
from soak.world import Answer

SANITIZED = bool(re.search(b"__[at]san_init", BINARY.read_bytes()))
# No answer in this time counts as a hang. It is not a bound on latency. A sanitizer makes the
# biggest rewrites many times slower, and they queue behind each other.
PATIENCE_SECONDS = 600 if SANITIZED else 120
ENDED = "lost", "57P01", "08006"

Expected = Answer | Callable[[int], Answer]  # the function takes a generation of the policies


class Excused(Exception):
    """A statement failed, and the soak had given it cause. The text is the error."""


def fits(got: Answer, expected: Answer) -> bool:
    if got.error:
        return got.rows == expected.rows[: len(got.rows)]
    return got == expected


class Link(wire.Wire):
    def __init__(self, stage: Stage, user: str) -> None:
        super().__init__(stage.proxy.port)
        self.socket.settimeout(PATIENCE_SECONDS)
        self._input = self.socket.makefile("rb")
        self.stage, self.status, self.message = stage, "I", ""
        self.cancelled, self.doomed = Window(), False
        self.send(wire.startup(user=user, database=stage.db.name))
        replies = self.until("Z")
        if not replies or replies[-1].kind != "Z":
            self.close()
            raise Fault(f"a login failed: {[each.fields for each in replies if each.kind == 'E']}")
        self.key = next(reply.body for reply in replies if reply.kind == "K")

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._input.close()
        self.socket.close()

    def reset(self) -> None:
        """Leave as a client that crashes does."""
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.close()

    def cut(self) -> None:
        """End the connection under the thread that uses it."""
        self.doomed = True
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)

    def cancel(self) -> None:
        with self.cancelled.opened(), wire.Wire(self.stage.proxy.port) as other:
            other.socket.settimeout(PATIENCE_SECONDS)
            other.send(wire.cancel(self.key))
            other.take(1)

    def take(self, count: int) -> bytes:
        try:
            return self._input.read(count)
        except ConnectionError:
            return b""

    def exchange(self, request: bytes) -> Answer:
        """Send messages that end in one ReadyForQuery, and sum up the replies."""
        with contextlib.suppress(ConnectionError):
            if request:  # even sending nothing would wait for room in a full socket
                self.send(request)
        rows, tag, error, self.status, self.message = [], "", "", "", ""
        for reply in self.until("Z"):
            if reply.kind == "D":
                rows.append("|".join(reply.values()))
            elif reply.kind == "C":
                tag = reply.body[:-1].decode()
            elif reply.kind == "E":
                self.message = reply.fields["M"]
                denials = (kind for text, kind in DENIALS.items() if self.message.startswith(text))
                state = reply.fields["C"]
                error = next(denials, state) if state == "42501" else state
            elif reply.kind == "Z":
                self.status = reply.body.decode()
        return Answer(rows, tag, error if self.status or error in ENDED else "lost")

    def check(self, request: bytes, expected: Expected, excuses: Collection[str] = ()) -> Answer:
        """Return the answer, if it is right under policies that were in force at some time between
        the request and the reply. An error is excused if the soak caused it, or if its SQLSTATE or a
        part of its message is in `excuses`.
        """
        began, oldest = time.monotonic(), self.stage.oldest
        try:
            got = self.exchange(request)
        except TimeoutError:
            raise Fault(
                f"no answer in {PATIENCE_SECONDS} s to {request[:100]!r}, while the proxy had"
                f" {self.stage.endpoints['rewrites_running']} rewrites to do"
            ) from None
        generations = range(oldest, max(oldest, self.stage.newest) + 1)
        right = [expected(each) for each in generations] if callable(expected) else [expected]
        fitting = [each for each in right if fits(got, each)]
        if any(got.error == each.error for each in fitting):
            return got
        if fitting and (
            (got.error in ENDED and self.doomed)
            or (got.error == "57014" and self.cancelled.was_open_since(began))
            or any(excuse == got.error or excuse in self.message for excuse in excuses)
        ):
            raise Excused(got.error)
        kind = "an error without a cause" if fitting else "a wrong answer"
        raise Fault(
            f"{kind}, under generations {list(generations)}\n  sent {request[:300]!r}\n"
            f"  got {got!s:.600} {self.message}\n  expected {right!s:.600}"
        )
