"""The paper's comparison of Full-Push, Partial-Push and Logical."""

import contextlib
import statistics
from collections.abc import Iterator

from bench.lab import Lab, ratio
from bench.overhead import monotone_queries
from bench.report import Cell, Table
from harness import tpch
from harness.client import Client
from harness.postgres import Database

STRATEGIES = ["auto", "full-push", "partial-push", "logical"]
WIDE = 128


@contextlib.contextmanager
def contenders(
    lab: Lab, db: Database, policy: str, strategies: list[str] = STRATEGIES
) -> Iterator[dict[str, Client]]:
    with contextlib.ExitStack() as stack:
        clients = {"Direct": stack.enter_context(lab.client(db))}
        for name in strategies:
            clients[name] = stack.enter_context(
                lab.through(db, policy, env={"PGWEIR_STRATEGY": name})
            )
        yield clients


def on_tpc_h(lab: Lab) -> Iterator[Table]:
    """Each strategy on TPC-H, at a tenth of the scale."""
    scale = max(lab.scale / 10, 0.01)
    with contenders(lab, lab.tpch(scale), tpch.POLICY) as clients:
        table = monotone_queries(
            lab, f"Time against the direct query, at scale {scale:g}.", clients
        )
    means = [statistics.geometric_mean(table.column(name)) for name in STRATEGIES]
    table.summary.append(["Geometric mean", "", *means])
    yield table


def operators(lab: Lab) -> Iterator[Table]:
    """Each strategy on one aggregate, one grouping and one join."""
    rows = lab.size(1_000_000, 100_000)
    sizes = [rows // 1000, rows // 30, rows]
    schema = f"CREATE TABLE facts AS SELECT g AS id, g % 1000 + 1 AS v FROM generate_series(1, {rows}) g;"
    schema += "ALTER TABLE facts ADD PRIMARY KEY (id); CREATE TABLE few AS TABLE facts; CREATE INDEX ON few (id)"
    db = lab.kept(f"operators_{rows}", lambda db: db.run(schema))
    work = {f"Aggregate of {n:,} rows": f"SELECT sum(v) FROM facts WHERE id <= {n}" for n in sizes}
    work |= {
        f"{n:,} groups": f"SELECT id % {n}, sum(v) FROM facts GROUP BY 1"
        for n in (10, 1000, rows // 10)
    }
    work |= {
        f"Join with {n:,} matches": f"SELECT facts.v, few.v FROM facts JOIN few USING (id) WHERE few.id <= {n}"
        for n in sizes
    }
    table = Table(
        f"Time against the direct query, on a table of {rows:,} rows.",
        ["Operator", "Direct, ms", *STRATEGIES],
    )
    with contenders(lab, db, "SOURCE facts CONSTRAINT max(facts.v) >= 1 ON FAIL REMOVE") as clients:
        for label, sql in work.items():
            times = lab.race(label, clients, sql)
            ratios = [ratio(times, name, "Direct") for name in STRATEGIES]
            table.rows.append([label, statistics.median(times["Direct"]) * 1000, *ratios])
    yield table


def width(lab: Lab) -> Iterator[Table]:
    """Full-Push against Partial-Push, over the policy's width and the join's fan-out."""
    rows, fan_outs = lab.size(2000, 200), [2, 8, 64]
    columns = ", ".join(f"g + {n} AS c{n}" for n in range(WIDE))
    schema = f"CREATE TABLE wide AS SELECT g AS id, {columns} FROM generate_series(1, {rows}) g;"
    for fan_out in fan_outs:
        schema += (
            f"CREATE TABLE fan{fan_out} AS SELECT id FROM wide, generate_series(1, {fan_out});"
        )
    db = lab.kept(f"width_{rows}", lambda db: db.run(schema))
    total = " + ".join(f"c{n}" for n in range(WIDE))
    tests = [
        f"{name}(wide.c{n}) >= 1" for name in ("max", "min", "sum", "avg") for n in range(WIDE)
    ]
    compared = STRATEGIES[:3]
    table = Table(
        f"Time against the direct query, as {' / '.join(compared)}. {rows:,} rows of {WIDE} columns are joined and grouped.",
        ["Aggregates in the policy", *(f"Fan-out {fan_out}" for fan_out in fan_outs)],
    )
    for count in (2, 32, 128, 512):
        row: list[Cell] = [count]
        policy = f"SOURCE wide CONSTRAINT {' AND '.join(tests[:count])} ON FAIL REMOVE"
        with contenders(lab, db, policy, compared) as clients:
            for fan_out in fan_outs:
                sql = f"SELECT id % 100, sum({total}) FROM wide JOIN fan{fan_out} USING (id) GROUP BY 1"
                times = lab.race(f"width {count}, fan-out {fan_out}", clients, sql)
                row.append(" / ".join(f"{ratio(times, name, 'Direct'):.1f}" for name in compared))
        table.rows.append(row)
    yield table
