"""Compares a proxy's replies with the backend's own, and reads what it says of observed policies."""

import json
from collections.abc import Iterable
from typing import Any

from harness.proxy import Proxy
from harness.system import wait_for
from harness.wire import Message, Wire, message, query

AUDIT = {"PGWEIR_AUDIT_LOG": "audit.log", "PGWEIR_AUDIT_LITERALS": "on"}
OBSERVE_ALL = {"PGWEIR_OBSERVE": "on"}


def exchange(wire: Wire, *messages: bytes, copy: str = "") -> list[Message]:
    """Send requests that end with one Query or Sync, and return all the replies."""
    wire.send(*messages)
    replies = wire.until("ZG")
    while replies and replies[-1].kind == "G":
        wire.send(message("d", copy.encode()), message("c"), *messages[-1:] * (len(messages) > 1))
        replies += wire.until("ZG")
    return replies


def transcript(replies: Iterable[Message], ordered: bool = True) -> list[tuple[str, bytes]]:
    """Every byte of the replies. Unless `ordered`, each run of rows is sorted."""
    runs: list[list[tuple[str, bytes]]] = []
    for reply in replies:
        if not runs or reply.kind not in "Dd" or runs[-1][0][0] != reply.kind:
            runs.append([])
        runs[-1].append((reply.kind, reply.body))
    return [reply for run in runs for reply in (run if ordered else sorted(run))]


class AuditTail:
    """The new lines of a proxy that was started with AUDIT."""

    def __init__(self, proxy: Proxy) -> None:
        self.path, self.taken, self.marks = proxy.folder / "audit.log", 0, 0
        self.wire = Wire.to(proxy)

    def take(self) -> list[dict[str, Any]]:
        """The lines since the last call. A statement of our own shows when all have been written."""
        self.marks += 1
        mark = f"SELECT 'end of part {self.marks}'"
        exchange(self.wire, query(mark))
        text = wait_for(
            lambda: log if mark in (log := self.path.read_text()) else None, "the audit log"
        )
        lines = [json.loads(line) for line in text.splitlines()[self.taken :]]
        self.taken += len(lines)
        return [line for line in lines if line["statement"] != mark]

    def observed(self) -> list[dict[str, str]]:
        return [line["observed"] for line in self.take() if "observed" in line]
