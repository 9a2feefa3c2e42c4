"""What policies with history cost the statements of a busy task."""

import contextlib
import statistics
from collections.abc import Iterator
from functools import partial

from bench.lab import Lab, ratio
from bench.relay import accounts, throughput
from bench.report import Table
from harness.proxy import Proxy

SINK = "SINK pgbench_history CONSTRAINT {} ON FAIL KILL"
POLICIES = {
    "no history": SINK.format("pgbench_history.delta <> 0"),
    "unmarked": SINK.format("NOT pgweir.has_read('pgbench_tellers', '1 day')"),
    "marked": SINK.format("NOT pgweir.has_read('pgbench_accounts', '1 day')"),
}
WRITES = {
    "no history": "true",
    "has_read": "NOT pgweir.has_read('pgbench_tellers', '1 day')",
    "rows_written": "pgweir.rows_written('pgbench_history', '1 hour') >= 0",
}
INSERT = "BEGIN;\nINSERT INTO pgbench_history (delta) VALUES (1);\nROLLBACK;\n"


def reads(lab: Lab) -> Table:
    table = Table(
        "pgbench -S: transactions a second, and as a share of those under a policy without history.",
        ["Protocol, clients", "No history", "Another table is marked", "Its table is marked"],
    )
    with contextlib.ExitStack() as stack:
        proxies = {n: stack.enter_context(Proxy(accounts(lab), p)) for n, p in POLICIES.items()}
        for mode in ("prepared", "simple"):
            for clients in (1, 8):
                label = f"{mode}, {clients}"
                runs = {
                    n: partial(throughput, e, mode, clients, ["-S"]) for n, e in proxies.items()
                }
                rates = lab.interleave(label, runs, lab.size(lab.rounds * 3, 1))
                shares = (ratio(rates, name, "no history") for name in ("unmarked", "marked"))
                table.rows.append([label, statistics.median(rates["no history"]), *shares])
    return table


def writes(lab: Lab) -> Table:
    table = Table(
        "One client's transactions a second, each an INSERT that is rolled back.",
        ["State", "No history", "Under has_read", "Counted"],
    )
    db = accounts(lab)
    with lab.server.database() as shared:
        for engine, state in {"SQLite": "pgweir.state", "PostgreSQL": shared.url()}.items():
            with contextlib.ExitStack() as stack:
                runs = {}
                for name, constraint in WRITES.items():
                    proxy = Proxy(db, SINK.format(constraint), "--state", state)
                    (script := stack.enter_context(proxy).folder / "insert.sql").write_text(INSERT)
                    runs[name] = partial(throughput, proxy, "prepared", 1, ["-f", script])
                rates = lab.interleave(engine, runs)
            table.rows.append([engine, *map(statistics.median, rates.values())])
    return table


def history(lab: Lab) -> Iterator[Table]:
    """Repeated reads of a marked table, and writes that consult the state."""
    yield reads(lab)
    yield writes(lab)
