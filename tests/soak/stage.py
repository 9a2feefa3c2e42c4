"""What the soak's threads share: the servers, what has been done to them, and the findings."""

import contextlib
import math
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from harness.endpoints import Endpoints
from harness.postgres import Database
from harness.proxy import Proxy


class Fault(AssertionError):
    """The proxy did something wrong."""


class Window:
    """The latest time during which the soak gave cause for some error."""

    # A signal, or the news of a lost connection, takes effect a little after it was sent.
    GRACE_SECONDS = 2

    def __init__(self) -> None:
        self._end = -math.inf

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        self._end = math.inf
        try:
            yield
        finally:
            self._end = time.monotonic() + self.GRACE_SECONDS

    def was_open_since(self, moment: float) -> bool:
        return moment < self._end


@dataclass
class Stage:
    db: Database
    proxy: Proxy
    endpoints: Endpoints
    pace: float = 1
    over: threading.Event = field(default_factory=threading.Event)

    # The generations of the policies that may be in force. They differ only during a reload.
    oldest: int = 0
    newest: int = 0
    outage: Window = field(default_factory=Window)  # of the catalog's connection
    no_outage: threading.Lock = field(default_factory=threading.Lock)

    # By entry, each list of rows that the ledger may hold. Only a lost commit leaves two.
    ledger: dict[str, list[list[str]]] = field(default_factory=dict)
    latencies: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    outcomes: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    faults: list[str] = field(default_factory=list)
    _counting: threading.Lock = field(default_factory=threading.Lock)

    def count(self, who: str, outcome: str) -> None:
        with self._counting:
            self.outcomes[who][outcome] += 1

    def fail(self, fault: str) -> None:
        self.faults.append(fault)
        self.over.set()
