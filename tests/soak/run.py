"""Run ordinary clients beside greedy ones, reloads, schema changes, outages and killed backends.

Every answer is checked. The soak fails on a wrong answer, an error that it did not cause, a lost
write, a hang, a crash, a sanitizer's report or an unclean exit. It prints latency and memory, and
never fails on those.
"""

import argparse
import contextlib
import random
import re
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from harness.endpoints import Endpoints
from harness.greedy import peak_megabytes
from harness.postgres import Database, Postgres
from harness.proxy import Proxy
from harness.system import wait_for
from soak import greedy, mishaps, ordinary, report
from soak.link import PATIENCE_SECONDS, SANITIZED
from soak.stage import Fault, Stage
from soak.world import SCHEMA, policies

SERVER = {
    "max_connections": "300",
    "autovacuum": "on",
    "client_connection_check_interval": "500",
    # The greedy clients' errors would fill the disk.
    "log_min_messages": "fatal",
    "log_min_error_statement": "panic",
}
PROGRESS_SECONDS = 60


@contextlib.contextmanager
def staged(db: Database, memory: int) -> Iterator[Stage]:
    """Start the proxy. Half of `memory` is its budget, and all of it its address space."""
    endpoints = Endpoints()
    flags = "--max-memory-bytes", memory // 2, "--workers", 2, *endpoints.flags
    proxy = Proxy(db.url(mishaps.CATALOG_USER), policies(0), *flags)
    # A sanitizer needs terabytes of address space.
    if not SANITIZED:
        proxy.launcher = ["prlimit", f"--as={memory}"]
    with proxy:
        yield Stage(db, proxy, endpoints)


def guarded(stage: Stage, name: str, work: Callable[[], object]) -> None:
    try:
        work()
    except Fault as fault:
        stage.fail(f"{name}: {fault}")
    except Exception:
        stage.fail(f"{name}: {traceback.format_exc()}")


def watch(stage: Stage, seconds: float) -> None:
    began, reported = time.monotonic(), 0.0
    while (passed := time.monotonic() - began) < seconds and not stage.over.wait(0.25):
        if stage.proxy.process.poll() is not None:
            raise Fault("it has ended")
        if passed - reported >= PROGRESS_SECONDS:
            reported, answers = passed, sum(map(len, list(stage.latencies.values())))
            peak = peak_megabytes(stage.proxy)
            print(f"{passed:.0f} s: {answers} answers, peak memory {peak:.0f} MB", flush=True)


def play(stage: Stage, seconds: float, seed: int) -> None:
    clients = [kind(stage, user, seed) for kind in ordinary.KINDS for user in ordinary.USERS]
    others = [kind(stage, seed) for kind in greedy.KINDS] if stage.pace else []
    parts = {each.name: each.run for each in (*clients, *others)}
    for name, mishap in {
        "reloads": mishaps.reloads,
        "schema changes": mishaps.schema_changes,
        "outages": mishaps.outages,
        "interruptions": partial(mishaps.interruptions, clients=clients),
    }.items():
        parts[name] = partial(mishap, stage, random.Random(f"{seed} {name}"))
    threads = [threading.Thread(target=guarded, args=(stage, *part)) for part in parts.items()]
    for thread in threads:
        thread.start()
    guarded(stage, "the proxy", partial(watch, stage, seconds))
    stage.over.set()
    for each in others:
        each.leave()
    for thread in threads:
        thread.join()
    if not stage.faults and (idle := [c.name for c in clients if c.name not in stage.latencies]):
        stage.fail(f"no answer was checked for: {'; '.join(idle)}")


def check_release(stage: Stage) -> None:
    """The proxy must let go of the clients, which have all left."""
    for metric in ("connections", "rewrites_running"):
        wait_for(lambda m=metric: stage.endpoints[m] == 0, f"{metric} to be 0", PATIENCE_SECONDS)


def soak(options: argparse.Namespace, faults: list[str]) -> None:
    with Postgres(SERVER) as server:
        server.admin.run(greedy.ROLE)
        with staged(server.database(SCHEMA), options.memory) as stage:
            stage.pace, stage.faults = options.pace, faults
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                signal.signal(number, lambda *_: stage.fail("the soak was interrupted"))
            play(stage, options.time, options.seed)
            guarded(stage, "the writes", partial(ordinary.check_ledger, stage))
            if not faults:
                guarded(stage, "the proxy", partial(check_release, stage))
            report.show(stage)
            if stage.proxy.process.poll() is None:
                print(
                    f"\nThe proxy's peak memory was {peak_megabytes(stage.proxy):.0f} MB. At the end"
                    f" it counted {stage.endpoints['memory_bytes'] / 1e6:.0f} MB against its budget."
                )
            if faults:
                print(f"\nThe end of its log:\n{stage.proxy.log[-3000:]}")


def quantity(units: dict[str, int]) -> Callable[[str], int]:
    def read(text: str) -> int:
        match = re.fullmatch(r"([1-9]\d*)(\w*)", text)
        if not match or match[2] not in units:
            names = ", ".join(filter(None, units))
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number with one of {names}")
        return int(match[1]) * units[match[2]]

    return read


def main() -> bool:
    parser = argparse.ArgumentParser("./dev soak", description=__doc__)
    duration = quantity({"": 1, "s": 1, "m": 60, "min": 60, "h": 3600})
    parser.add_argument("--time", type=duration, default="1m", help="like 30s or 30m (default 1m)")
    parser.add_argument(
        "--seed", type=int, default=1, help="it fixes each client's choices, but not their timing"
    )
    parser.add_argument(
        "--memory",
        type=quantity({"MB": 1 << 20, "GB": 1 << 30}),
        default="512MB",
        help="the proxy's address space, unless it has a sanitizer; max_memory_bytes is half of it"
        " (default 512MB)",
    )
    parser.add_argument(
        "--pace",
        type=float,
        default=1,
        help="at 0.1 the greedy clients rest ten times as long, and at 0 there are none (default 1)",
    )
    parser.add_argument("--junit", type=Path, help="a file to write the result to")
    options, faults = parser.parse_args(), []
    if not options.pace >= 0:
        parser.error("--pace must be 0 or more")
    try:
        soak(options, faults)
    except AssertionError as error:  # how the proxy ended
        faults.append(str(error))
    for fault in faults[:5] + faults[5:][-1:]:
        print(f"\nFAILED: {fault}")
    print(f"\n{len(faults)} faults, with seed {options.seed}")
    if options.junit:
        report.write_junit(options.junit, faults)
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
