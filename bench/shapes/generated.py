"""The queries of the tests' generator, on tables that are large and have every column indexed."""

import itertools
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from bench.lab import Lab
from bench.shapes import rules
from bench.shapes.rules import Source
from bench.shapes.trial import Trial, columns
from harness.client import Client
from harness.postgres import Database
from reference.generate.cells import CellQueries
from reference.generate.dice import ALL, Dice
from reference.generate.queries import Queries
from reference.tables import Table

MOST_SCANS = 100
PLAIN = ["id", "a", "b", "c"]
WITH_TOTALS = ["a", "b", "cost", "tip", "who"]
# How many rows share a value does not depend on the size, so a join grows as its tables do.
TABLE = """
CREATE TABLE {name} AS SELECT n AS id, abs(hashint4(n + {salt})) % ({rows} / 20) AS a,
  abs(hashint4(-n - {salt})) % ({rows} / 8) AS b, nullif(abs(hashint8(n * 7 + {salt})) % {rows}, 3) AS c,
  1 + abs(hashint4(n * 3)) % 1000 AS who FROM generate_series(1, {rows}) n;
ALTER TABLE {name} ADD PRIMARY KEY (id);
CREATE INDEX ON {name} (a); CREATE INDEX ON {name} (b); CREATE INDEX ON {name} (c);
"""
CELLS = """
CREATE TABLE g AS SELECT a, a + id % 2 AS b, id % 97 AS cost, nullif(id % 7, 0) AS tip, who FROM r;
CREATE INDEX ON g (a); CREATE INDEX ON g (b);
"""


def _load(rows: int, db: Database) -> None:
    for index, name in enumerate("rst"):
        db.run(TABLE.format(name=name, rows=rows, salt=index * rows))
    db.run(CELLS)


def _is_affordable(client: Client, sql: str) -> bool:
    """Whether the plain query is valid, and by the planner's estimate is far from quadratic."""
    plan = client.send(f"EXPLAIN {sql}").rows
    scan = client.run("EXPLAIN TABLE r")
    costs = [
        float(re.findall(r"\.\.([\d.]+) rows", lines[0])[0]) for lines in (plan, scan) if lines
    ]
    return bool(plan) and costs[0] <= MOST_SCANS * costs[1]


def _statements(
    db: Database, count: int, letter: str, reading: str, maker: Callable[..., Any]
) -> dict[str, str]:
    """The first affordable queries that read a table in `reading`, each named by its seed."""
    r, s, t = (Table(name, dict.fromkeys(PLAIN, "integer")) for name in "rst")
    found: dict[str, str] = {}
    seeds = itertools.count(1)
    with db.client() as client:
        while len(found) < count:
            seed = next(seeds)
            dice = Dice(f"shape {seed}", ALL)
            queries = maker(dice, [r, r, r, s, s, t], {}, dice.pick([0, 1, 1, 2, 2, 3, 4]))
            query = queries.query()
            sql = f"{queries.with_clause()}{query}"
            if re.search(rf"\b[{reading}] (AS )?x\d", sql) and _is_affordable(client, sql):
                found[f"{letter}{seed}"] = sql
    return found


def trials(lab: Lab) -> list[Trial]:
    rows, count = int(lab.size(40_000, 4_000) * lab.choice.factor), lab.choice.statements
    small, large = (lab.kept(f"generated_{n}", partial(_load, n)) for n in (rows // 10, rows))
    sources = [Source(name, "who", "who", "who > 100", "c") for name in "rst"]
    kinds = [
        rules.row_rule(sources),
        rules.distinct_count(sources),
        rules.hide(sources),
        rules.mask(sources, columns(small)),
    ]
    plain = _statements(large, count, "G", "rst", Queries)
    cells = Table("g", dict.fromkeys(WITH_TOTALS, "integer"))
    summed = _statements(large, count, "T", "g", partial(CellQueries, cells))
    totals = rules.totals([Source("g", "who", "who", "", "", ["a", "b"], ["cost", "tip"])])
    trial = partial(Trial, "Generated", databases=(small, large), limit=0.4)
    return [*(trial(rule, plain) for rule in kinds), trial(totals, summed)]
