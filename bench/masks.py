"""What MASK adds to the time of a statement."""

import statistics
from collections.abc import Iterator
from functools import partial

from bench.lab import Lab, ratio, seconds
from bench.report import Table

SCHEMA = """
CREATE TABLE people AS SELECT g AS id, g % 10 AS tenant, g % 997 AS cost,
  'user' || g || '@example.test' AS email, (5550000 + g)::text AS phone
  FROM generate_series(1, {rows}) g;
ALTER TABLE people ADD PRIMARY KEY (id);
CREATE VIEW by_hand AS SELECT id, tenant, cost, CASE WHEN tenant = 1 THEN email END AS email,
  CASE WHEN tenant = 1 THEN phone ELSE '***' || right(phone, 2) END AS phone FROM people;
CREATE TABLE unused (id int);
"""
MASK = """SOURCE people p CONSTRAINT p.tenant = 1
ON FAIL MASK (email = NULL, phone = '***' || right(p.phone, 2))"""
# The proxy needs a policy to start.
ELSEWHERE = "SOURCE unused CONSTRAINT false ON FAIL KILL"
KEYS = range(1, 50_000, 50)
# What stands in the place of the masked table without the policy, and the statements.
WORK = {
    "No masked column: 1,000 lookups by key": (
        "people",
        [f"SELECT cost FROM {{}} WHERE id = {key}" for key in KEYS],
    ),
    "No masked column: a total": ("people", ["SELECT sum(cost) FROM {}"]),
    "Masked: 1,000 lookups by key": (
        "by_hand",
        [f"SELECT email, phone FROM {{}} WHERE id = {key}" for key in KEYS],
    ),
    "Masked: a filter on every row": ("by_hand", ["SELECT count(*) FROM {} WHERE phone LIKE '%7'"]),
    "Masked: all rows returned": ("by_hand", ["SELECT * FROM {}"]),
}


def masks(lab: Lab) -> Iterator[Table]:
    """MASK beside the bare table, and beside a hand-written view."""
    rows = lab.size(1_000_000, 50_000)
    table = Table(
        f"Milliseconds through the proxy, on {rows:,} rows of which nine in ten have masks. With no"
        " policy on the table, masked columns are read through a hand-written view.",
        ["Work", "No policy", "`MASK`", "Ratio", "`MASK` uses the index"],
    )
    with lab.server.database(SCHEMA.format(rows=rows)) as db:
        db.run("VACUUM ANALYZE")
        with lab.through(db, ELSEWHERE) as plain, lab.through(db, MASK) as masked:
            for label, (base, texts) in WORK.items():
                own, other = ([text.format(name) for text in texts] for name in ("people", base))
                if sorted(masked.run(own[0])) != sorted(plain.run(other[0])):
                    raise RuntimeError(f"the two answer differently: {own[0]}")
                runs = {
                    "plain": partial(seconds, plain, *other),
                    "masked": partial(seconds, masked, *own),
                }
                times = lab.interleave(label, runs, lab.rounds * 5)
                medians = [statistics.median(values) * 1000 for values in times.values()]
                indexed = "Index" in "".join(masked.run(f"EXPLAIN {own[0]}"))
                table.rows.append(
                    [label, *medians, ratio(times, "masked", "plain"), "yes" if indexed else "no"]
                )
    yield table
