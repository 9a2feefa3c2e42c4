"""What a policy adds to the time of a statement."""

import contextlib
import statistics
from collections.abc import Iterator, Mapping
from functools import partial

from bench.growth import explain
from bench.lab import Lab, ratio, seconds
from bench.report import Table
from harness import machine, tpch
from harness.client import Client
from harness.proxy import Proxy

ANONYMITY = "SOURCE lineitem CONSTRAINT count(DISTINCT lineitem.l_suppkey) >= 5 ON FAIL REMOVE"
# Each table, in an order in which it joins the ones before; and a column that is never negative.
JOINS = [
    ("lineitem", "", "l_quantity"),
    ("orders", "o_orderkey = l_orderkey", "o_totalprice"),
    ("customer", "c_custkey = o_custkey", "c_nationkey"),
    ("nation", "n_nationkey = c_nationkey", "n_regionkey"),
    ("region", "r_regionkey = n_regionkey", "r_regionkey"),
    ("supplier", "s_suppkey = l_suppkey", "s_nationkey"),
    ("part", "p_partkey = l_partkey", "p_size"),
    ("partsupp", "ps_partkey = l_partkey AND ps_suppkey = l_suppkey", "ps_availqty"),
]


def monotone_queries(lab: Lab, caption: str, clients: Mapping[str, Client]) -> Table:
    """A row for each query: the first client's seconds, and the others' ratios to them."""
    base, *others = clients
    table = Table(caption, ["Query", f"{base}, s", *others], plotted=others)
    for number in tpch.MONOTONE:
        times = lab.race(f"Q{number}", clients, tpch.QUERIES[number])
        table.rows.append(
            [f"Q{number}", statistics.median(times[base]), *(ratio(times, n, base) for n in others)]
        )
    return table


def tpc_h(lab: Lab) -> Iterator[Table]:
    """The 13 monotone TPC-H queries under the paper's policy, and under k-anonymity."""
    db, names = lab.tpch(), ["`max(l_quantity) >= 1`", "`count(DISTINCT l_suppkey) >= 5`"]
    with (
        lab.through(db, tpch.POLICY) as first,
        lab.through(db, ANONYMITY) as second,
        lab.client(db) as direct,
    ):
        clients = {"Direct": direct, names[0]: first, names[1]: second}
        table = monotone_queries(
            lab, f"Time against the direct query, at scale {lab.scale:g}.", clients
        )
    paper, anonymity = map(table.column, names)
    table.summary = [
        [
            "Geometric mean",
            "",
            statistics.geometric_mean(paper),
            statistics.geometric_mean(anonymity),
        ],
        ["Highest", "", max(paper), max(anonymity)],
    ]
    yield table


def joined_sources(count: int) -> tuple[str, str]:
    """Q1 over this many tables, and a policy that has them all as sources."""
    used = JOINS[:count]
    joins = "".join(f" JOIN {name} ON {on}" for name, on, _ in used[1:])
    constraint = " AND ".join(f"max({name}.{column}) >= 0" for name, _, column in used)
    return (
        tpch.QUERIES[1].replace("FROM lineitem", f"FROM lineitem{joins}"),
        f"SOURCE {', '.join(name for name, *_ in used)} CONSTRAINT {constraint} ON FAIL REMOVE",
    )


def sources(lab: Lab) -> Iterator[Table]:
    """Q1 joined 1 to 8 ways, under one policy that has every joined table as a source."""
    db = lab.tpch()
    table = Table(
        f"Time against the direct query, at scale {lab.scale:g}.",
        ["Sources", "Direct, s", "With the policy"],
    )
    for count in range(1, len(JOINS) + 1):
        sql, policy = joined_sources(count)
        with lab.through(db, policy) as governed, lab.client(db) as direct:
            times = lab.race(f"{count} sources", {"direct": direct, "policy": governed}, sql)
        table.rows.append(
            [
                count,
                statistics.median(times["direct"]),
                ratio(times, "policy", "direct"),
            ]
        )
    yield table


def state_machine(lab: Lab) -> Iterator[Table]:
    """The paper's 1,000 updates."""
    work = machine.workload()
    updates = [update.sql for update in work]
    elsewhere = "SOURCE other CONSTRAINT false ON FAIL KILL"
    with (
        lab.server.database(machine.schema(1000) + "CREATE TABLE other ()") as db,
        lab.through(db, elsewhere) as free,
        Proxy(db, machine.POLICY) as proxy,
    ):
        direct, governed = db.client(), lab.client(proxy)
        forms = {s: explain(proxy, machine.Update(7777, s, True).sql)["sql"] for s in "ABC"}
        rewritten = [forms[update.state].replace("7777", str(update.item)) for update in work]

        def run(client: Client, statements: list[str]) -> float:
            direct.run("UPDATE t SET state = 'A'")
            direct.run("VACUUM t")
            return seconds(client, *statements) * 1000

        runs = {
            "free": partial(run, free, updates),
            "governed": partial(run, governed, updates),
            "rewritten": partial(run, free, rewritten),
        }
        times = lab.interleave("state machine", runs, lab.rounds * 5)
    yield Table(
        "Milliseconds through the proxy, without and with a policy on the table.",
        ["Work", "Without", "With", "Ratio", "Against the rewritten SQL without"],
        [
            [
                "1,000 updates, 30% invalid",
                *(statistics.median(times[name]) for name in ("free", "governed")),
                ratio(times, "governed", "free"),
                ratio(times, "governed", "rewritten"),
            ]
        ],
    )


def hide(lab: Lab) -> Iterator[Table]:
    """HIDE beside PostgreSQL's row-level security."""
    rows = lab.size(1_000_000, 50_000)
    schema = "".join(
        f"CREATE TABLE {name} AS SELECT g AS id, g % 10 AS tenant, g % 997 AS cost FROM generate_series(1, {rows}) g;"
        f"ALTER TABLE {name} ADD PRIMARY KEY (id); GRANT SELECT ON {name} TO reader;"
        for name in ("hidden", "secured")
    )
    schema += "ALTER TABLE secured ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON secured USING (tenant = 1)"
    work = {
        "1,000 lookups by key": [
            f"SELECT cost FROM {{}} WHERE id = {key}" for key in range(1, 50_000, 50)
        ],
        "A range of keys": ["SELECT sum(cost) FROM {} WHERE id BETWEEN 1000 AND 9000"],
        "A total of the table": ["SELECT sum(cost) FROM {}"],
    }
    table = Table(
        f"Milliseconds through the proxy, on {rows:,} rows of which a tenth are visible.",
        ["Work", "Row-level security", "`HIDE`", "Ratio", "`HIDE` uses the index"],
    )
    with contextlib.ExitStack() as stack:
        db = stack.enter_context(lab.server.database(schema))
        db.run("VACUUM ANALYZE")
        proxy = stack.enter_context(
            Proxy(db, "SOURCE hidden CONSTRAINT hidden.tenant = 1 ON FAIL HIDE")
        )
        client = lab.client(proxy, "reader")
        for label, texts in work.items():
            runs = {
                n: partial(seconds, client, *(t.format(n) for t in texts))
                for n in ("secured", "hidden")
            }
            times = lab.interleave(label, runs, lab.rounds * 5)
            indexed = "Index" in "".join(client.run(f"EXPLAIN {texts[0].format('hidden')}"))
            medians = [statistics.median(values) * 1000 for values in times.values()]
            table.rows.append(
                [label, *medians, ratio(times, "hidden", "secured"), "yes" if indexed else "no"]
            )
    yield table
