"""Under HIDE, ordinary statements keep their indexes, even if a condition could fail."""

import json

import pytest

SCHEMA = """
CREATE TYPE mood AS ENUM ('calm', 'keen');
CREATE TABLE t (team int, i int, b int8, n numeric, s text, v varchar(9), u uuid, d date,
  ts timestamp, tz timestamptz, m mood);
""" + "".join(
    f"CREATE INDEX ON t ({c});" for c in ["i", "b", "n", "s", "v", "u", "d", "ts", "tz", "m"]
)
POLICY = "SOURCE t CONSTRAINT t.team = 1 ON FAIL HIDE"
UUID = "'00000000-0000-0000-0000-000000000001'"

# The types that PREPARE declares, the condition, and the arguments.
LEAKPROOF = [
    *[("", f"{c} = {v}", "") for c, v in [("i", -1), ("b", 1), ("n", 1), ("n", 1.5), ("u", UUID)]],
    *[("", f"{c} = $1", "('1')") for c in "ibnsv"],
    *[("", f"{c} = ANY ($1)", "('{1}')") for c in "ibnsv"],
    *[("", f"{c} IN ('1', $1)", "('2')") for c in "ibnsv"],
    *[("", f"{c} BETWEEN $1 AND CURRENT_DATE", "('2024-01-01')") for c in ("d", "ts", "tz")],
    *[("(int2)", f"{c} IN ($1, 2)", "(1)") for c in "ibn"],
    ("(varchar)", "s = $1", "('a')"),
    ("(int8[])", "b = ANY ($1)", "('{1}')"),
    ("", "u = $1::uuid", f"({UUID})"),
    ("", "b = $1 AND b <= $1", "(1)"),
    ("", "m = 'calm' AND tz < now()", ""),
    ("", r"v = 'a' AND s LIKE 'a\_%'", ""),
]
FALLIBLE = [
    ("", "tz > now() - interval '1 day'", ""),
    ("(varchar)", "u = $1::uuid", f"({UUID})"),
    ("", "s = lower($1)", "('A')"),
    ("(float8)", "i = 1 AND n > $1", "(1)"),
    ("", "i = 1 AND $1::oid > 0 AND b = $1", "(1)"),
]


def test_a_lookup_in_a_view_that_is_a_source_uses_its_index(db, serve):
    db.run(SCHEMA + "CREATE VIEW w AS SELECT team, i FROM t")
    client = serve("SOURCE w CONSTRAINT w.team = 1 ON FAIL HIDE").client()
    client.run("SET enable_seqscan = off")
    assert "Index Cond" in "".join(client.run("EXPLAIN SELECT i FROM w WHERE i = 1"))


def test_a_virtual_column_is_not_computed_for_a_hidden_row(postgres, db, serve):
    if postgres.version < 18:
        pytest.skip("virtual columns came with PostgreSQL 18")
    db.run("CREATE TABLE t (team int, i int); INSERT INTO t VALUES (1, 1), (2, 0)")
    db.run("ALTER TABLE t ADD q int GENERATED ALWAYS AS (1 / i) VIRTUAL")
    client = serve("SOURCE t CONSTRAINT abs(abs(abs(t.team))) = 1 ON FAIL HIDE").client()
    assert client.run("SELECT i FROM t WHERE q = 1") == ["1"]


@pytest.mark.parametrize("statement", ["SELECT i FROM t", "DELETE FROM t"])
def test_lookups_use_their_index(db, serve, statement):
    db.run(SCHEMA)
    client = serve(POLICY).client()
    client.run("SET enable_seqscan = off; SET plan_cache_mode = force_generic_plan")
    for types, condition, arguments in LEAKPROOF + FALLIBLE:
        client.run(f"DEALLOCATE ALL; PREPARE p {types} AS {statement} WHERE {condition}")
        plan = "\n".join(client.run(f"EXPLAIN EXECUTE p {arguments}"))
        assert "Index Cond" in plan, f"{condition}\n{plan}"
        guarded = "CASE" in plan or "num_nulls" in plan
        assert guarded == ((types, condition, arguments) in FALLIBLE), f"{condition}\n{plan}"
        assert "Subquery Scan" not in plan, f"{condition}\n{plan}"


