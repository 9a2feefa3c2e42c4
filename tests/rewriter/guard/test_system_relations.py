"""The catalog's tables and views, and the shards of Citus."""

import pytest

from harness.proxy import Proxy

TABLE = "CREATE TABLE people (x text); INSERT INTO people VALUES ('hush-hush');"
POLICY = "POLICY p SOURCE people CONSTRAINT people.x = 'open' ON FAIL REMOVE"
IN_CATALOG = "SET allow_system_table_mods = on;"
RELATIONS = """SELECT oid::regclass FROM pg_class WHERE relkind IN ('r', 'v')
  AND relnamespace::regnamespace::text IN ('pg_catalog', 'information_schema')"""
WITH_VALUES = """pg_largeobject pg_statistic pg_statistic_ext_data pg_stats pg_stats_ext
  pg_stats_ext_exprs"""


@pytest.mark.parametrize("server", ["postgres", "postgres18"])
def test_only_new_relations_are_unclassified_and_those_are_refused(request, server):
    new = {"novel", "information_schema.novelty"}
    schema = f"""{TABLE} {IN_CATALOG} CREATE TABLE pg_catalog.novel ();
        CREATE VIEW information_schema.novelty AS SELECT 1"""
    with request.getfixturevalue(server).database(schema) as db, Proxy(db, POLICY) as proxy:
        replies = {name: proxy.send(f"SELECT FROM {name} LIMIT 0") for name in db.run(RELATIONS)}
    refused = {name for name, reply in replies.items() if reply.error == "refused"}
    assert {name for name in refused if "not known to be safe" in replies[name].message} == new
    assert refused - new == set(WITH_VALUES.split())


def test_an_unclassified_one_can_be_allowed_but_not_written(db, serve):
    db.run(f"{TABLE} {IN_CATALOG} CREATE TABLE pg_catalog.novel AS SELECT 1")
    proxy = serve(POLICY, env={"PGWEIR_ALLOW_RELATIONS": "novel"})
    assert proxy.run("TABLE novel") == ["1"]
    assert proxy.send("DELETE FROM novel").error == "refused"


LONG = "p" * 60
LONG_SHARD = f"{LONG[:47]}_0a1b2c3d_102018"
# A table with the columns of Citus's own stands in for the extension. No table has the number
# 102017, as if Citus had hidden it from pg_class.
CITUS = f"""{TABLE} {IN_CATALOG}
CREATE TABLE pg_catalog.pg_dist_shard (logicalrelid regclass, shardid bigint,
  shardstorage "char", shardminvalue text, shardmaxvalue text);
CREATE TABLE {LONG} ();
INSERT INTO pg_dist_shard VALUES ('people', 102016), ('people', 102017), ('{LONG}', 102018);
CREATE TABLE people_102016 AS TABLE people;
CREATE TABLE {LONG_SHARD} AS TABLE people;
CREATE TABLE people_202401 AS SELECT 'open';
CREATE TABLE orders_102016 AS SELECT 'open';
CREATE VIEW peek AS TABLE people_102016;
CREATE FUNCTION peek() RETURNS text LANGUAGE sql AS 'TABLE people_102016';
CREATE TABLE elder (x text);
ALTER TABLE people_102016 INHERIT elder;
GRANT ALL ON ALL TABLES IN SCHEMA public TO reader;
"""


@pytest.mark.parametrize("user", ["agent", "reader"])
def test_a_shard_is_refused_by_any_route(db, serve, user):
    db.run(CITUS)
    with serve(POLICY).client(user) as client:
        for sql in [
            "TABLE people_102016",
            "TABLE public.people_102017",
            f"TABLE {LONG_SHARD}",
            "COPY people_102016 TO STDOUT",
            "DELETE FROM people_102016",
            "ALTER TABLE people_102016 RENAME TO mine",
            "TABLE peek",
            "SELECT peek()",
            "TABLE elder",
        ]:
            assert "is a shard of" in client.send(sql).message, sql
        assert client.send("DELETE FROM pg_dist_shard").error == "refused"
        assert client.run("TABLE people_202401 UNION ALL TABLE orders_102016") == ["open"] * 2


def test_a_shard_that_appears_later_is_refused_at_once(db, serve):
    db.run(CITUS)
    proxy = serve(POLICY)
    db.run("CREATE TABLE people_102020 (x text)")
    assert proxy.run("TABLE people_102020") == []
    db.run("INSERT INTO pg_dist_shard VALUES ('people', 102020)")
    assert "is a shard of" in proxy.send("TABLE people_102020").message
