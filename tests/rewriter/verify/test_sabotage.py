"""The verifier can fail: each filter, check and fence is taken from finished trees in turn."""

import os
import subprocess

import pytest

from harness import tokens
from harness.proxy import BINARY

SCHEMA = """
CREATE TABLE r (id int PRIMARY KEY, k int, cost int, note text);
CREATE TABLE r_child () INHERITS (r);
CREATE TABLE s (id int PRIMARY KEY, k int, cost int, note text);
CREATE TABLE other (id int PRIMARY KEY, k int, cost int, note text);
CREATE TABLE log (id int PRIMARY KEY, k int, cost int, note text);
CREATE TABLE allowed (k int PRIMARY KEY);
CREATE VIEW v AS SELECT id, k, cost FROM r;
CREATE FUNCTION fix_row(j jsonb) RETURNS jsonb LANGUAGE sql AS 'SELECT j';
CREATE FUNCTION fix_all(j jsonb[], f boolean[]) RETURNS SETOF jsonb LANGUAGE sql
    AS 'SELECT unnest(j)';
"""

PLAIN = [
    "SELECT id FROM r",
    "SELECT id FROM r_child",
    "SELECT id FROM v",
    "SELECT id FROM r ORDER BY cost LIMIT 3",
    "SELECT DISTINCT k FROM r",
    "SELECT DISTINCT ON (k) id FROM r ORDER BY k, cost",
    "SELECT k, sum(cost) FROM r GROUP BY k HAVING count(*) > 1",
    "SELECT k, count(*) FROM r GROUP BY ROLLUP (k)",
    "SELECT max(n) FROM (SELECT k, count(*) n FROM r GROUP BY k) q",
    "SELECT a.id FROM r a JOIN r b ON a.k = b.id",
    "SELECT o.id, r.cost FROM other o LEFT JOIN r ON r.k = o.k",
    "SELECT o.id FROM other o FULL JOIN s ON s.k = o.k AND o.id IN (SELECT id FROM r)",
    "SELECT id FROM r UNION ALL SELECT id FROM other",
    "SELECT id FROM r UNION SELECT k FROM r",
    "SELECT id FROM r INTERSECT SELECT id FROM other",
    "SELECT id FROM other o WHERE EXISTS (SELECT FROM r WHERE r.id = o.k)",
    "SELECT id FROM other WHERE k IN (SELECT k FROM r)",
    "SELECT k, count(*) FROM other o WHERE EXISTS (SELECT FROM r WHERE r.id = o.id) GROUP BY k",
    "SELECT (SELECT max(cost) FROM r WHERE r.k = o.k) FROM other o",
    "WITH w AS (SELECT id, k FROM r) SELECT a.id FROM w a, w b WHERE a.k = b.id",
    "COPY r TO STDOUT",
    "CREATE TABLE copied AS SELECT id FROM r",
]
# Under a distinct count, the shortcuts recount these, or give them a quick plan.
BOUNDED = [
    "WITH w AS (SELECT note, sum(cost) FROM r GROUP BY note) TABLE w",
    "WITH w AS (SELECT note, sum(cost) s FROM r GROUP BY note) SELECT max(s) FROM w",
    "SELECT id FROM other WHERE note NOT IN (SELECT DISTINCT note FROM r)",
    "INSERT INTO log (note) SELECT DISTINCT note FROM r",
]
CHECKPOINTS = [
    "SELECT id FROM other o WHERE NOT EXISTS (SELECT FROM r WHERE r.id = o.k)",
    "SELECT id FROM other o WHERE NOT EXISTS (SELECT FROM r WHERE r.k = o.k)",
    "SELECT id FROM other WHERE k NOT IN (SELECT k FROM r)",
    "SELECT id FROM other WHERE cost > ALL (SELECT cost FROM r)",
    "SELECT ARRAY(SELECT cost FROM r)",
    "SELECT EXISTS (SELECT FROM r)",
    "SELECT id FROM other LIMIT (SELECT count(*) FROM r)",
    "SELECT id FROM other EXCEPT SELECT id FROM r",
    "SELECT id FROM r EXCEPT ALL SELECT k FROM r",
    "SELECT rank() OVER (ORDER BY cost) FROM r",
    "SELECT k, string_agg(note, ',') FROM r GROUP BY k",
    "WITH RECURSIVE w AS (SELECT id FROM r UNION SELECT r.k FROM r, w WHERE r.id = w.id) TABLE w",
    "WITH RECURSIVE w AS (SELECT id FROM r UNION ALL SELECT r.k FROM r, w WHERE r.id = w.id)"
    " CYCLE id SET seen USING path SELECT id FROM w",
]
MERGE = "MERGE INTO log USING r ON log.id = r.id WHEN "
COPYING = [
    "INSERT INTO log SELECT * FROM r",
    "INSERT INTO log (id, cost) VALUES (1, (SELECT max(cost) FROM r))",
    "UPDATE log SET cost = r.cost FROM r WHERE r.id = log.id",
    "UPDATE log SET cost = (SELECT max(cost) FROM r WHERE r.k = log.k)",
    MERGE + "MATCHED THEN UPDATE SET cost = r.cost",
    MERGE + "NOT MATCHED THEN INSERT VALUES (r.id, r.k, r.cost)",
    "MERGE INTO log USING other o ON log.id = o.id"
    " WHEN MATCHED THEN UPDATE SET cost = (SELECT max(cost) FROM r)",
]
CHANGING = [
    "UPDATE r SET note = 'x' WHERE k = 1",
    "DELETE FROM r WHERE k = 1",
    "DELETE FROM log USING r WHERE r.id = log.id",
    "DELETE FROM log WHERE id IN (SELECT id FROM r)",
    "INSERT INTO r VALUES (1) ON CONFLICT (id) DO UPDATE SET note = 'x'",
    "WITH gone AS (DELETE FROM r WHERE k = 1) SELECT 1",
    "INSERT INTO log VALUES (1) RETURNING (SELECT max(cost) FROM r)",
]
STORING = [
    "INSERT INTO log (id, cost) VALUES (1, 2), (3, 4)",
    "INSERT INTO log SELECT id, k, cost + 1 FROM other",
    "INSERT INTO log (id, cost) VALUES (1, 2) ON CONFLICT (id) DO UPDATE SET cost = 3",
    "UPDATE log SET cost = 5",
    "UPDATE log SET cost = o.cost FROM other o WHERE o.id = log.id",
    "MERGE INTO log USING other o ON log.id = o.id WHEN MATCHED THEN UPDATE SET cost = o.cost"
    " WHEN NOT MATCHED THEN INSERT (id, cost) VALUES (o.id, 1)",
    "COPY log FROM STDIN",
]
RISKY = [
    "SELECT id FROM r WHERE id = 1 AND 1 / cost > 0",
    "SELECT id FROM (SELECT id, note::int n FROM r) q WHERE n = 1",
    "SELECT o.id FROM other o JOIN v ON v.id = o.id AND 1 / v.cost > 0",
    "SELECT a.id FROM r a, r b WHERE a.k = 1 OR 1 / b.cost > 0",
    "WITH w AS (SELECT * FROM r) SELECT a.id FROM w a, w b WHERE a.cost / b.cost > 0",
    "SELECT id FROM r a WHERE EXISTS (SELECT FROM r WHERE r.id = a.k AND r.k / a.cost > 0)",
    "SELECT k FROM r GROUP BY k HAVING 1 / k > 0",
    "SELECT id FROM (SELECT id, k FROM r UNION ALL SELECT id, k FROM other) q WHERE 1 / k > 0",
    "UPDATE r SET note = 'x' WHERE 1 / cost > 0",
    "DELETE FROM r WHERE note::int = 1",
    "DELETE FROM r USING other o WHERE o.k = 1 / r.cost",
]
PAIRS = [
    "SELECT r.id FROM r JOIN s USING (k)",
    "SELECT r.k, count(*) FROM r LEFT JOIN s USING (k) GROUP BY r.k",
    "SELECT id FROM r WHERE k IN (SELECT k FROM s)",
    "SELECT id FROM r UNION SELECT id FROM s",
]
# Each uses the column `cost` through every scan of r.
COSTLY = [
    "SELECT cost FROM r",
    "SELECT cost FROM r_child",
    "SELECT r FROM r",
    "SELECT id FROM v WHERE cost > 1",
    "SELECT id FROM (SELECT id, cost FROM r ORDER BY 2 LIMIT 3) q",
    "SELECT count(*) FROM (SELECT DISTINCT cost FROM r) q",
    "SELECT k, sum(cost) FROM r GROUP BY k",
    "SELECT o.id FROM other o LEFT JOIN r ON r.cost = o.k",
    "SELECT id FROM other WHERE k IN (SELECT cost FROM r)",
    "SELECT g FROM r, generate_series(1, cost) g",
    "SELECT cost FROM r UNION ALL SELECT id FROM other",
    "WITH w AS (SELECT id, cost FROM r) SELECT cost FROM w",
    "INSERT INTO log SELECT * FROM r",
    "UPDATE r SET note = cost",
    "DELETE FROM r WHERE cost = 1",
    "DELETE FROM r RETURNING cost",
    MERGE + "MATCHED THEN UPDATE SET cost = r.cost",
]
GUARDED = [
    "UPDATE r SET cost = 1",
    "UPDATE s SET k = 1 WHERE id = 1",
    "INSERT INTO s VALUES (1) ON CONFLICT (id) DO UPDATE SET cost = 1",
    "MERGE INTO r USING other o ON r.id = o.id WHEN MATCHED THEN UPDATE SET k = 1",
]

