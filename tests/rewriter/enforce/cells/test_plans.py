"""Totals repeat no cell's row, and a filter on a key is applied before the cells are counted."""

import json

import pytest

from harness.proxy import Proxy
from rewriter.enforce.cells import world

FILTERED = [
    "SELECT sum(cost) FROM receipts WHERE cat = 'Meal'",
    "SELECT avg(cost) FROM receipts WHERE cat IN ('Meal', 'Fuel') AND 1 / shop > 0",
    "SELECT count(*) FROM meals",
    "SELECT count(*) FROM guarded WHERE cat = 'Meal'",
    "SELECT * FROM summary WHERE cat = 'Meal'",
    "WITH r AS (SELECT * FROM receipts) SELECT sum(tip) FROM r WHERE cat = 'Meal'",
    "SELECT sum(cost) FROM cats c LEFT JOIN receipts r ON r.cat = 'Meal' AND shop = rate",
    "SELECT (SELECT sum(cost) FROM receipts r WHERE r.cat = c.cat) FROM cats c",
    "SELECT (SELECT sum(cost) FROM (TABLE receipts) r WHERE r.cat = c.cat) FROM cats c",
    "SELECT cat, sum(cost) FROM receipts GROUP BY cat HAVING cat = 'Meal'",
    "SELECT sum(cost) FROM cats JOIN receipts USING (cat) WHERE cat = 'Meal'",
    "SELECT sum(cost) FROM (TABLE receipts UNION ALL TABLE receipts) q WHERE cat = 'Meal'",
    "SELECT sum(cost) FROM receipts WHERE cat = lower('MEAL')",
]
WEIGHED = [
    "SELECT cat, count(*), sum(shop), avg(cost), min(day) FROM receipts GROUP BY ROLLUP (cat)",
    "SELECT sum(cost * share), count(DISTINCT day) FROM receipts LEFT JOIN cats USING (cat)",
    "SELECT sum(x) FROM (SELECT cost AS x FROM receipts UNION ALL SELECT tip FROM meals) q",
    "SELECT DISTINCT cat FROM receipts LIMIT 2",
    "SELECT cat FROM cats WHERE cat NOT IN (SELECT cat FROM receipts)",
]


@pytest.fixture(scope="module", params=["", "; SOURCE receipts CONSTRAINT uid > 0 ON FAIL HIDE"])
def client(postgres, request):
    schema = ";".join([*world.tables(plain=False), *world.VIEWS, "CREATE INDEX ON receipts (cat)"])
    with (
        postgres.database(schema) as db,
        Proxy(db, world.policy(world.NARROW) + request.param) as proxy,
    ):
        client = proxy.client()
        client.run("SET enable_seqscan = off; SET enable_bitmapscan = off")
        yield client


def nodes(client, sql):
    found = [json.loads(client.run(f"EXPLAIN (FORMAT JSON) {sql}")[0])[0]["Plan"]]
    for node in found:
        found += node.get("Plans", [])
    return found


def scans(client, sql):
    return [node for node in nodes(client, sql) if node.get("Relation Name") == "receipts"]


def test_a_filter_on_a_key_finds_its_rows_by_an_index(client):
    for sql in FILTERED:
        found = scans(client, sql)
        assert found and all("Index Cond" in scan for scan in found), sql


def test_a_filter_on_a_computed_key_is_applied_before_the_grouping(client):
    for value in ("'2024-01-01'", "now() - interval '1 year'"):
        plan = nodes(client, f"SELECT sum(cost) FROM receipts WHERE day > {value}")
        last_grouping = max(at for at, node in enumerate(plan) if node["Node Type"] == "Aggregate")
        assert any("date_trunc" in node.get("Filter", "") for node in plan[last_grouping + 1 :])


def test_a_filter_on_a_joined_table_is_applied_before_the_grouping(client):
    def filters_early(condition):
        plan = nodes(
            client, f"SELECT sum(cost) FROM receipts JOIN cats USING (cat) WHERE {condition}"
        )
        return sum(node.get("Relation Name") == "cats" for node in plan) == 2

    assert filters_early("rate = 2")
    assert not filters_early("1 / rate > 0"), "it could fail on the key of a hidden cell"


def test_rows_are_repeated_only_where_they_are_needed(client):
    def repeats(sql):
        return any(node["Node Type"] == "Function Scan" for node in nodes(client, sql))

    assert [sql for sql in WEIGHED if repeats(sql)] == []
    assert repeats("SELECT cat FROM receipts")
