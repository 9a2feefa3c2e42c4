"""Groups within groups cost no more than their rows, and a window only its wanted partitions.

A work_mem that holds the table does not hold a set for each of its rows, so the backend's limit on
temporary files fails a plan that sorts such copies. Other plans are judged by the rows they pass.
"""

import json
import re

import pytest

from harness.proxy import Proxy

pytestmark = pytest.mark.xdist_group("nested")

ROWS = 6000
SCHEMA = f"""
CREATE TABLE r (id int PRIMARY KEY, uid int, cat int, x int, f float8, t interval);
INSERT INTO r SELECT g, g / 2, g % 3, g * 37 % 101, g % 11 * 0.1, g % 5 * interval '1 hour'
    FROM generate_series(1, {ROWS}) g;
CREATE INDEX ON r (uid);
CREATE TABLE p AS SELECT g id FROM generate_series(1, 1000) g;
CREATE VIEW ranked AS SELECT id, uid, rank() OVER (PARTITION BY uid ORDER BY x) k FROM r;
CREATE VIEW renamed AS SELECT uid who, k FROM ranked;
CREATE VIEW barred WITH (security_barrier) AS SELECT * FROM ranked WHERE id > 20;
ANALYZE;
"""
BEST = "SELECT cat FROM r GROUP BY cat ORDER BY sum(x) DESC LIMIT"
AVERAGES = "r JOIN (SELECT cat, avg(x) a FROM r GROUP BY cat) g USING (cat)"
ONE_BAG = [
    f"SELECT cat, count(*) FROM {AVERAGES} WHERE x > a GROUP BY cat",
    "SELECT count(*) FROM r WHERE x > (SELECT avg(x) FROM r)",
    "SELECT cat, count(*) FROM r WHERE x > (SELECT avg(x) FROM r) GROUP BY cat",
    f"SELECT count(*) FROM r WHERE cat IN ({BEST} 1)",
    "SELECT count(*) FROM p WHERE EXISTS (SELECT FROM r)",
]
SEVERAL_BAGS = [
    f"SELECT count(*) FROM r WHERE cat IN ({BEST} 2)",
    f"SELECT count(*) FROM {AVERAGES} WHERE x > a",
]
SIDE_BY_SIDE = [
    "SELECT * FROM (SELECT sum(x) FROM r) a, (SELECT max(x) FROM r) b, (SELECT min(x) FROM r) c",
    "SELECT (SELECT sum(x) FROM r), (SELECT max(x) FROM r), (SELECT min(x) FROM r)",
]
EVERY = ONE_BAG + SEVERAL_BAGS + SIDE_BY_SIDE


def percentile(kind, fraction, key="r.x"):
    return f"percentile_{kind}({fraction}) WITHIN GROUP (ORDER BY {key})"


LINEAR = {
    "count(DISTINCT r.uid) >= 5": EVERY,
    "count(DISTINCT r.uid % 7) BETWEEN 3 AND 500": EVERY,
    "count(DISTINCT r.uid) * 9 > count(r.uid) OR sum(DISTINCT r.x) > 0": ONE_BAG + SIDE_BY_SIDE,
    "stddev(r.x) > 1": EVERY,
    percentile("cont", 0.5) + " > 1": ONE_BAG + SIDE_BY_SIDE,
    percentile("cont", 0.9) + " > 1": SIDE_BY_SIDE,
    percentile("disc", 0.9) + " > 1": SIDE_BY_SIDE,
    "stddev(r.f) > 0": SIDE_BY_SIDE,
}


@pytest.fixture(scope="module")
def data(postgres):
    with postgres.database(SCHEMA) as db:
        yield db


def serving(data, constraint, **env):
    return Proxy(data, f"SOURCE r CONSTRAINT {constraint} ON FAIL REMOVE", env=env)


def nodes(plan):
    yield plan
    for child in plan.get("Plans", []):
        yield from nodes(child)


def executed(data, proxy, sql):
    """The nodes of the plan that ran what the proxy makes of the statement."""
    explained = proxy.command("explain", sql).stdout
    rewritten = explained[re.search(r"^(SELECT|WITH)\b", explained, re.MULTILINE).start() :]
    with data.client() as client:
        client.run("SET statement_timeout = '20s'; SET temp_file_limit = 0; SET work_mem = '8MB'")
        [text] = client.run(f"EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) {rewritten}")
    return list(nodes(json.loads(text)[0]["Plan"]))


def rows_of(node):
    return (node["Actual Rows"] + node.get("Rows Removed by Filter", 0)) * node["Actual Loops"]