JOINED = """
CREATE TABLE r AS SELECT g AS id, g % 2 AS team, g % 500 AS k, g % 97 AS cost, 'b' || g AS body,
  jsonb_build_object('k', g % 7) AS doc, timestamptz '2024-01-01' + g * interval '1 min' AS ts
  FROM generate_series(1, 10000) g;
CREATE TABLE s AS SELECT g AS id, g % 2 AS team, g AS rid, g % 2000 AS k, g % 13 AS n
  FROM generate_series(1, 10000) g;
CREATE TABLE o AS SELECT g AS id, g % 50 AS k FROM generate_series(1, 200) g;
CREATE TABLE members AS SELECT 'reader' AS login, 1 AS team;
ALTER TABLE r ADD PRIMARY KEY (id); CREATE INDEX ON r (k); CREATE INDEX ON r (ts, id);
ALTER TABLE s ADD PRIMARY KEY (id); CREATE INDEX ON s (rid); CREATE INDEX ON s (k);
CREATE VIEW r_view WITH (security_invoker) AS SELECT * FROM r;
CREATE VIEW o_view AS SELECT * FROM o WHERE k >= 0;
GRANT ALL ON ALL TABLES IN SCHEMA public TO reader;
ANALYZE;
"""
LOOKUP = "SELECT r.id FROM s JOIN r ON r.id = s.rid WHERE s.k = 7 AND "
BOTH = "SELECT FROM s JOIN r ON r.id = s.rid WHERE s.k = a.id"
RECENT = "ts > now() - interval '1 day'"
SHAPES = [
    LOOKUP + "r.cost * 2 > 5",
    LOOKUP + "r.doc ->> 'k' = '0'",
    LOOKUP + "(r.cost * 2 > s.n OR s.n = 1)",
    LOOKUP + "r.cost + 1 = s.n + 1",
    LOOKUP + "r.cost > (SELECT avg(cost) FROM r b WHERE b.k = r.k)",
    LOOKUP + "r.id IN (SELECT id FROM r WHERE lower(body) <> 'x')",
    LOOKUP + "true GROUP BY r.id HAVING sum(r.cost * s.n) / 2 > 1",
    "SELECT r.id FROM s JOIN r_view r ON r.id = s.rid AND r.cost * 2 > 5 WHERE s.k = 7",
    "SELECT s.id FROM s LEFT JOIN r ON r.id = s.rid + 0 * s.n AND r.id = s.id WHERE s.k = 7",
    "SELECT s.id FROM s LEFT JOIN r ON r.id = s.k + 1 AND r.id = s.n"
    " WHERE s.k = 7 AND coalesce(r.cost, 9) * 2 > 5",
    "SELECT id FROM r WHERE lower(body) <> 'x' ORDER BY ts LIMIT 10",
    "SELECT id FROM r WHERE (ts, id) > ('2024-01-04', 5) ORDER BY ts, id LIMIT 10",
    "SELECT id FROM r WHERE ts < now() - interval '1 day' ORDER BY ts DESC LIMIT 10",
    "SELECT id FROM r WHERE (k, id) IN ((1, 1), (3, 503))",
    f"SELECT id FROM r a WHERE k = 7 AND EXISTS ({BOTH})",
    f"SELECT id FROM r a WHERE k = 7 AND NOT EXISTS ({BOTH} AND r.cost * 2 > a.cost)",
    f"SELECT id FROM r a WHERE k = 7 AND (cost = 1 OR EXISTS ({BOTH} AND r.cost * 2 > 5))",
    f"SELECT count(*) FROM r a WHERE NOT EXISTS ({BOTH})",
    "SELECT s.id FROM s LEFT JOIN r ON r.id = s.rid WHERE lower(r.body) = 'b7'",
    "SELECT id FROM r WHERE id = (SELECT max(id) FROM r)",
    f"SELECT o.id FROM o LEFT JOIN r ON r.k = o.k AND {RECENT}",
    f"SELECT o.id FROM o LEFT JOIN (SELECT * FROM r WHERE {RECENT}) r ON r.k = o.k",
    f"SELECT id FROM o WHERE NOT EXISTS (SELECT FROM r WHERE r.k = o.k AND {RECENT})",
    LOOKUP + "jsonb_typeof(r.doc) = 'array' AND jsonb_array_length(r.doc) > 0",
    "SELECT r.id FROM o_view o JOIN r USING (id) WHERE o.k = 7",
    "SELECT r.id FROM o JOIN r USING (id) WHERE o.k = 7 AND o.id % 2 = 1",
    "WITH p AS (SELECT 7 AS n) SELECT r.id FROM p, s JOIN r ON r.id = s.rid WHERE s.k = 7 AND r.cost * 2 > p.n",
    "UPDATE s SET n = n FROM r WHERE r.id = s.rid AND s.k = 7 AND r.cost * 2 > s.n RETURNING s.id",
    "UPDATE s SET n = n WHERE rid IN (SELECT id FROM r WHERE k = 7 AND cost * 2 > 5) RETURNING id",
]


def cost(client, sql):
    return json.loads(client.run(f"EXPLAIN (FORMAT JSON) {sql}")[0])[0]["Plan"]["Total Cost"]


@pytest.mark.parametrize(
    "rule", ["{}.team = 1", "{}.team IN (SELECT team FROM members WHERE login = CURRENT_USER)"]
)
def test_a_plan_costs_about_what_it_does_under_row_level_security(postgres, db, serve, rule):
    db.run(JOINED)
    policies = "".join(f"SOURCE {t} CONSTRAINT {rule.format(t)} ON FAIL HIDE;" for t in "rs")
    hidden = serve(policies).client(user="reader")
    secure = "ALTER TABLE {0} ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON {0} USING ({1});"
    with (
        postgres.database(JOINED + "".join(secure.format(t, rule.format(t)) for t in "rs")) as twin,
        twin.client(user="reader") as secured,
    ):
        for sql in SHAPES:
            assert cost(hidden, sql) <= 1.3 * cost(secured, sql) + 3, sql
            assert sorted(hidden.run(sql)) == sorted(secured.run(sql)), sql
        keyed = hidden.run("EXPLAIN SELECT count(*) FROM r JOIN s ON r.id = s.rid + 2")
        assert "Nested Loop" not in "".join(keyed)
