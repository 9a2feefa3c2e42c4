"""What the benchmarks share: the server, its data, and interleaved measurement."""

import contextlib
import math
import os
import re
import statistics
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from psycopg import pq

from harness import tpch
from harness.client import Client, Endpoint
from harness.postgres import Database, Postgres
from harness.proxy import Proxy
from harness.system import give_to_server

T = TypeVar("T")
Samples = dict[str, list[float]]

SETTINGS = {
    "shared_buffers": "2GB",
    "work_mem": "64MB",
    "maintenance_work_mem": "512MB",
    "max_parallel_workers_per_gather": "1",
    "max_connections": "600",
    "wal_level": "minimal",
    "max_wal_senders": "0",
}
QUERY_CANCELED = b"57014"


@dataclass(frozen=True)
class Choice:
    """What `shapes` and `cliffs` run. The options of the same names explain the fields."""

    queries: str = ""
    policies: Sequence[str] = ()
    statements: int = 100
    factor: float = 1
    jobs: int = 2
    verbose: bool = False

    def wants(self, query: str) -> bool:
        return not self.queries or bool(re.fullmatch(self.queries, query, re.IGNORECASE))


@dataclass
class Lab:
    server: Postgres
    quick: bool
    scale: float  # of TPC-H
    rounds: int
    patience: int  # the seconds after which a statement is given up
    choice: Choice

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def kept(self, name: str, load: Callable[[Database], object]) -> Database:
        """A database that is loaded once, and kept for later runs."""
        admin = self.server.admin
        if not admin.run("SELECT 1 FROM pg_database WHERE datname = $1", [name]):
            progress(f"loading {name}, once")
            admin.run("DROP DATABASE IF EXISTS loading")
            draft = Database.create(self.server.port, "loading")
            load(draft)
            draft.run("VACUUM (FREEZE, ANALYZE)")
            admin.run(f'ALTER DATABASE loading RENAME TO "{name}"')
        return Database(self.server.port, name)

    def tpch(self, scale: float | None = None) -> Database:
        chosen = scale or self.scale
        return self.kept(f"tpch_{chosen:g}", lambda db: tpch.load(db, chosen))

    def client(self, endpoint: Endpoint, user: str = "agent") -> Client:
        client = endpoint.client(user)
        client.run(f"SET statement_timeout = '{self.patience}s'")
        return client

    @contextlib.contextmanager
    def through(self, db: Endpoint, policies: str, **options: Any) -> Iterator[Client]:
        """Start a proxy with these policies, and give a client that is connected to it."""
        with Proxy(db, policies, **options) as proxy:
            yield self.client(proxy)

    def interleave(
        self, label: str, contenders: Mapping[str, Callable[[], float]], rounds: int = 0
    ) -> Samples:
        """After a warm-up, each contender runs once a round, and the order rotates.

        One that returns infinity has run out of time, and is not run again.
        """
        names, rounds = list(contenders), rounds or self.rounds
        samples: Samples = {name: [] for name in names}
        for turn in range(rounds + 1):
            for name in names[turn % len(names) :] + names[: turn % len(names)]:
                progress(
                    f"{label}: {name}, " + (f"round {turn} of {rounds}" if turn else "warm-up"),
                    passing=True,
                )
                samples[name].append(math.inf if math.inf in samples[name] else contenders[name]())
        progress(f"{label}: done")
        return {name: values[1:] for name, values in samples.items()}

    def race(
        self, label: str, clients: Mapping[str, Client], sql: str | Mapping[str, str]
    ) -> Samples:
        """The seconds that a statement takes on each client. Short ones get more rounds."""
        texts = dict.fromkeys(clients, sql) if isinstance(sql, str) else sql
        first = next(iter(clients))
        rounds = min(
            self.rounds * 10, int(self.rounds * 0.5 / seconds(clients[first], texts[first]))
        )
        contenders = {name: partial(seconds, clients[name], texts[name]) for name in clients}
        return self.interleave(label, contenders, max(self.rounds, rounds))


def seconds(client: Client, *statements: str) -> float:
    """The time until the last result is in libpq; infinity if the server gave up."""
    began = time.perf_counter()
    for sql in statements:
        result = client.conn.exec_(sql.encode())
        if result.status == pq.ExecStatus.FATAL_ERROR:
            if result.error_field(pq.DiagnosticField.SQLSTATE) == QUERY_CANCELED:
                return math.inf
            raise RuntimeError(f"{result.error_message.decode()}in: {sql[:300]}")
    return time.perf_counter() - began


def ratio(samples: Samples, name: str, base: str) -> float:
    """The median of the rounds' ratios."""
    return statistics.median(a / b for a, b in zip(samples[name], samples[base], strict=True))


def kilobytes(proxy: Proxy, field: str) -> int:
    """Read a memory figure of the process: VmRSS is its resident size, and VmHWM the peak."""
    status = Path(f"/proc/{proxy.process.pid}/status").read_text()
    return int(re.findall(rf"{field}:\s+(\d+)", status)[0])


def progress(text: str, passing: bool = False) -> None:
    """Report progress. A transient line is overwritten on a terminal, and left out of a log."""
    if sys.stderr.isatty():
        print(f"\r\033[K{text}", end="" if passing else "\n", file=sys.stderr, flush=True)
    elif not passing:
        print(text, file=sys.stderr, flush=True)


def data_folder() -> Path:
    """Return the data's folder. It is outside the checkout, so the server's user can reach it."""
    folder = Path(os.environ.get("BENCH_DATA", f"/var/tmp/pgweir-bench-{os.geteuid()}"))
    if not folder.exists():
        folder.mkdir(mode=0o700)
        give_to_server(folder)
    return folder