CHEAP = "SOURCE r CONSTRAINT max(r.cost) < 500 ON FAIL "
MANY = "SOURCE r CONSTRAINT count(DISTINCT r.k) >= 5 ON FAIL "
SINK = "SINK log CONSTRAINT log.cost < 500 ON FAIL "
EVERYTHING = PLAIN + CHECKPOINTS + COPYING + CHANGING
CORPUS = {
    "sink history": (
        "SOURCE r CONSTRAINT max(r.k) > pgweir.rows_written('log', '1 day')"
        " OR pgweir.has_read('r', '1 day') ON FAIL REMOVE",
        PLAIN[:3] + COPYING[:1],
    ),
    "claim": ("SOURCE r CONSTRAINT max(r.k) = pgweir.claim('k') ON FAIL REMOVE", PLAIN[:4]),
    "scopes": (
        f"POLICY a TO agent, auditor {CHEAP} REMOVE; POLICY b TO ALL EXCEPT auditor {MANY} KILL;"
        f"POLICY c TO reader {CHEAP} KILL",
        PLAIN[:4] + COPYING[:2] + CHANGING[:2],
    ),
    "remove": (CHEAP + "REMOVE", EVERYTHING),
    "kill": (CHEAP + "KILL", EVERYTHING),
    "both": (f"{CHEAP} KILL; {MANY} REMOVE", PLAIN + CHECKPOINTS),
    "many": (MANY + "KILL", PLAIN + BOUNDED),
    "blind": (
        "SOURCE r CONSTRAINT current_user = 'boss' ON FAIL REMOVE",
        PLAIN + CHECKPOINTS[:8] + COPYING + CHANGING,
    ),
    "dimension": (
        "SOURCE r DIMENSION allowed a CONSTRAINT a.k = r.k ON FAIL REMOVE",
        PLAIN + COPYING,
    ),
    "tuple udf": (CHEAP + "UDF fix_row", PLAIN + COPYING[:4]),
    "relation udf": (CHEAP + "UDF fix_all", PLAIN + COPYING[:2]),
    "hide": (
        "SOURCE r CONSTRAINT r.cost < 500 ON FAIL HIDE",
        PLAIN + CHECKPOINTS + COPYING + CHANGING[:4] + RISKY,
    ),
    "mask": (
        "".join(f"SOURCE {t} CONSTRAINT {t}.k < 5 ON FAIL MASK (cost = 0);" for t in "rs"),
        COSTLY + GUARDED,
    ),
    "column list": ("SOURCE r (cost) CONSTRAINT max(r.cost) < 500 ON FAIL REMOVE", COSTLY),
    "cells": (
        "SOURCE r GROUP BY k TOTALS cost CONSTRAINT count(DISTINCT r.id) > 2 ON FAIL HIDE",
        [
            "SELECT k, avg(cost) FROM v WHERE k > 1 GROUP BY k",
            "SELECT k FROM r",
            "SELECT sum(r.cost * o.cost) FROM other o LEFT JOIN r USING (k)",
            "SELECT sum(r.cost) FROM other o JOIN r USING (k) WHERE o.id < 5",
            "INSERT INTO log SELECT k, k, sum(cost) FROM r GROUP BY k",
        ],
    ),
    "two sources": ("SOURCE r, s CONSTRAINT max(r.cost) < min(s.cost) ON FAIL REMOVE", PAIRS),
    "cap": ("SOURCE r CONSTRAINT count(*) OVER () < 9 ON FAIL KILL", PLAIN[:14] + CHECKPOINTS[:5]),
    "sink cap": (
        "SINK log FOR INSERT, DELETE CONSTRAINT count(*) OVER () < 9 ON FAIL KILL",
        [
            *STORING[:2],
            *STORING[-2:],
            "DELETE FROM log WHERE id = 1",
            "DELETE FROM log WHERE k = 1",
            "DELETE FROM log USING other o WHERE o.k = log.k",
        ],
    ),
    "ask": (CHEAP + "ASK", PLAIN[:8] + COPYING[:3]),
    "sink remove": (SINK + "REMOVE", STORING),
    "grounded": ("SOURCE REQUIRED r SINK log CONSTRAINT r.id = log.id ON FAIL KILL", COPYING[:3]),
    "sink kill": (SINK + "KILL", STORING),
    "source and sink": ("SOURCE r SINK log CONSTRAINT max(r.cost) < 9 ON FAIL KILL", COPYING),
    "required": (
        "SOURCE REQUIRED r SINK log CONSTRAINT max(r.cost) < 9 ON FAIL REMOVE",
        COPYING + STORING,
    ),
    "output": (
        "SOURCE r CONSTRAINT _OUTPUT_.id > 0 ON FAIL REMOVE",
        [
            "SELECT cost + 1 AS id FROM r",
            "SELECT max(cost) AS id FROM r GROUP BY k",
            "SELECT cost + 1 AS id FROM r UNION ALL SELECT k FROM other",
        ],
    ),
}
SETTINGS = {
    "shortcuts": {"PGWEIR_SHORTCUT_ROWS": "0"},
    "full-push": {"PGWEIR_STRATEGY": "full-push"},
    "partial-push": {"PGWEIR_STRATEGY": "partial-push"},
    "logical": {"PGWEIR_STRATEGY": "logical"},
}
NEEDS_A_FENCE = {"sink remove", "sink kill", "grounded", "tuple udf"}
KINDS = {
    "read unmarked",
    "write uncounted",
    "claim left to the client",
    "claim made a constant",
    "verdict dropped",
    "verdict weakened",
    "verdict negated",
    "verdict emptied",
    "marker disarmed",
    "stop dropped",
    "stop not held back",
    "guard unordered",
    "shield dropped",
    "shield negated",
    "shield late",
    "join prevented",
    "shield misses a scan",
    "other function",
    "function not called",
    "fence dropped",
    "lock dropped",
    "filter dropped",
    "write unbound",
    "judged before LIMIT",
    "unknown node",
    "cell split",
    "other key",
    "cell cut",
    "row released",
    "mask dropped",
    "mask shows the value",
    "source idle",
    "another login's policies",
    "cap counts one row",
    "cap counts a part",
    "approval assumed",
    "key widened",
}


