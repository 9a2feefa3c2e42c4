"""What compiled policies keep in memory: little, and nothing of the arena that they were built in."""

import pytest

from harness.endpoints import Endpoints

TABLES, EACH = 20, 100
SCHEMA = """
CREATE TABLE r AS SELECT x FROM generate_series(1, 4) x;
CREATE TABLE s AS SELECT y, y % 2 AS g FROM generate_series(1, 2) y;
"""
# glibc then overwrites what is freed.
POISON = {"MALLOC_PERTURB_": "165"}


# The bounds are for the sanitizers' build, where each object is counted with a header of its own.
@pytest.mark.parametrize(
    ("policy", "most_bytes"),
    [
        ("CONSTRAINT max(t.a) <= {n} OR count(*) > {n} ON FAIL KILL", 4000),
        ("CONSTRAINT max(t.a) <= {n} OR count(*) > {n} ON FAIL REMOVE", 3000),
        ("CONSTRAINT t.a < {n} OR t.a > {n} OR t.at::text > '' ON FAIL KILL", 8000),
    ],
)
def test_a_policy_takes_little_memory(db, serve, policy, most_bytes):
    db.run("".join(f"CREATE TABLE t{n} (a int, at timestamptz);" for n in range(TABLES)))

    def counted(count):
        endpoints = Endpoints()
        lines = [f"SOURCE t{n % TABLES} t {policy.format(n=n)}\n" for n in range(count)]
        serve("".join(lines), *endpoints.flags)
        return endpoints["memory_bytes"]

    count = TABLES * EACH
    assert (counted(count + 1) - counted(1)) / count < most_bytes


@pytest.mark.parametrize(
    "limit",
    [
        "WITH RECURSIVE w (n) AS MATERIALIZED (SELECT 1 UNION ALL SELECT n + 1 FROM w WHERE n < 2)"
        " SEARCH DEPTH FIRST BY n SET place SELECT max(n) FROM w",
        "SELECT sum(a.y) OVER w FROM s a JOIN s b USING (g) AS j"
        " WINDOW w AS (ORDER BY a.y ROWS CURRENT ROW EXCLUDE TIES) ORDER BY j.g LIMIT 1",
        """SELECT a FROM json_to_record('{"a": 2.04}') AS q (a numeric(3, 1), b text)""",
        "SELECT max(b) FROM unnest(ARRAY[7, 8]) WITH ORDINALITY u (a, b), json_each('{\"k\": 1}')",
        "SELECT y FROM s TABLESAMPLE system (100) WHERE g = 0 FOR SHARE OF s SKIP LOCKED",
        "VALUES (2) INTERSECT SELECT y FROM s NATURAL JOIN s other GROUP BY ROLLUP (g, y)",
        "SELECT percentile_disc(1) WITHIN GROUP (ORDER BY y) FILTER (WHERE y > 0) FROM s",
    ],
)
def test_a_constraint_outlives_its_compilation(db, serve, limit):
    db.run(SCHEMA)
    proxy = serve(f"SOURCE r CONSTRAINT r.x <= ({limit}) ON FAIL REMOVE", env=POISON)
    assert proxy.run("SELECT x FROM r ORDER BY x") == ["1", "2"]


def test_policies_that_share_parts_keep_their_own_verdicts(db, serve):
    db.run(SCHEMA)
    lines = [
        f"POLICY p{n} SOURCE r CONSTRAINT max(r.x) < {n} OR max(r.x) > {n} ON FAIL KILL\n"
        for n in (2, 4)
    ]
    client = serve("".join(lines), env=POISON).client()
    assert client.run("SELECT x FROM r WHERE x % 2 = 1 ORDER BY x") == ["1", "3"]
    for n in (2, 4):
        assert f'"p{n}"' in client.send(f"SELECT x FROM r WHERE x = {n}").message


def test_a_rule_of_many_clauses_keeps_them_all(db, serve):
    db.run(SCHEMA)
    lines = [f"SOURCE r CONSTRAINT r.x < {n} OR r.x > {n} ON FAIL REMOVE\n" for n in range(3, 300)]
    assert serve("".join(lines), env=POISON).run("SELECT x FROM r ORDER BY x") == ["1", "2"]
