"""The proxy as a relay: round trips, big results, and memory."""

import platform
import re
import socket
import statistics
import struct
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from bench.lab import Lab, Samples, kilobytes, progress, ratio
from bench.report import Table
from harness.client import Endpoint
from harness.pgbouncer import pgbouncer
from harness.postgres import Database
from harness.proxy import Proxy
from harness.system import HOST, postgres_tool

POLICY = "SOURCE pgbench_accounts a CONSTRAINT max(a.bid) >= 1 ON FAIL REMOVE"
CLIENTS = 8
READY = b"Z\0\0\0\5I"


def pgbench(endpoint: Endpoint, *options: object) -> str:
    command = [postgres_tool("pgbench"), *map(str, options), endpoint.url("agent")]
    return subprocess.run(
        command, check=True, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ).stdout


def accounts(lab: Lab) -> Database:
    scale = lab.size(10, 1)
    return lab.kept(f"pgbench_{scale}", lambda db: pgbench(db, "-i", "-s", scale))


def throughput(
    endpoint: Endpoint, mode: str, clients: int, work: Sequence[object], seconds: int = 1
) -> float:
    report = pgbench(endpoint, "-n", *work, "-M", mode, "-c", clients, "-T", seconds)
    return float(re.findall(r"tps = ([\d.]+)", report)[0])


def proxy(lab: Lab) -> Iterator[Table]:
    """pgbench -S through PgBouncer, and through pgweir with a policy on its table."""
    db, long, short = accounts(lab), lab.size(10, 2), lab.size(2, 1)
    table = Table(
        f"Transactions a second from {CLIENTS} clients, and pgweir's as a share of the others'."
        " More is better.",
        ["Protocol, run", "Direct", "PgBouncer", "pgweir", "Against direct", "Against PgBouncer"],
    )
    with pgbouncer(db) as pooler, Proxy(db, POLICY) as weir:
        # PgBouncer keeps these backends for all the later runs.
        throughput(pooler, "prepared", CLIENTS, ["-S"], lab.size(4, 1))
        relays = {"PgBouncer": pooler, "pgweir": weir}
        for seconds, routes in ((long, relays), (short, {"direct": db} | relays)):
            for mode in ("simple", "extended", "prepared"):
                label = f"{mode}, {seconds} s"
                rates = take_turns(lab, label, routes, mode, seconds)
                medians = {name: statistics.median(rates[name]) for name in routes}
                table.rows.append(
                    [
                        label,
                        *(medians.get(name, "") for name in ("direct", *relays)),
                        ratio(rates, "pgweir", "direct") if "direct" in routes else "",
                        ratio(rates, "pgweir", "PgBouncer"),
                    ]
                )
    yield table


def take_turns(
    lab: Lab, label: str, routes: Mapping[str, Endpoint], mode: str, seconds: int
) -> Samples:
    """Each route's throughput in each round. Its warm-up is a few transactions, not a whole run."""
    warm: set[str] = set()

    def run(name: str) -> float:
        if name in warm:
            return throughput(routes[name], mode, CLIENTS, ["-S"], seconds)
        warm.add(name)
        pgbench(routes[name], "-nS", "-M", mode, "-c", CLIENTS, "-t", 100)
        return 0

    return lab.interleave(label, {name: partial(run, name) for name in routes})


def drain(endpoint: Endpoint, megabytes: int, pause: float = 0) -> float:
    """The seconds to read a result of this size, without parsing it, pausing after each read."""
    rows = megabytes * 1000
    sql = (
        f"SELECT aid, repeat('x', 1000) FROM pgbench_accounts, generate_series(1, {rows // 50_000})"
        " WHERE aid <= 50000\0"
    ).encode()
    start = f"\0\3\0\0user\0agent\0database\0{endpoint.name}\0\0".encode()
    buffer = bytearray(1 << 20)
    with socket.create_connection((HOST, endpoint.port)) as link:

        def exchange(kind: bytes, body: bytes) -> int:
            link.sendall(kind + struct.pack("!i", len(body) + 4) + body)
            total, tail = 0, b""
            while tail != READY:
                if not (count := link.recv_into(buffer)):
                    raise ConnectionError("the connection was closed")
                total, tail = total + count, (tail + buffer[max(0, count - 6) : count])[-6:]
                if pause:
                    time.sleep(pause)
            return total

        exchange(b"", start)
        began = time.perf_counter()
        if (received := exchange(b"Q", sql)) < rows * 1000:
            raise RuntimeError(f"the result had only {received} bytes")
        return time.perf_counter() - began


def stream(lab: Lab) -> Iterator[Table]:
    """A 1 GB result."""
    db, megabytes = accounts(lab), lab.size(1000, 100)
    with pgbouncer(db) as pooler, Proxy(db, POLICY) as weir:
        routes = {"direct": db, "PgBouncer": pooler, "pgweir": weir}
        times = lab.interleave(
            "stream", {n: partial(drain, e, megabytes) for n, e in routes.items()}
        )
    yield Table(
        "Seconds to receive one result.",
        ["Result", "Direct", "PgBouncer", "pgweir", "Against PgBouncer"],
        [
            [
                f"{megabytes:,} MB",
                *map(statistics.median, times.values()),
                ratio(times, "pgweir", "PgBouncer"),
            ]
        ],
    )


def allocations(db: Database, mode: str, statements: int) -> int:
    """Count the allocations over a proxy's whole life, using glibc's memusage."""
    library = f"/usr/lib/{platform.machine()}-linux-gnu/libmemusage.so"
    # A look for schema changes allocates, and would be counted.
    with Proxy(db, POLICY, "--catalog-interval", 3600, env={"LD_PRELOAD": library}) as weir:
        pgbench(weir, "-nS", "-M", mode, "-t", statements)
        weir.stop()
        counts = re.findall(r"(?:malloc|calloc|realloc)\|\S*\s+(\d+)", weir.log)
    if not counts:
        raise RuntimeError(f"{library} reported nothing")
    return sum(map(int, counts))


def memory(lab: Lab) -> Iterator[Table]:
    """A slow reader, idle connections, and allocations for a cached statement."""
    db, megabytes, idle = accounts(lab), lab.size(5000, 200), lab.size(400, 50)
    table = Table("What each adds to the process.", ["Work", "Added"])
    with Proxy(db, POLICY) as weir:
        progress("memory: a slow reader")
        drain(weir, 50)
        before = kilobytes(weir, "VmRSS")
        drain(weir, megabytes, pause=0.002)
        added = (kilobytes(weir, "VmHWM") - before) / 1000
        table.rows.append([f"A result of {megabytes:,} MB to a slow reader: MB at the peak", added])
    with Proxy(db, POLICY) as weir:
        progress("memory: idle connections")
        sizes = []
        for count in (20, idle):
            for _ in range(count):
                weir.client().run("SELECT abalance FROM pgbench_accounts WHERE aid = 1")
            sizes.append(kilobytes(weir, "VmRSS"))
        table.rows.append(["An idle connection: KB", (sizes[1] - sizes[0]) / idle])
    more = lab.size(50_000, 5000)
    for mode in ("prepared", "extended", "simple"):
        progress(f"memory: allocations, {mode}")
        each = (allocations(db, mode, 1000 + more) - allocations(db, mode, 1000)) / more
        table.rows.append([f"A cached statement, {mode}: allocations", max(each, 0.0)])
    yield table