def rows_read(plan):
    return sum(rows_of(node) for node in plan if node.get("Relation Name") == "r")


@pytest.mark.parametrize("constraint", LINEAR)
def test_no_step_handles_many_more_rows_than_the_table_has(data, constraint):
    with serving(data, constraint) as proxy:
        for sql in LINEAR[constraint]:
            assert max(map(rows_of, executed(data, proxy, sql))) <= 8 * ROWS, sql
            assert sorted(proxy.run(sql)) == sorted(data.run(sql)), sql


def test_an_uncorrelated_exists_reads_the_table_once_or_only_its_start(data):
    for shortcut_rows, most in (("-1", ROWS), ("0", 1000)):
        constraint = "count(DISTINCT r.uid) >= 5"
        with serving(data, constraint, PGWEIR_SHORTCUT_ROWS=shortcut_rows) as proxy:
            assert 5 <= rows_read(executed(data, proxy, ONE_BAG[-1])) <= most


@pytest.mark.parametrize(
    "aggregate",
    [
        *(percentile(kind, p) for kind in ("cont", "disc") for p in (0, 0.07, 0.5, 0.9, 1)),
        percentile("cont", 0.3, "r.t DESC"),
        percentile("disc", 0.3, "r.x::text DESC") + " FILTER (WHERE r.id > 3)",
        "mode() WITHIN GROUP (ORDER BY r.cat DESC)",
        *(f"round({name}(r.x), 9)" for name in ("stddev", "stddev_pop", "variance", "var_pop")),
        *(f"round({name}(r.f)::numeric, 9)" for name in ("stddev", "var_pop")),
    ],
)
def test_weights_give_the_value_that_repeated_rows_would(data, aggregate):
    """Each row of r is repeated as often as its group of p has rows."""
    groups = "(SELECT id % 13 k FROM p WHERE id < 100 AND id % 9 > id % 4 GROUP BY 1) g"
    rows = groups.replace(" GROUP BY 1", "")
    join = "FROM r JOIN {} ON k = r.id WHERE r.id < 12"
    [value] = data.run(f"SELECT {aggregate} {join.format(rows)}")
    for sign, expected in (("=", 1), ("<>", 0)):
        with serving(data, f"{aggregate} {sign} '{value}'") as proxy:
            assert len(proxy.run(f"SELECT count(*) {join.format(groups)}")) == expected


@pytest.mark.parametrize(
    ("policy", "sql"),
    [
        ("SOURCE r CONSTRAINT covar_samp(r.x, r.id) <> 0", SIDE_BY_SIDE[0]),
        (f"SOURCE r a, r b CONSTRAINT {percentile('cont', 0.5, 'a.x - b.x')} < 9", SIDE_BY_SIDE[1]),
        ("SOURCE r CONSTRAINT covar_samp(r.x, r.id) <> 0", ONE_BAG[-1]),
    ],
)
def test_witnesses_that_multiply_into_millions_are_refused(data, policy, sql):
    with Proxy(data, f"{policy} ON FAIL REMOVE") as proxy, proxy.client() as client:
        client.run("SET statement_timeout = '20s'")
        reply = client.send(sql)
        assert reply.error == "refused"
        assert "millions of combinations" in reply.message
        few = re.sub(r"FROM r\)", "FROM r WHERE id < 9)", sql)
        assert client.run(few) == data.run(few)


@pytest.mark.parametrize(
    ("joined", "least", "kept"),
    [
        ("p JOIN {} ON k = p.id", 2, ["2"]),
        ("p JOIN {} ON k <= p.id", 3, ["2"]),
        ("{} LEFT JOIN p ON k = p.id AND k = 0", 3, ["NULL"]),
        ("p, LATERAL (SELECT count(*) FROM r WHERE r.id / 4 = p.id AND r.id < 10) g", 2, ["1"]),
    ],
)
def test_a_group_is_judged_on_all_the_groups_that_it_joins(data, joined, least, kept):
    """The groups k = 1 and k = 2 have 1 and 2 users, and 3 together."""
    groups = "(SELECT id / 4 k FROM r WHERE id IN (4, 8, 10) GROUP BY 1) g"
    sql = f"SELECT p.id FROM {joined.format(groups)} WHERE (p.id < 3) IS NOT FALSE GROUP BY 1"
    with serving(data, f"count(DISTINCT r.uid) + 0 >= {least}") as proxy:
        assert sorted(proxy.run(sql)) == kept


