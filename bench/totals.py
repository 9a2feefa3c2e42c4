"""What a policy with cells costs, against the query that one would write by hand."""

import statistics
from collections.abc import Iterator

from bench.lab import Lab, ratio
from bench.report import Table

MONTH = "date_trunc('month', day)::date"
SEVERAL = "count(DISTINCT uid) >= 5"
POLICY = (
    f"SOURCE receipts GROUP BY cat, {MONTH} AS day TOTALS cost CONSTRAINT {SEVERAL} ON FAIL HIDE"
)
SCHEMA = """
CREATE TABLE receipts AS SELECT g AS id, hashint4(g) % 50000 AS uid, 'c' || g % 50 AS cat,
  date '2023-01-01' + g % 731 AS day, g % 997 AS cost FROM generate_series(1, {rows}) g;
CREATE INDEX ON receipts (cat);
CREATE TABLE cats AS SELECT 'c' || g AS cat, g / 50.0 AS share FROM generate_series(0, 49) g
"""


def cells(values: str, where: str = "true") -> str:
    return (
        f"(SELECT cat, {MONTH} AS day, {values} FROM receipts WHERE {where}"
        f" GROUP BY 1, 2 HAVING {SEVERAL}) cells"
    )


# Each is what the client sends, and the same by hand.
WORK = {
    "Each cell's total": (
        "SELECT cat, day, sum(cost) FROM receipts GROUP BY cat, day",
        f"SELECT cat, {MONTH}, sum(cost) FROM receipts GROUP BY 1, 2 HAVING {SEVERAL}",
    ),
    "The grand total": (
        "SELECT sum(cost) FROM receipts",
        f"SELECT sum(s) FROM {cells('sum(cost) AS s')}",
    ),
    "Counts and averages": (
        "SELECT cat, count(*), avg(cost) FROM receipts GROUP BY cat",
        "SELECT cat, sum(n), sum(s) / sum(k) FROM"
        f" {cells('count(*) AS n, sum(cost) AS s, count(cost) AS k')} GROUP BY cat",
    ),
    "A join and a weight": (
        "SELECT sum(cost * share) FROM receipts JOIN cats USING (cat)",
        f"SELECT sum(s * share) FROM {cells('sum(cost) AS s')} JOIN cats USING (cat)",
    ),
    "One category": (
        "SELECT sum(cost) FROM receipts WHERE cat = 'c7'",
        "SELECT sum(s) FROM " + cells("sum(cost) AS s", "cat = 'c7'"),
    ),
    "One month": (
        "SELECT sum(cost) FROM receipts WHERE day = '2024-03-01'",
        "SELECT sum(s) FROM " + cells("sum(cost) AS s", f"{MONTH} = '2024-03-01'"),
    ),
}


def totals(lab: Lab) -> Iterator[Table]:
    """Totals of cells, against GROUP BY ... HAVING written by hand."""
    rows = lab.size(6_000_000, 60_000)
    db = lab.kept(f"totals_{rows}", lambda db: db.run(SCHEMA.format(rows=rows)))
    table = Table(
        f"Time against the query written by hand, on {rows:,} rows in 1,200 cells.",
        ["Query", "By hand (ms)", "With the policy"],
    )
    with lab.client(db) as direct, lab.through(db, POLICY) as governed:
        for name, (sent, by_hand) in WORK.items():
            if sorted(governed.run(sent)) != sorted(direct.run(by_hand)):
                raise RuntimeError(f"the two queries for {name!r} give different answers")
            times = lab.race(
                f"totals, {name}",
                {"By hand": direct, "Policy": governed},
                {"By hand": by_hand, "Policy": sent},
            )
            table.rows.append(
                [
                    name,
                    1000 * statistics.median(times["By hand"]),
                    ratio(times, "Policy", "By hand"),
                ]
            )
    yield table
