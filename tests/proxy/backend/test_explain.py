"""EXPLAIN on each engine: its own plan if no policy applies, and else one that no row affects."""

import re

import pytest

from proxy.backend.engines import WITH_HYPER

ENGINES = WITH_HYPER
SCHEMA = [
    "CREATE TABLE receipts (id int PRIMARY KEY, item text, cost int)",
    "INSERT INTO receipts VALUES (1, 'steak', 120), (2, 'salad', 20), (3, 'hush-hush', 98765)",
    "CREATE TABLE wanted (id int)",
    "INSERT INTO wanted VALUES (1), (2)",
]
CHEAP = "POLICY cheap SOURCE receipts CONSTRAINT receipts.cost < 500 ON FAIL {}"


def plan(site, sql, params=None):
    return "\n".join(site.run(sql, params))


@pytest.mark.parametrize("params", [None, []], ids=["simple", "extended"])
def test_an_ungoverned_statement_gets_the_engine_s_plan(site, params):
    site.enforce(CHEAP.format("REMOVE"))
    reply = site.send("EXPLAIN (VERBOSE, COSTS off) SELECT * FROM wanted WHERE id > 1", params)
    assert (reply.tag, len(reply.columns)) == ("EXPLAIN", 1), reply.message
    text = "\n".join(reply.rows)
    assert "scan" in text.lower()
    assert ("Remote SQL" in text) == (site.engine == "sqlserver")
    analyzed = site.send("EXPLAIN ANALYZE SELECT * FROM wanted", params)
    assert analyzed.error == ("refused" if site.engine == "sqlserver" else "")
    assert bool(analyzed.rows) != analyzed.denied


@pytest.mark.parametrize("resolution", ["REMOVE", "HIDE"])
@pytest.mark.parametrize("options", ["", "(ENGINE_PLAN on, VERBOSE)"])
def test_no_row_affects_a_governed_plan(site, resolution, options):
    """DuckDB would plan an empty result for a bound above the greatest cost."""
    site.enforce(CHEAP.format(resolution))
    sql = f"EXPLAIN {options} SELECT (SELECT max(item) FROM receipts) FROM receipts WHERE cost > "
    below, above = plan(site, sql + "91111"), plan(site, sql + "99999")
    assert re.match("Foreign Scan on .*\n  Remote SQL: .*500", below)
    assert not re.search("hush|98765", below)
    assert below.replace("91111", "99999") == above


def test_json_and_parameters(site):
    site.enforce(CHEAP.format("REMOVE"))
    with site.connect() as connection:
        for table in ("receipts", "wanted"):
            sql = f"EXPLAIN (FORMAT json) SELECT id FROM {table} WHERE id = %s"
            cursor = connection.execute(sql, [1])
            assert cursor.description[0].name == "QUERY PLAN"
            assert table in cursor.fetchone()[0][0]["Plan"]["Remote SQL"]


def test_a_query_on_the_catalog(site):
    if site.engine in ("umbra", "hyper"):
        pytest.skip("Umbra has a catalog of its own")
    assert "own catalog" in plan(site, "EXPLAIN SELECT relname FROM pg_class")


def test_a_marker_from_a_plan_stops_no_other_statement(site):
    site.enforce(CHEAP.format("KILL"))
    query = "SELECT CAST(CASE WHEN id = 1 THEN '{}' END AS boolean) FROM receipts WHERE id = 1"
    marker = re.search("pgweir:stop:[0-9a-f:]+", plan(site, "EXPLAIN " + query.format("t")))[0]
    assert site.send(query.format(marker)).error == "22P02"


def test_a_write_is_not_run(site):
    if site.engine == "datafusion":
        pytest.skip("DataFusion does not write")
    assert "scan" in plan(site, "EXPLAIN DELETE FROM wanted WHERE id = 1").lower()
    assert site.send("EXPLAIN ANALYZE DELETE FROM wanted").error == "refused"
    assert site.run("SELECT count(*) FROM wanted") == ["2"]


def test_what_is_refused(site):
    site.enforce(CHEAP.format("REMOVE"))
    for sql in (
        "ANALYZE SELECT * FROM receipts",
        "(ANALYZE off, ANALYZE) SELECT * FROM receipts",
        "(ANALYZE, FORMAT json) SELECT * FROM wanted",
        "(FORMAT graphviz) SELECT * FROM wanted",
        "(OPTIMIZERSTEPS) SELECT * FROM wanted",
        "SELECT stats(item) FROM receipts",
        "CREATE TABLE more AS SELECT * FROM wanted",
        "DECLARE c CURSOR FOR SELECT * FROM wanted",
    ):
        assert site.send(f"EXPLAIN {sql}").error in ("refused", "42883"), sql
