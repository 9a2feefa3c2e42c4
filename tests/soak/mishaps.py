"""What happens around the clients: reloads, schema changes, outages, cancels and killed backends."""

import contextlib
import itertools
import os
import random
import re
import signal
import time

from harness.system import wait_for
from soak.link import PATIENCE_SECONDS
from soak.ordinary import Ordinary
from soak.stage import Fault, Stage
from soak.world import RESOLUTIONS, SPARE_TABLES, policies

CATALOG_USER = "auditor"
CATALOG_BACKENDS = f"SELECT pid FROM pg_stat_activity WHERE usename = '{CATALOG_USER}'"


def reload(stage: Stage, text: str) -> str:
    """Like Proxy.reload(), but it reads only the new part of a log that may have grown long."""
    with stage.proxy.log_path.open(errors="replace") as log:
        log.seek(0, os.SEEK_END)
        stage.proxy.policy_path.write_text(text)
        stage.proxy.process.send_signal(signal.SIGHUP)
        news = ""

        def outcome() -> re.Match[str] | None:
            nonlocal news
            news += log.read()
            if stage.proxy.process.poll() is not None:
                raise Fault("the proxy ended during a reload")
            return re.search("(reloaded|reload failed).*\n", news)

        return wait_for(outcome, "a reload to end", PATIENCE_SECONDS)[0]


def next_generation(stage: Stage) -> None:
    began, stage.newest = time.monotonic(), stage.oldest + 1
    line = reload(stage, policies(stage.newest))
    if line.startswith("reloaded"):
        stage.oldest = stage.newest
        stage.count("reloads", "took effect")
    elif stage.outage.was_open_since(began):
        stage.newest = stage.oldest
        stage.count("reloads", "failed in an outage")
    else:
        raise Fault(line)


def alter_governed_table(stage: Stage, table: str) -> None:
    # Statements on a changed table need the catalog, so no outage may begin until it has been read.
    with stage.no_outage:
        reply = stage.db.send(
            f"SET lock_timeout = '50ms'; ALTER TABLE {table} DROP IF EXISTS extra, ADD extra int"
        )
        if reply.error not in ("", "55P03", "57014"):
            raise RuntimeError(reply.message)
        stage.count("schema changes", "table was busy" if reply.error else "to a governed table")
        next_generation(stage)


def reloads(stage: Stage, rng: random.Random) -> None:
    while not stage.over.wait(rng.uniform(0.2, 2)):
        next_generation(stage)
        if rng.random() < 0.2:
            broken = (
                policies(stage.oldest + 3) + "SOURCE letters CONSTRAINT letters.no ON FAIL KILL"
            )
            if reload(stage, broken).startswith("reloaded"):
                raise Fault("a reload took a policy that names an unknown column")
            stage.count("reloads", "rejected a bad policy")
        if rng.random() < 0.3 and not stage.outage.was_open_since(time.monotonic()):
            alter_governed_table(stage, rng.choice(sorted(RESOLUTIONS)))


def schema_changes(stage: Stage, rng: random.Random) -> None:
    """Make the catalog big and small by turns."""
    grow = f"CREATE SCHEMA spare; SET search_path = spare; {SPARE_TABLES}"
    for sql in itertools.cycle([grow, "DROP SCHEMA spare CASCADE"]):
        if stage.over.wait(rng.uniform(5, 15)):
            return
        stage.db.run(sql)
        stage.count("schema changes", "to 300 other tables")


def await_recovery(stage: Stage) -> None:
    def is_ready() -> bool:
        return stage.over.wait(0.1) or stage.endpoints.get("/ready")[0] == 200

    wait_for(is_ready, "/ready to say 200", PATIENCE_SECONDS)


def catalog_down(stage: Stage, seconds: float) -> None:
    stage.db.run(f"ALTER ROLE {CATALOG_USER} NOLOGIN")
    try:
        # A reload may be logging in at this moment, and so outlive the first round.
        def is_down() -> bool:
            stage.db.run(f"SELECT pg_terminate_backend(pid) FROM ({CATALOG_BACKENDS}) backends")
            return stage.over.wait(0.5) or stage.endpoints.get("/ready")[0] == 503

        wait_for(is_down, "/ready to say 503", PATIENCE_SECONDS)
        stage.over.wait(seconds)
    finally:
        stage.db.run(f"ALTER ROLE {CATALOG_USER} LOGIN")


def catalog_stuck(stage: Stage, seconds: float) -> None:
    def signal_all(number: int) -> None:
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(int(pid), number)

    pids = stage.db.run(CATALOG_BACKENDS)
    try:
        signal_all(signal.SIGSTOP)
        stage.over.wait(seconds)
    finally:
        signal_all(signal.SIGCONT)


def outages(stage: Stage, rng: random.Random) -> None:
    for name, outage in itertools.cycle([("stuck", catalog_stuck), ("down", catalog_down)]):
        if stage.over.wait(rng.uniform(4, 10)):
            return
        with stage.no_outage, stage.outage.opened():
            stage.count("the catalog's connection", name)
            outage(stage, rng.uniform(1, 7))  # backend_timeout is 5 s
            await_recovery(stage)


def interruptions(stage: Stage, rng: random.Random, clients: list[Ordinary]) -> None:
    while not stage.over.wait(rng.random() / 2):
        if not (target := rng.choice(clients).target):
            continue
        link, pid = target
        if rng.random() < 0.75:
            link.cancel()
            stage.count("interruptions", "cancels")
        else:
            link.doomed = True
            stage.db.run(f"SELECT pg_terminate_backend({pid})")
            stage.count("interruptions", "killed backends")
