"""Ordinary lookups under HIDE keep their index, and conditions that could fail get a fence."""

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
FENCED = [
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
    for types, condition, arguments in LEAKPROOF + FENCED:
        client.run(f"DEALLOCATE ALL; PREPARE p {types} AS {statement} WHERE {condition}")
        plan = "\n".join(client.run(f"EXPLAIN EXECUTE p {arguments}"))
        assert "Index Cond" in plan, f"{condition}\n{plan}"
        if statement.startswith("SELECT"):
            fenced = (types, condition, arguments) in FENCED
            assert ("Subquery Scan" in plan) == fenced, f"{condition}\n{plan}"
