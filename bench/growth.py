"""How time and memory grow with policies, statements and the catalog."""

import contextlib
import itertools
import json
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from bench.lab import Lab, kilobytes, progress, ratio, seconds
from bench.report import Table
from harness import tpch
from harness.client import Client, Endpoint
from harness.postgres import Database
from harness.proxy import Proxy

CEILING = "SOURCE lineitem CONSTRAINT max(lineitem.l_quantity) <= {k} ON FAIL REMOVE\n"
SYMMETRIC = (
    "SOURCE lineitem a, lineitem b CONSTRAINT max(a.l_shipdate) = max(b.l_shipdate) ON FAIL REMOVE"
)


def explain(proxy: Proxy, sql: str) -> dict[str, Any]:
    """The rewrite as `pgweir explain` reports it, with no cache."""
    done = proxy.command("explain", "--json", "-", stdin=sql)
    if done.returncode:
        raise RuntimeError(done.stderr or done.stdout)
    found: dict[str, Any] = json.loads(done.stdout)
    return found


def rewrite_milliseconds(proxy: Proxy, sql: str) -> float:
    return float(explain(proxy, sql)["rewrite_ms"])


def start(stack: contextlib.ExitStack, proxy: Proxy) -> tuple[float, float]:
    """The seconds until it has answered a statement, and the most megabytes that it held."""
    began = time.perf_counter()
    stack.enter_context(proxy).run("SELECT 1")
    return time.perf_counter() - began, kilobytes(proxy, "VmHWM") / 1000


