"""A distinct count is bounded first, at any depth of a query, and its verdicts stay exact."""

import json

import pytest

from harness.proxy import Proxy

pytestmark = pytest.mark.xdist_group("recount")

# Each `k` has up to 9 rows and 9 users, so that many groups lie at the threshold, where two users
# may share a bit. Each `cat` has hundreds of users, but for 0, which has one.
SCHEMA = """
SELECT setseed(0.25);
CREATE TYPE mood AS ENUM ('low', 'high');
CREATE TABLE r AS
SELECT row_number() OVER () id, nullif(k, 7) k, k % 4 + 1 cat, nullif(k % 30, 3)::text label,
       date '2020-01-01' + nullif(k / 20, 2) AS day, (enum_range(NULL::mood))[k % 3] mood,
       CASE WHEN i % 2 = 0 THEN k ELSE k * 1.0 END amount, i,
       nullif(k * 16 + (random() * 8)::int, k * 16) uid
FROM generate_series(1, 400) k, generate_series(1, k % 9 + 1) i;
INSERT INTO r (id, k, cat, i, uid) SELECT -g, 0, 0, 1, 1 FROM generate_series(1, 20) g;
ALTER TABLE r ADD PRIMARY KEY (id);
CREATE TABLE dims AS SELECT g k, g % 2 odd FROM generate_series(0, 500) g;
CREATE TABLE kept (k int, n bigint);
CREATE VIEW by_k AS SELECT k, count(*) n FROM r GROUP BY k;
ANALYZE;
GRANT ALL ON r, dims, kept, by_k TO reader;
"""
# KEY stands for a column with small groups, or for one with big groups.
RECOUNTED = {
    "top": "SELECT KEY, sum(i) FROM r WHERE cat > 0 GROUP BY 1",
    "total": "SELECT (SELECT count(*) FROM r WHERE KEY = 4)",
    "with": "WITH a AS (SELECT * FROM r WHERE cat > 0), b AS (SELECT KEY, sum(i) FROM a GROUP BY 1)"
    " SELECT * FROM b",
    "inner with": "SELECT * FROM (WITH a AS (SELECT * FROM r WHERE cat > 0)"
    " SELECT KEY, sum(i) s FROM a GROUP BY 1) g WHERE s > 3",
    "distinct": "SELECT DISTINCT KEY FROM r WHERE cat > 0",
    "union": "SELECT KEY FROM r WHERE cat > 0 AND i < 3 UNION SELECT KEY FROM r WHERE cat > 0",
    "join": "SELECT d.k, n FROM dims d LEFT JOIN"
    " (SELECT KEY AS key, count(*) n FROM r WHERE cat > 0 GROUP BY 1) g ON key = d.k",
    "in": "SELECT k FROM dims WHERE k IN (SELECT KEY FROM r WHERE cat > 0)",
    "limit": "SELECT KEY, sum(i) FROM r WHERE cat > 0 GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 150",
    "window": "SELECT KEY, rank() OVER (ORDER BY sum(i)) FROM r WHERE cat > 0 GROUP BY 1",
    "not in": "SELECT k FROM dims WHERE k NOT IN (SELECT KEY FROM r WHERE cat > 0 GROUP BY 1)",
    "insert": "INSERT INTO kept SELECT KEY, count(*) FROM r WHERE cat > 0 GROUP BY 1 RETURNING *",
}
QUICK = {
    "nested": "WITH g AS (SELECT KEY AS key, i, count(*) n FROM r WHERE cat > 0 GROUP BY 1, 2)"
    " SELECT key, max(n) FROM g GROUP BY 1",
    "count of distinct": "SELECT count(*) FROM (SELECT DISTINCT KEY FROM r) g",
    "filtered": "SELECT * FROM (SELECT KEY AS key, sum(i) FROM r GROUP BY 1) g WHERE key > 0",
    "union all": "SELECT KEY, 1 FROM r WHERE cat = 1 GROUP BY 1"
    " UNION ALL SELECT KEY, 2 FROM r WHERE cat = 2 GROUP BY 1",
    "intersect": "SELECT KEY FROM r WHERE cat > 0 INTERSECT SELECT k FROM dims",
    "rollup": "SELECT * FROM (SELECT KEY, sum(i) FROM r WHERE cat > 0 GROUP BY ROLLUP (1)) g",
}
SHAPES = RECOUNTED | QUICK
KEYS = ["k", "k, cat", "label, day", "k, mood", "amount", "k + 0 / (i - 1)"]
FIVE = "count(DISTINCT r.uid) >= 5"


@pytest.fixture(scope="module")
def data(postgres):
    with postgres.database(SCHEMA) as db:
        yield db


