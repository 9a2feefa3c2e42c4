"""What a client made or set before a policy came changes no verdict (docs/security.md)."""

import pytest

SCHEMA = """
CREATE TABLE memos (id int, body varchar);
INSERT INTO memos VALUES (1, 'lunch'), (2, 'HUSH');
CREATE TABLE shown AS SELECT 1 AS id;
CREATE SEQUENCE seq START 2;
CREATE DOMAIN label AS text;
CREATE SCHEMA reader AUTHORIZATION reader;
CREATE FUNCTION is_shown(n int) RETURNS bool STABLE LANGUAGE sql
  AS 'SELECT n IN (SELECT id FROM shown)';
CREATE FUNCTION labelled(t varchar) RETURNS text STABLE LANGUAGE sql AS 'SELECT t::label::text';
CREATE FUNCTION folded(t varchar) RETURNS text STABLE LANGUAGE sql AS 'SELECT lower(t)::text';
CREATE FUNCTION computed() RETURNS int STABLE LANGUAGE plpgsql
  AS $$ DECLARE n int; BEGIN EXECUTE 'TABLE sho' || 'wn' INTO n; RETURN n; END $$;
GRANT USAGE ON SCHEMA public TO PUBLIC;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC;
GRANT ALL ON seq TO PUBLIC;
"""
IDS = "SELECT id FROM memos"


def hide(constraint):
    return f"POLICY p SOURCE memos m CONSTRAINT {constraint} ON FAIL HIDE"


@pytest.mark.parametrize(
    ("constraint", "made"),
    [
        ("is_shown(m.id)", "TABLE reader.shown AS SELECT 2 AS id"),
        ("labelled(m.body) <> 'HUSH'", 'DOMAIN reader.label AS "char"'),
        ("labelled(m.body) <> 'HUSH'", 'DOMAIN pg_temp.label AS "char"'),
        ("folded(m.body) <> 'hush'", "DOMAIN reader.lower AS varchar"),
        ("m.id = computed()", "TABLE pg_temp.shown AS SELECT 2 AS id"),
        ("m.id = 1 OR has_table_privilege('shown', 'INSERT')", "TABLE pg_temp.shown ()"),
    ],
)
def test_an_older_namesake_stops_only_its_makers_statements(db, serve, constraint, made):
    db.run(SCHEMA)
    proxy = serve(hide("true"))
    with proxy.client("reader") as client:
        client.run(f"CREATE {made}")
        proxy.reload(hide(constraint))
        assert client.send(IDS).error == "refused"
        with proxy.client() as other:
            assert "1" in other.run(IDS)


def test_an_older_default_does_not_advance_a_sequence_that_a_policy_reads(db, serve):
    db.run(SCHEMA)
    proxy = serve(hide("true"))
    with proxy.client("reader") as client:
        client.run("CREATE TEMP TABLE t (n int DEFAULT nextval('seq'))")
        proxy.reload(hide("m.id < (SELECT last_value FROM seq)"))
        assert client.send("INSERT INTO t VALUES (DEFAULT), (DEFAULT)").error == "refused"
        assert client.run(IDS) == ["1"]


def test_an_older_custom_setting_that_a_policy_reads_by_a_computed_name(db, serve):
    db.run(SCHEMA)
    proxy = serve(hide("true"))
    with (
        proxy.client() as by_set,
        proxy.client(options="-c app.hush=1") as at_start,
        proxy.client() as other,
    ):
        by_set.run("SET app.hush = 1")
        other.run("SET other.hush = 1")
        proxy.reload(hide("m.id = 1 OR current_setting('app.' || m.body, true) = '1'"))
        assert by_set.send(IDS).error == "refused"
        assert at_start.send(IDS).error == "refused"
        assert other.run(IDS) == ["1"]
