"""Partial-Push evaluates a block twice, so it shows which blocks count as repeatable."""

import pytest

from harness.proxy import Proxy

SCHEMA = """
CREATE EXTENSION pg_trgm;
CREATE TABLE t (k int, s text, at timestamptz);
INSERT INTO t VALUES (1, 'a', now()), (1, 'b', now());
CREATE FUNCTION moody(int) RETURNS bool STABLE LANGUAGE sql
  RETURN pg_current_xact_id_if_assigned() IS NULL OR $1 > 0;
CREATE OPERATOR @! (RIGHTARG = int, FUNCTION = moody);
CREATE TYPE mood AS ENUM ('calm');
CREATE FUNCTION to_mood(int) RETURNS mood STABLE LANGUAGE sql RETURN 'calm'::mood;
CREATE CAST (int AS mood) WITH FUNCTION to_mood;
CREATE VIEW calm_view AS SELECT current_date AS day;
CREATE VIEW moody_view AS SELECT moody(1);
CREATE TABLE calm_rows AS SELECT 1 AS k;
CREATE TABLE moody_rows AS SELECT 1 AS k;
ALTER TABLE calm_rows ENABLE ROW LEVEL SECURITY;
ALTER TABLE moody_rows ENABLE ROW LEVEL SECURITY;
CREATE POLICY p ON calm_rows USING (k > 0 AND current_user <> '');
CREATE POLICY p ON moody_rows USING (moody(k));
CREATE SEQUENCE numbers;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader;
GRANT SELECT ON numbers TO reader;
"""
POLICY = "POLICY p SOURCE t CONSTRAINT count(DISTINCT t.s) > 1 ON FAIL REMOVE"
FIXED = [
    "at <= now() + interval '1 day' AND at::date >= current_date - 1",
    "to_char(at, 'YYYY') || k <> concat(s, k)",
    "s % s",
    "EXISTS (TABLE calm_view)",
    "k IN (SELECT k FROM calm_rows)",
    "EXISTS (SELECT FROM calm_rows TABLESAMPLE bernoulli (100) REPEATABLE (1))",
]
CHANGING = [
    "pg_current_xact_id_if_assigned() IS NULL",
    "to_regclass('t') IS NOT NULL",
    "(left(s, 0) || 't')::regclass IS NOT NULL",
    "xmax::text <> ''",
    "moody(k)",
    "(k).moody",
    "@! k",
    "k::mood IS NOT NULL",
    "EXISTS (TABLE moody_view)",
    "k IN (SELECT k FROM moody_rows)",
    "EXISTS (SELECT last_value FROM numbers)",
    "EXISTS (SELECT FROM calm_rows TABLESAMPLE bernoulli (100))",
]


@pytest.fixture(scope="module")
def proxy(postgres):
    env = {"PGWEIR_STRATEGY": "partial-push"}
    with postgres.database(SCHEMA) as db, Proxy(db, POLICY, env=env) as running:
        yield running


@pytest.mark.parametrize("condition", FIXED + CHANGING)
def test_only_a_repeatable_block_is_copied(proxy, condition):
    sql = f"SELECT k, count(*) FROM t WHERE {condition} GROUP BY k"
    with proxy.client("reader") as client:
        assert client.run(sql) == ["1|2"]
        scans = [line for line in client.run(f"EXPLAIN {sql}") if "Scan on t" in line]
    assert len(scans) == (2 if condition in FIXED else 1)