def policies(lab: Lab) -> Iterator[Table]:
    """Q1 under a million policies."""
    db, count = lab.tpch(), lab.size(1_000_000, 20_000)
    limits, one = range(50, 50 + count), CEILING.format(k=50)
    tables = "".join(f"CREATE TABLE other.t{n} (a int);" for n in range(1000))
    elsewhere = "".join(
        f"SOURCE other.t{n % 1000} t CONSTRAINT max(t.a) <= {n} OR count(*) > {n} ON FAIL KILL\n"
        for n in range(count // 10)
    )
    instances = {"k.csv": "k\n" + "\n".join(map(str, limits))}
    table = Table(
        f"Q1 at scale {lab.scale:g} against one policy. Loading ends with the first answer.",
        ["Policies", "Q1", "Same SQL", "Load, s", "Peak memory, MB"],
    )
    db.run(f"DROP SCHEMA IF EXISTS other CASCADE; CREATE SCHEMA other; {tables}")
    with contextlib.ExitStack() as stack:
        stack.callback(db.run, "DROP SCHEMA other CASCADE")
        proxies = {
            "One": Proxy(db, one),
            f"{count:,} instances of a template": Proxy(
                db, CEILING + "INSTANCES FROM 'k.csv'", files=instances
            ),
            f"{count:,} written out": Proxy(db, "".join(CEILING.format(k=k) for k in limits)),
            f"{count // 10:,} on 1,000 other tables": Proxy(db, one + elsewhere),
        }
        progress("policies: loading")
        loads = [start(stack, proxy) for proxy in proxies.values()]
        times = lab.race(
            "Q1", {name: lab.client(proxy) for name, proxy in proxies.items()}, tpch.QUERIES[1]
        )
        sent = {name: explain(proxy, tpch.QUERIES[1])["sql"] for name, proxy in proxies.items()}
    table.rows.append(["One", "", "", *loads[0]])
    for name, (took, peak) in zip(list(proxies)[1:], loads[1:], strict=True):
        same = "yes" if sent[name] == sent["One"] else "no"
        table.rows.append([name, ratio(times, name, "One"), same, took, peak])
    yield table


def self_joined(ways: int) -> str:
    tables = ", ".join(f"lineitem l{n}" for n in range(ways))
    same = " AND ".join(
        f"l{n}.l_orderkey = l0.l_orderkey AND l{n}.l_linenumber = l0.l_linenumber"
        for n in range(1, ways)
    )
    return f"SELECT l0.l_returnflag, sum(l0.l_quantity) FROM {tables} WHERE {same} GROUP BY l0.l_returnflag"


def self_join(lab: Lab) -> Iterator[Table]:
    """The rewrite of a 1,000-way self-join under a symmetric policy."""
    queries = {f"{ways:,}": self_joined(ways) for ways in (100, 1000)}
    small, large = queries
    with lab.server.database(tpch.definition("lineitem")) as db, Proxy(db, SYMMETRIC) as proxy:
        runs = {ways: partial(rewrite_milliseconds, proxy, sql) for ways, sql in queries.items()}
        times = lab.interleave("self-join", runs, lab.rounds * 3)
        sizes = {ways: len(explain(proxy, sql)["sql"]) for ways, sql in queries.items()}
    yield Table(
        "Under `max(a.l_shipdate) = max(b.l_shipdate)`.",
        ["Ways", "Rewrite, ms", "Rewritten bytes"],
        [[ways, statistics.median(times[ways]), sizes[ways]] for ways in queries],
        [
            [
                "Ratio",
                ratio(times, large, small),
                sizes[large] / sizes[small],
            ]
        ],
    )


# For each shape: the smaller count of its parts, and the statement with a count of them.
SHAPES: dict[str, tuple[int, Callable[[range], str]]] = {
    "Items of an `IN` list": (
        5000,
        lambda r: f"SELECT a FROM t0 WHERE a IN ({', '.join(map(str, r))})",
    ),
    "Rows of `VALUES`": (2000, lambda r: f"INSERT INTO t0 VALUES {', '.join(f'({n})' for n in r)}"),
    "Terms of an `OR`": (
        1000,
        lambda r: f"SELECT a FROM t0 WHERE {' OR '.join(f'a = {n}' for n in r)}",
    ),
    "Output columns": (150, lambda r: f"SELECT {', '.join(f'max(a + {n})' for n in r)} FROM t0"),
    "Branches of a `UNION ALL`": (
        50,
        lambda r: " UNION ALL ".join(f"SELECT a FROM t0 WHERE a = {n}" for n in r),
    ),
}
LOOKUP_IN_T0 = "SELECT b FROM t0 WHERE a = 1"
ON_T0 = (
    "SOURCE t0 CONSTRAINT max(t0.a) >= 0 ON FAIL REMOVE\nSINK t0 CONSTRAINT t0.a >= 0 ON FAIL KILL"
)


def added_kilobytes(proxy: Proxy, sql: str) -> int:
    """What the statement adds to the peak of a new proxy."""
    with proxy:
        client = proxy.client()
        client.run("SELECT a FROM t0; BEGIN")
        # Writing 5 there sets the peak back to what is resident now.
        Path(f"/proc/{proxy.process.pid}/clear_refs").write_text("5")
        before = kilobytes(proxy, "VmRSS")
        seconds(client, sql)
        return max(0, kilobytes(proxy, "VmHWM") - before)


def statements(lab: Lab) -> Iterator[Table]:
    """Statements ten times as big."""
    table = Table(
        "The rewrite's time and the memory that it adds, for ten times as many parts.",
        ["Parts", "Counts", "Rewrite, ms", "Ratio", "Memory, KB"],
    )
    with lab.server.database("CREATE TABLE t0 (a int)") as db, Proxy(db, ON_T0) as proxy:
        for shape, (count, write) in SHAPES.items():
            texts = {"small": write(range(count)), "large": write(range(count * 10))}
            runs = {size: partial(rewrite_milliseconds, proxy, sql) for size, sql in texts.items()}
            times = lab.interleave(shape, runs)
            table.rows.append(
                [
                    shape,
                    f"{count:,} → {count * 10:,}",
                    " → ".join(f"{statistics.median(values):.1f}" for values in times.values()),
                    ratio(times, "large", "small"),
                    " → ".join(
                        f"{added_kilobytes(Proxy(db, ON_T0), sql):,}" for sql in texts.values()
                    ),
                ]
            )
    yield table


def many_tables(lab: Lab, count: int) -> Database:
    def create(db: Database) -> None:
        for first in range(0, count, 100):
            db.run(
                ";".join(
                    f"CREATE TABLE t{n} (a int, b int, c date, d bool, e real)"
                    for n in range(first, first + 100)
                )
            )

    return lab.kept(f"tables_{count}", create)


def catalog_load(lab: Lab) -> Table:
    table = Table(
        "Tables of five columns. Loading ends with the first answer.",
        ["Tables", "Load, s", "Peak memory, MB", "Rewrite of a lookup, ms"],
    )
    for count in lab.size((1000, 10_000), (100, 1000)):
        db, figures = many_tables(lab, count), []
        progress(f"catalog: {count:,} tables")
        for _ in range(lab.rounds):
            with contextlib.ExitStack() as stack:
                proxy = Proxy(db, ON_T0)
                figures.append((*start(stack, proxy), rewrite_milliseconds(proxy, LOOKUP_IN_T0)))
        table.rows.append([count, *map(statistics.median, zip(*figures, strict=True))])
    return table


def catalog_first_statement(lab: Lab) -> Table:
    count = lab.size(50_000, 1000)
    db = many_tables(lab, count)
    table = Table(
        f"A new connection's first statement on a governed table, by its bare name, among {count:,}"
        " tables. Just before it, another session changes something else.",
        ["Change", "Direct, ms", "Through pgweir, ms", "Against no change"],
    )
    changes = {
        "None": "SELECT 1",
        "A write": "INSERT INTO t1 VALUES (1); DELETE FROM t1",
        "A new table": "DROP TABLE IF EXISTS passing; CREATE TABLE passing (a int)",
    }

    def first(endpoint: Endpoint, change: str) -> float:
        db.run(change)
        with Client(endpoint.dsn("agent")) as client:
            return 1000 * seconds(client, LOOKUP_IN_T0)

    with Proxy(db, ON_T0) as proxy:
        for name, change in changes.items():
            contenders = {
                "direct": partial(first, db, change),
                "proxy": partial(first, proxy, change),
            }
            samples = lab.interleave(f"catalog: {name}", contenders, 20 * lab.rounds)
            direct, proxied = (statistics.median(samples[way]) for way in contenders)
            quiet = table.rows[0][2] if table.rows else proxied
            table.rows.append([name, direct, proxied, proxied / float(quiet)])
    db.run("DROP TABLE passing")
    return table


def catalog_new_name(lab: Lab) -> Table:
    count = lab.size(50_000, 1000)
    db, numbers = many_tables(lab, count), itertools.count()
    table = Table(
        f"The first statement that names what another session has just made, among {count:,} tables.",
        ["It names", "Direct, ms", "Through pgweir, ms", "The slowest, ms"],
    )
    # How it is made, used and dropped.
    kinds = {
        "A view over a source": ("VIEW {x} AS TABLE t0", "TABLE {x}", "VIEW {x}"),
        "A table with a check": ("TABLE {x} (a int CHECK (a > 0))", "TABLE {x}", "TABLE {x}"),
        "A function": ("FUNCTION {x}() RETURNS int RETURN 1", "SELECT {x}()", "FUNCTION {x}"),
    }

    def first(client: Client, kind: tuple[str, str, str]) -> float:
        name = f"passing{next(numbers)}"
        create, use, drop = (sql.format(x=name) for sql in kind)
        db.run(f"CREATE {create}")
        took = 1000 * seconds(client, use)
        db.run(f"DROP {drop}")
        return took

    with (
        Proxy(db, ON_T0) as proxy,
        Client(db.dsn("agent")) as direct,
        Client(proxy.dsn()) as proxied,
    ):
        for name, kind in kinds.items():
            contenders = {
                "direct": partial(first, direct, kind),
                "proxy": partial(first, proxied, kind),
            }
            samples = lab.interleave(f"catalog: {name}", contenders, 5 * lab.rounds)
            medians = [statistics.median(samples[way]) for way in contenders]
            table.rows.append([name, *medians, max(samples["proxy"])])
    return table


def catalog_cycles(lab: Lab) -> Table:
    count = lab.size(10_000, 1000)
    db, numbers = many_tables(lab, count), itertools.count()
    table = Table(
        f"Cycles a second of creating, using and dropping one relation, among {count:,} tables.",
        ["The relation", "Direct", "Through pgweir", "Ratio"],
    )
    create, use = "CREATE TABLE {x} (a int PRIMARY KEY, b text)", "INSERT INTO {x} VALUES (1)"
    view = "CREATE VIEW {x} AS TABLE t1"
    # What another session runs first, and what the client then runs.
    cycles = {
        "A table that is used alone": ("", ["DROP TABLE IF EXISTS {x}", create, use, "TABLE {x}"]),
        "A table that is a copy of a source": ("", ["CREATE TABLE {x} AS TABLE t0", "TABLE {x}"]),
        "A table that is joined to a source": (
            "",
            [create, use, "SELECT * FROM {x} JOIN t0 USING (a)"],
        ),
        "A table that is made by another session": (create, [use, "TABLE {x}"]),
        "A view": ("", [view, "TABLE {x}"]),
        "A view that is made by another session": (view, ["TABLE {x}"]),
    }

    def rate(client: Client, first: str, statements: list[str]) -> float:
        names, took = [f"passing{next(numbers)}" for _ in range(20)], 0.0
        drop = "DROP VIEW {x}" if view in (first, *statements) else "DROP TABLE {x}"
        for name in names:
            took += seconds(other, first.format(x=name)) if first else 0
            took += seconds(client, *(sql.format(x=name) for sql in [*statements, drop]))
        return len(names) / took

    with Proxy(db, ON_T0) as proxy, Client(db.dsn()) as other:
        for name, cycle in cycles.items():
            with Client(db.dsn("agent")) as direct, Client(proxy.dsn()) as proxied:
                contenders = {
                    "direct": partial(rate, direct, *cycle),
                    "proxy": partial(rate, proxied, *cycle),
                }
                samples = lab.interleave(f"catalog: {name}", contenders, 3 * lab.rounds)
            rates = [statistics.median(samples[way]) for way in contenders]
            table.rows.append([name, *rates, ratio(samples, "proxy", "direct")])
    return table


def catalog(lab: Lab) -> Iterator[Table]:
    """Catalogs of 10,000 and 50,000 tables."""
    yield catalog_load(lab)
    yield catalog_first_statement(lab)
    yield catalog_new_name(lab)
    yield catalog_cycles(lab)