def is_doubled(setting, name, sql, kind):
    """Whether the passes add more of this kind than the verifier demands, so that one may go."""
    if setting == "partial-push" and "string_agg" in sql:
        return True  # The copy that computes annotations has the checkpoint, and collects nothing.
    if kind.endswith("fence dropped"):
        if name == "hide":  # They fence off any subquery, even one that cannot fail.
            return sql not in RISKY
        if name in ("cap", "sink cap", "ask"):  # Each of their blocks has one.
            return True
        # A stored value has a fence before its conversion too, and an upsert one after its stop.
        stores = name.startswith(("sink", "grounded")) or "udf" in name
        return sql.startswith(("INSERT", "UPDATE")) and (stores or "ON CONFLICT" in sql)
    # A write's filter stands in front of its guard too, where it can use an index.
    return name == "hide" and sql in RISKY and not sql.startswith("SELECT") and "verdict" in kind


@pytest.fixture(scope="module")
def db(postgres):
    with postgres.database(SCHEMA) as database:
        yield database


@pytest.mark.parametrize(
    "setting",
    [pytest.param(name, marks=[pytest.mark.bulk] * (name != "shortcuts")) for name in SETTINGS],
)
def test_all_damage_is_caught(db, tmp_path, setting):
    tried, missed = [], []
    (secret := tmp_path / "secret").write_text(tokens.SECRET)
    for name, (pgn, statements) in CORPUS.items():
        (policy := tmp_path / "policy.pgn").write_text(pgn)
        env = SETTINGS[setting] | {"PGWEIR_BACKEND": db.url(), "PGWEIR_POLICY": str(policy)}
        env["PGWEIR_TOKEN_SECRET_FILE"] = str(secret)
        done = subprocess.run(
            [BINARY.parent / "tests/sabotage", *statements],
            env=os.environ | env,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, f"{name}: {done.stderr}"
        attempts = [line.split("\t") for line in done.stdout.splitlines()]
        damaged = {int(number) for number, kind, _ in attempts if kind == "verdict dropped"}
        assert damaged == set(range(len(statements))), name
        tried += [kind for _, kind, _ in attempts]
        caught = {(number, kind) for number, kind, outcome in attempts if outcome == "caught"}
        missed += [
            f"{name}: {kind}: {statements[int(number)]}\n    {outcome}"
            for number, kind, outcome in attempts
            if outcome != "caught"
            and not (
                is_doubled(setting, name, statements[int(number)], kind)
                and ((number, kind) in caught or (name not in NEEDS_A_FENCE and "fence" in kind))
            )
        ]
    if missed:
        pytest.fail(f"{len(missed)} of {len(tried)} missed:\n" + "\n".join(missed), pytrace=False)
    assert set(tried) >= KINDS