def proxy_of(data, constraint=FIVE, resolution="REMOVE", rows="0", more=""):
    policies = f"SOURCE r CONSTRAINT {constraint} ON FAIL {resolution}; {more}"
    return Proxy(data, policies, env={"PGWEIR_SHORTCUT_ROWS": rows})


def outcome(client, sql):
    reply = client.send(sql)
    return reply.error or sorted(reply.rows)


def nodes(plan):
    yield plan
    for child in plan.get("Plans", []):
        yield from nodes(child)


def executed(data, proxy, sql):
    """The nodes of the rewritten statement's plan that ran."""
    rewritten = json.loads(proxy.command("explain", "--json", sql).stdout)["sql"]
    (text,) = data.run(f"EXPLAIN (ANALYZE, VERBOSE, FORMAT JSON) {rewritten}")
    return [node for node in nodes(json.loads(text)[0]["Plan"]) if node["Actual Loops"]]


def rows_counted(ran):
    """How many rows were fed to an exact distinct count."""
    counting = [
        node
        for node in ran
        if node["Node Type"] == "Aggregate"
        and "DISTINCT" in str([node["Output"], node.get("Filter")])
    ]
    inputs = [c for node in counting for c in node["Plans"] if c["Parent Relationship"] == "Outer"]
    return sum(node["Actual Rows"] * node["Actual Loops"] for node in inputs)


@pytest.mark.parametrize(
    ("constraint", "resolution", "more"),
    [
        (FIVE, "REMOVE", ""),
        (FIVE, "KILL", ""),
        ("NOT count(DISTINCT r.uid::text) FILTER (WHERE r.i <> 2) > 3", "REMOVE", ""),
        (f"{FIVE} OR count(DISTINCT coalesce(r.uid, 0) + r.i) >= 3", "REMOVE", ""),
        (FIVE, "REMOVE", "SOURCE r CONSTRAINT r.i <> 1 ON FAIL HIDE"),
    ],
)
def test_replies_are_those_without_shortcuts(data, constraint, resolution, more):
    with (
        proxy_of(data, constraint, resolution, "0", more) as quick,
        proxy_of(data, constraint, resolution, "-1", more) as exact,
        quick.client("reader") as first,
        exact.client("reader") as second,
    ):
        for shape in SHAPES.values():
            for sql in (shape.replace("KEY", key) for key in ("k", "cat")):
                expected = outcome(second, sql)
                assert expected == "stopped" or isinstance(expected, list), sql
                assert outcome(first, sql) == expected, sql


@pytest.mark.parametrize("keys", KEYS)
def test_keeps_the_groups_that_having_would(data, keys):
    sql = f"SELECT min(id) FROM r WHERE i <> 1 GROUP BY {keys}"
    with proxy_of(data) as proxy:
        assert rows_counted(executed(data, proxy, sql)) > 0
        assert proxy.run(f"{sql} ORDER BY 1") == data.run(f"{sql} HAVING {FIVE} ORDER BY 1")


def test_big_groups_are_never_counted(data):
    with proxy_of(data) as proxy:
        for name, shape in SHAPES.items():
            assert rows_counted(executed(data, proxy, shape.replace("KEY", "cat"))) == 0, name


def test_only_the_open_group_is_counted(data):
    with proxy_of(data) as proxy:
        assert rows_counted(executed(data, proxy, "SELECT DISTINCT cat FROM r")) == 20


def test_many_open_groups_are_counted_in_one_pass(data):
    with proxy_of(data) as proxy:
        ran = executed(data, proxy, "SELECT * FROM by_k")
    assert 100 < rows_counted(ran) < 1500
    assert {node["Actual Loops"] for node in ran} == {1}


def test_a_condition_on_the_keys_also_limits_the_second_pass(data):
    for sql in (
        "SELECT * FROM by_k WHERE k = 0",
        "SELECT * FROM by_k JOIN dims USING (k) WHERE dims.k = 0",
    ):
        with proxy_of(data) as proxy:
            ran = executed(data, proxy, sql)
        assert {n["Actual Rows"] for n in ran if n.get("Relation Name") == "r"} == {20}, sql


def test_the_second_pass_computes_a_shared_cte_like_the_first(data):
    """The division fails for k = 1, which the join leaves out."""
    sql = (
        "WITH a AS (SELECT k, 900 / (k - 1) c FROM r JOIN dims USING (k) WHERE odd = 0)"
        " SELECT k, count(*), (SELECT sum(c) FROM a) FROM a WHERE c > 0 GROUP BY k"
    )
    with proxy_of(data) as quick, proxy_of(data, rows="-1") as exact:
        assert sorted(quick.run(sql)) == sorted(exact.run(sql)) != []
