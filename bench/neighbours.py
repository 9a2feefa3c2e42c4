"""What a client that wants too much costs the others."""

import contextlib
import itertools
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from bench.lab import Lab, progress
from bench.report import Cell, Table
from harness import wire
from harness.client import Endpoint
from harness.greedy import cte_chain, flood, in_list, or_chain, peak_megabytes, quadratic
from harness.proxy import Proxy
from harness.wire import Wire

SCHEMA = """
CREATE TABLE receipts AS SELECT n AS id, n AS cost FROM generate_series(1, 3) n;
CREATE TABLE notes (id int);
"""
POLICY = "SOURCE receipts CONSTRAINT max(receipts.cost) < 3 ON FAIL REMOVE"
Greed = Callable[[Wire, threading.Event], str]  # it returns what became of its statements


def once(sql: str) -> Greed:
    message = wire.query(sql)

    def send(client: Wire, _: threading.Event) -> str:
        replies = client.ask(message)
        return next((each for each in replies if each[0] == "E"), "answered" if replies else "lost")

    return send


def in_a_loop(sql: str) -> Greed:
    """The backend only parses it, and a comment keeps it out of the cache."""

    def send(client: Wire, over: threading.Event) -> str:
        for turn in itertools.count():
            replies = client.ask(wire.parse(f"{sql} /* {id(client)} {turn} */"), wire.SYNC)
            if over.is_set():
                break
        return replies[0] if replies[0][0] == "E" else "answered"

    return send


def idle(_: Wire, over: threading.Event) -> str:
    over.wait()
    return ""


def deaf(client: Wire, _: threading.Event) -> str:
    return f"stopped after {flood(client, wire.query('SELEC 1')) >> 20} MB"


def watch(db: Endpoint, clients: int, greed: Greed, patience: int) -> list[Cell]:
    """A bystander sends 3 kB that the cache does not hold, for as long as the others are busy."""
    tests = " OR ".join(f"cost = {n}" for n in range(220))
    times: list[float] = []
    over = threading.Event()
    with Proxy(db, POLICY, "--drain-timeout", 0) as proxy, contextlib.ExitStack() as stack:
        bystander, *others = [stack.enter_context(Wire.to(proxy)) for _ in range(clients + 1)]
        for client in (bystander, *others):
            client.socket.settimeout(patience)
        with ThreadPoolExecutor(clients) as pool:
            jobs, began = [pool.submit(greed, each, over) for each in others], time.perf_counter()
            while not all(job.done() for job in jobs):
                sent = time.perf_counter()
                sql = f"SELECT id AS c{len(times)} FROM receipts WHERE {tests}"
                try:
                    bystander.ask(wire.query(sql))
                except TimeoutError:
                    times.append(math.inf)
                    over.set()
                    break
                times.append((time.perf_counter() - sent) * 1000)
                if sent - began > 5:
                    over.set()
                time.sleep(0.01)
        outcomes = {"no answer" if job.exception() else job.result() for job in jobs}
        times.sort()
        return [
            ", ".join(sorted(outcomes)),
            time.perf_counter() - began,
            peak_megabytes(proxy),
            len(times),
            times[math.ceil(len(times) * 0.99) - 1],
        ]


def neighbours(lab: Lab) -> Iterator[Table]:
    """A bystander's latency, and the proxy's memory, beside greedy clients."""
    many = lab.size(50, 10)
    loads = [
        ("Nothing", 1, idle),
        ("An `IN` list of 4 MB", 1, once(in_list(4_000_000))),
        ("A chain of 13 self-joined CTEs, in a loop", 4, in_a_loop(cte_chain(13, joined=True))),
        ("A chain of 12,000 CTEs", 1, once(cte_chain(12_000, joined=False))),
        ("10,000 keys to group and sort by", 1, once(quadratic(10_000))),
        ("An `IN` list of 1 MB", many, once(in_list(1_000_000))),
        ("1 MB of `OR`", many // 5, once(or_chain(1_000_000))),
        ("Mistyped statements, and no reply is read", 4, deaf),
    ]
    table = Table(
        "The last two columns are a bystander's, whose statements have 3 kB and are not cached.",
        ["Each sends", "Clients", "Outcome", "Time, s", "Peak memory, MB", "Answers", "p99, ms"],
    )
    with lab.server.database(SCHEMA) as db:
        for name, clients, greed in loads:
            progress(name, passing=True)
            table.rows.append([name, clients, *watch(db, clients, greed, lab.patience)])
    yield table
