"""Common shapes of query that are easy to make slow, each under the policy that would do so."""

from collections.abc import Iterator
from functools import partial

from bench.lab import Lab
from bench.overhead import joined_sources
from bench.report import Table
from bench.shapes import rules
from bench.shapes.rules import Rule, Source
from bench.shapes.survey import ratio_cell
from bench.shapes.trial import Trial, run_all
from harness.postgres import Database

SCHEMA = """
CREATE TABLE users AS SELECT n AS id, 1 + n % 10 AS tenant, 'user' || n AS name
  FROM generate_series(0, {rows} / 10 - 1) n;
CREATE TABLE receipts AS SELECT n AS id, 1 + n / 7 % 10 AS tenant,
  abs(hashint4(n)) % ({rows} / 10) AS uid, n % 50 AS cat, n % ({rows} / 5) AS basket, 1 + n % 997 AS cost,
  timestamp '2024-01-01' + n / 2 * interval '1 second' AS ts, 'Note ' || n AS body,
  jsonb_build_object('k', 'v' || n % 5) AS doc FROM generate_series(1, {rows}) n;
ALTER TABLE users ADD PRIMARY KEY (id);
ALTER TABLE receipts ADD PRIMARY KEY (id);
CREATE INDEX ON users (name);
CREATE INDEX ON receipts (uid);
CREATE INDEX ON receipts (ts, id);
"""
RECEIPTS = Source("receipts", "cost", "uid", "tenant <= 5", "body")
USERS = Source("users", "tenant", "id", "tenant <= 5", "name")
MEDIAN = Rule(
    "median",
    "SOURCE receipts CONSTRAINT percentile_cont(0.5) WITHIN GROUP (ORDER BY cost) >= 1 ON FAIL REMOVE",
)
JOIN = "SELECT r.id, r.cost FROM users u JOIN receipts r ON r.uid = u.id WHERE u.name = 'user42'"
BY_CATEGORY = "SELECT cat, sum(cost) AS total FROM receipts GROUP BY cat"
HIDDEN = {
    "An indexed join, with arithmetic": f"{JOIN} AND r.cost * 2 > 5",
    "An indexed join, with a JSON field": f"{JOIN} AND r.doc ->> 'k' <> 'v1'",
    "The first ten, filtered by a function": (
        "SELECT id FROM receipts WHERE lower(body) <> 'x' ORDER BY ts LIMIT 10"
    ),
    "Keyset paging": (
        "SELECT id FROM receipts WHERE (ts, id) > ('2024-01-01 00:10', 1200) ORDER BY ts, id LIMIT 10"
    ),
    "A correlated EXISTS over a join": (
        "SELECT u.id FROM users u WHERE u.id < 50 AND EXISTS (SELECT FROM receipts r"
        " JOIN users v ON v.id = r.cat WHERE r.uid = u.id AND r.cost * 2 > v.tenant + u.tenant)"
    ),
}
COUNTED = {
    "Above the average": (
        "SELECT count(*) FROM receipts WHERE cost > (SELECT avg(cost) FROM receipts)"
    ),
    "IN the best group": (
        "SELECT count(*) FROM receipts WHERE cat IN"
        " (SELECT cat FROM receipts GROUP BY cat ORDER BY sum(cost) DESC LIMIT 1)"
    ),
    "An uncorrelated EXISTS": (
        "SELECT count(*) FROM users WHERE id < 100 AND EXISTS (SELECT FROM receipts WHERE cost > 5)"
    ),
    "GROUP BY in a CTE": f"WITH t AS ({BY_CATEGORY}) SELECT * FROM t WHERE total > 0",
    "GROUP BY in a subquery": f"SELECT max(total) FROM ({BY_CATEGORY}) t",
    "DISTINCT": "SELECT DISTINCT cat FROM receipts",
    "A group for every five rows": "SELECT basket, sum(cost) FROM receipts GROUP BY basket",
}
SIDE_BY_SIDE = {
    "Totals side by side": (
        "SELECT (SELECT sum(cost) FROM receipts WHERE cat = 1),"
        " (SELECT sum(cost) FROM receipts WHERE cat = 2), (SELECT sum(cost) FROM receipts)"
    )
}
RULED = {
    "IN a few rows": "SELECT name FROM users WHERE id IN (SELECT uid FROM receipts WHERE id < 20)",
    "NOT EXISTS": (
        "SELECT count(*) FROM users u"
        " WHERE NOT EXISTS (SELECT FROM receipts r WHERE r.uid = u.id AND cost > 995)"
    ),
    "A subquery for each row of a page": (
        "SELECT id, (SELECT count(*) FROM receipts r WHERE r.uid = u.id) FROM users u"
        " ORDER BY tenant, id LIMIT 10"
    ),
    "The greatest value of an indexed column": "SELECT max(id) FROM receipts",
    "An array for one group, filtered outside": (
        "SELECT * FROM (SELECT uid, array_agg(id) FROM receipts GROUP BY uid) g WHERE uid = 42"
    ),
    "A window, filtered outside by its partition": (
        "SELECT * FROM (SELECT uid, id, rank() OVER (PARTITION BY uid ORDER BY cost) FROM receipts) w"
        " WHERE uid = 42"
    ),
}


def _load(rows: int, db: Database) -> None:
    db.run(SCHEMA.format(rows=rows))


def _several_sources(lab: Lab) -> Iterator[Trial]:
    # Below scale 0.01, TPC-H's keys are not unique.
    scale = 0.1 * max(lab.choice.factor, 1)
    databases = lab.tpch(scale / 10), lab.tpch(scale)
    for count in (3, 5, 7):
        sql, policy = joined_sources(count)
        statements = {f"TPC-H's Q1 at scale {scale:g}, with {count} sources": sql}
        yield Trial("Known", Rule("max", policy), statements, databases, limit=8)


def cliffs(lab: Lab) -> Iterator[Table]:
    """Common shapes of query that are easy to make slow, at two sizes."""
    rows = int(lab.size(1_000_000, 50_000) * lab.choice.factor)
    small, large = (lab.kept(f"cliffs_{n}", partial(_load, n)) for n in (rows // 10, rows))
    trial = partial(Trial, "Known", databases=(small, large), limit=2)
    trials = [
        trial(rules.distinct_count([RECEIPTS]), COUNTED),
        trial(rules.hide([RECEIPTS, USERS]), HIDDEN),
        trial(MEDIAN, SIDE_BY_SIDE),
        trial(rules.row_rule([RECEIPTS]), RULED),
    ]
    if not lab.choice.policies or "max" in lab.choice.policies:
        trials += _several_sources(lab)
    yield Table(
        f"The backend's CPU time against the baseline's, on {rows:,} rows.",
        ["Query", "Policy", "Baseline, ms", "Ratio", "With a tenth of the rows"],
        [
            [
                result.name,
                result.trial.rule.name,
                result.large.baseline_seconds * 1000 or "",
                ratio_cell(result.large),
                ratio_cell(result.small),
            ]
            for result in run_all(lab, trials)
        ],
    )