def test_a_count_over_a_single_row_stands_beside_a_group(data):
    sql = "SELECT id FROM r, (SELECT max(x) FROM r WHERE id = 9) m WHERE id = 1"
    for counts, expected in (("1, 4", ["1"]), ("2, 4", [])):
        policy = f"SOURCE r a, r b CONSTRAINT count(DISTINCT b.uid) IN ({counts}) ON FAIL REMOVE"
        with Proxy(data, policy) as proxy:
            assert proxy.run(sql) == expected


def test_an_index_finds_the_rows_for_a_scalar_subquery(data):
    sql = "SELECT id FROM r WHERE uid = (SELECT uid FROM r WHERE id BETWEEN 8 AND {})"
    with serving(data, "r.x >= 0") as proxy:
        assert rows_read(executed(data, proxy, sql.format(8))) <= 4
        assert sorted(proxy.run(sql.format(8))) == ["8", "9"]
        assert (proxy.run(sql.format(7)), proxy.send(sql.format(9)).error) == ([], "21000")


# Only the partition of uid 5 has a row that violates.
ROW_RULE = "r.id <> 10"


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT * FROM ranked WHERE uid = {}",
        "SELECT * FROM renamed WHERE k = 1 AND (who IN ({}, 8) OR who IS NULL)",
        "WITH c AS (SELECT uid, sum(x) OVER (PARTITION BY cat, uid) FROM r)"
        " SELECT * FROM c WHERE uid BETWEEN {} AND 7",
        "SELECT * FROM p JOIN ranked ON uid = p.id WHERE p.id = {}",
        "SELECT * FROM p LEFT JOIN ranked ON uid = {} AND uid = p.id WHERE p.id < 9",
    ],
)
def test_a_window_reads_and_judges_only_the_wanted_partitions(data, sql):
    with serving(data, ROW_RULE) as proxy:
        assert sorted(proxy.run(sql.format(7))) == sorted(data.run(sql.format(7)))
        assert rows_read(executed(data, proxy, sql.format(7))) <= 4
        assert proxy.send(sql.format(5)).error == "stopped"


def test_a_parameter_picks_the_partition(data):
    with serving(data, ROW_RULE) as proxy:
        sql = "SELECT uid FROM ranked WHERE uid = $1 AND k = 1"
        assert (proxy.run(sql, [7]), proxy.send(sql, [5]).error) == (["7"], "stopped")


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT * FROM ranked WHERE id = 11",
        "SELECT * FROM ranked WHERE uid = 7 OR k = 1",
        "SELECT * FROM ranked WHERE uid = 7 + (random() * 0)::int",
        "SELECT * FROM barred WHERE uid::text = '70'",
        "SELECT * FROM (SELECT * FROM ranked ORDER BY k, id LIMIT 99) q WHERE uid = 7",
        "SELECT * FROM (SELECT uid, sum(x) OVER (PARTITION BY uid), sum(x) OVER () s FROM r) q"
        " WHERE uid = 7",
        "SELECT * FROM p LEFT JOIN ranked ON uid = p.id WHERE uid IS NULL",
        "SELECT * FROM ranked LEFT JOIN p ON uid = 7 AND p.id = 1",
        "WITH c AS (TABLE ranked) SELECT * FROM c a, c b WHERE a.uid = 7",
    ],
)
def test_a_window_judges_all_the_rows_that_may_decide(data, sql):
    with serving(data, ROW_RULE) as proxy:
        assert proxy.send(sql).error == "stopped"


# The key fails on the row with id 6000, which the join leaves out.
FAILING_KEY = "SELECT id, 9 / (id - 6000) c FROM r JOIN p USING (id)"
BY_FAILING_KEY = f"SELECT c, count(*) OVER (PARTITION BY c) FROM ({FAILING_KEY}) s"


@pytest.mark.parametrize(
    "sql",
    [
        f"WITH q AS MATERIALIZED ({BY_FAILING_KEY}) SELECT * FROM q WHERE c = 0",
        f"WITH w AS MATERIALIZED (SELECT * FROM ({BY_FAILING_KEY}) v) SELECT * FROM w WHERE c = 0",
        f"SELECT * FROM p JOIN ({BY_FAILING_KEY}) q ON c = p.id WHERE p.id IN (1, 2)",
    ],
)
def test_a_partition_key_is_computed_no_earlier_than_without_a_policy(data, sql):
    with serving(data, "r.x >= 0") as proxy, proxy.client() as client, data.client() as direct:
        for session in (client, direct):
            session.run("SET enable_nestloop = off; SET enable_mergejoin = off")
        assert sorted(client.run(sql)) == sorted(direct.run(sql))
