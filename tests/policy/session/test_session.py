"""A constraint means the same in every session (docs/security.md, "Settings")."""

import pytest

from harness.pgbouncer import pgbouncer

SCHEMA = """
CREATE EXTENSION pg_trgm;
CREATE TABLE memos (id int, body text, sent timestamptz, day date, score float8, span interval,
                    blob bytea, price money);
INSERT INTO memos VALUES
  (1, 'lunch', '2024-03-31 12:00+00', '2024-03-31', 0.5, '1 day', 'a', 1),
  (2, 'secret mergers', '2024-01-01 08:00+00', '2024-01-01', 0.123456, '-1 day -2:00', 'b', 2);
CREATE TABLE shown (id int);
INSERT INTO shown VALUES (1);
CREATE TABLE guarded AS TABLE shown;
ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON guarded USING (current_setting('app.hide', true) IS NULL);
CREATE VIEW me AS SELECT current_user::text AS name;
CREATE VIEW today WITH (security_barrier) AS SELECT current_date AS day;
CREATE VIEW days AS SELECT id, sent::date AS day FROM memos;
CREATE FUNCTION first_shown() RETURNS int STABLE LANGUAGE plpgsql
  AS $$ BEGIN RETURN (SELECT min(id) FROM shown); END $$;
CREATE FUNCTION is_past(t timestamptz) RETURNS boolean STABLE LANGUAGE sql AS 'SELECT t < now()';
CREATE FUNCTION day_of(t timestamptz) RETURNS date STABLE LANGUAGE sql AS 'SELECT t::date';
CREATE FUNCTION utc_day_of(t timestamptz) RETURNS date STABLE LANGUAGE sql SET timezone = 'UTC'
  AS 'SELECT t::date';
CREATE FUNCTION dynamic() RETURNS int STABLE LANGUAGE plpgsql
  AS $$ DECLARE n int; BEGIN EXECUTE 'SELECT 1' INTO n; RETURN n; END $$;
CREATE FUNCTION same(r jsonb) RETURNS jsonb LANGUAGE sql AS 'SELECT r';
CREATE SCHEMA other;
GRANT USAGE ON SCHEMA public, other TO PUBLIC;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC;
"""
IDS = "SELECT id FROM memos ORDER BY id"
ZONE = "SET TIME ZONE -167"
AS_A_DRIVER = (
    f"{ZONE}; SET DateStyle = 'SQL, DMY'; SET extra_float_digits = 3; SET application_name = 'x';"
    "SET IntervalStyle = iso_8601; SET search_path = other, public; SET work_mem = '5MB'"
)


def hide(constraint):
    return f"POLICY p SOURCE memos m CONSTRAINT {constraint} ON FAIL HIDE"


@pytest.fixture(autouse=True)
def schema(db):
    db.run(SCHEMA)
    db.run(f"ALTER DATABASE \"{db.name}\" SET timezone = 'Europe/Oslo'")


INDEPENDENT = [
    "m.day >= CURRENT_DATE - (CURRENT_DATE - DATE '2024-03-31')",
    "m.sent >= '2024-01-01 09:30'",
    "m.sent >= '2024-01-01 09:30+01'",
    "m.sent > m.day + interval '13 hours'",
    "m.sent::date = '2024-03-31'",
    "date(m.sent) = m.day AND m.id = 1",
    "m.sent - interval '1 day 1 hour' = '2024-03-30 12:00+00'",
    "m.sent < now() - interval '30 days' AND m.id = 1",
    "extract(hour FROM m.sent) = 14",
    "extract(year FROM age(m.day)) >= 0 AND m.id = 1",
    "date_trunc('day', m.sent) = '2024-03-31'",
    "to_char(m.sent, 'HH24') = '14'",
    "m.sent BETWEEN '2024-03-31 13:30' AND LOCALTIMESTAMP",
    "coalesce(m.sent, now()) > '2024-02-01'",
    "m.score::text = '0.5'",
    "m.body || m.id = 'lunch1' AND lower(m.body) LIKE 'l%'",
    "NOT to_tsvector(m.body) @@ to_tsquery('merger')",
    "m.id = first_shown() AND is_past(m.sent)",
    "utc_day_of(m.sent) = '2024-03-31'",
    "m.id IN (SELECT id FROM shown)",
    "m.id IN (SELECT id FROM days WHERE day = '2024-03-31')",
]


def test_drivers_settings_change_no_verdict_and_stop_nothing(db, serve):
    proxy = serve(hide("true"))
    for constraint in INDEPENDENT:
        assert db.run(f"SELECT id FROM memos m WHERE {constraint}") == ["1"], constraint
        proxy.reload(hide(constraint))
        with proxy.client("reader", options="-c TimeZone=Asia/Tokyo") as client:
            assert client.send(IDS).rows == ["1"], constraint
            client.run(AS_A_DRIVER + "; SET default_text_search_config = simple")
            assert client.send(IDS).rows == ["1"], constraint


DEPENDENT = [
    ("m.sent::text LIKE '2024-03%'", ZONE),
    ("m.day::text LIKE '2024-03%'", "SET DateStyle = German"),
    ("concat(m.day) LIKE '2024-03%'", "SET DateStyle = German"),
    ("m.day > '02/01/2024'", "SET DateStyle = DMY"),
    ("m.sent >= '2024-01-01 12:00 IST'", "SET timezone_abbreviations = 'India'"),
    ("m.span::text = '1 day'", "SET IntervalStyle = iso_8601"),
    ("m.score || '' = '0.5'", "SET extra_float_digits = -14"),
    ("to_jsonb(m.score) = '0.5'", "SET extra_float_digits = -14"),
    ("m.blob::text = '\\x61'", "SET bytea_output = escape"),
    ("m.price::numeric = 1", "SET lc_monetary = 'POSIX'"),
    ("quote_ident(m.body) = 'lunch'", "SET quote_all_identifiers = on"),
    ("NOT m.body @@ 'merger'::text", "SET default_text_search_config = simple"),
    ("NOT m.body % 'secret merger'", "SET pg_trgm.similarity_threshold = 1"),
    ("m.id = 1 AND xml_is_well_formed(m.body)", "SET xmloption = document"),
    ("m.id = 1 AND 'public.memos'::regclass::text = 'memos'", "SET search_path = public, other"),
    ("m.id = 1 AND m.day < (SELECT day FROM today)", ZONE),
    ("day_of(m.sent) = '2024-03-31'", ZONE),
    ("m.id = dynamic()", ZONE),
    ("m.id = 1 AND (SELECT name FROM me) = 'agent'", "SET ROLE reader"),
    ("m.id = 1 AND (SELECT name FROM me) = 'agent'", "SET SESSION AUTHORIZATION reader"),
    ("m.id = 1 AND has_table_privilege('shown', 'INSERT')", "SET ROLE reader"),
    ("m.id IN (SELECT id FROM guarded)", "SET ROLE reader"),
    ("m.id IN (SELECT id FROM guarded)", "SET app.hide = 1"),
    ("m.id = coalesce(current_setting('app.id', true), '1')::int", "SET app.id = 2"),
    ("m.id = 1 OR current_setting('transaction_read_only') = 'on'", "BEGIN READ ONLY"),
    ("m.id = 1 OR (SELECT setting FROM pg_settings WHERE name = 'geqo') = 'x'", "SET geqo = off"),
    (
        "m.id = 1 OR EXISTS (SELECT FROM pg_settings WHERE setting = '77')",
        "SET geqo_threshold = 77",
    ),
    ("m.id = first_shown()", "CREATE TEMP TABLE shown AS SELECT 2 AS id"),
]


def test_a_change_made_before_the_policy_came_stops_its_statements(serve):
    proxy = serve(hide("true"))
    for constraint, change in DEPENDENT:
        proxy.reload(hide("true"))
        with proxy.client() as client:
            client.run(f"PREPARE p AS {IDS}")
            client.run(change)
            proxy.reload(hide(constraint))
            reply = client.send("EXECUTE p")
            assert reply.error == "refused", (constraint, change, reply)
        with proxy.client() as client:
            assert client.send(IDS).rows == ["1"], constraint
            if not client.send(change).denied:
                assert client.send("SELECT count(*) FROM public.shown").rows == ["1"]
                assert client.send(IDS).error == "refused", (constraint, change)


def test_a_udf_gets_floats_whole(serve):
    with serve("SOURCE memos CONSTRAINT memos.id = 1 ON FAIL UDF same").client() as client:
        client.run(AS_A_DRIVER)
        assert client.run(IDS) == ["1", "2"]
        client.run("SET extra_float_digits = -14")
        assert client.send(IDS).error == "refused"


def test_an_open_cursor_shows_no_more_after_a_change(serve):
    with serve(hide("m.id = 1 OR day_of(m.sent) < '2024-01-01'")).client() as client:
        client.run("BEGIN; DECLARE c CURSOR FOR SELECT id FROM memos")
        assert client.run("FETCH 1 FROM c") == ["1"]
        client.run(ZONE)
        assert client.run("FETCH ALL FROM c") == []


def test_a_literal_is_not_read_under_a_setting_that_is_then_put_back(serve):
    with serve(hide("m.day > '01/02/2024'")).client() as client:
        client.run("SET DateStyle = DMY")
        client.run(f"PREPARE p AS {IDS}")
        assert client.send("EXECUTE p").error == "refused"
        client.run("RESET DateStyle")
        assert client.run("EXECUTE p") == ["1"]


def test_each_role_has_its_own_fresh_values(db, serve):
    for setting in ("timezone = 'America/Lima'", "datestyle = 'german'", "app.id = 2"):
        db.run(f'ALTER ROLE reader IN DATABASE "{db.name}" SET {setting}')
    proxy = serve(hide("true"))
    for constraint, agent, reader in [
        ("extract(hour FROM m.sent) = 3", [], ["2"]),
        ("m.day::text = '31.03.2024'", [], ["1"]),
        ("m.id = coalesce(current_setting('app.id', true), '1')::int", ["1"], ["2"]),
    ]:
        proxy.reload(hide(constraint))
        for user, rows in (("agent", agent), ("reader", reader)):
            with proxy.client(user, options="-c TimeZone=Asia/Tokyo") as client:
                assert client.run(IDS) == rows, constraint


def test_another_clients_change_on_a_pooled_connection_stops_the_statement(db, serve):
    with pgbouncer(db, "transaction", "default_pool_size = 1") as pooler:
        proxy = serve(hide("m.score::text = '0.5'"), backend=pooler)
        with proxy.client() as client, pooler.client("agent") as other:
            assert client.run(IDS) == ["1"]
            other.run("SET extra_float_digits = -14")
            assert client.send(IDS).error == "refused"


def test_a_constraint_that_reads_no_setting_gets_nothing_extra(serve):
    plain = serve(hide("m.sent < now() AND m.body <> 'x'")).command("explain", IDS).stdout
    assert "memos" in plain and "current_setting" not in plain


def test_a_setting_that_nobody_has_classified_is_refused(db, serve):
    unclassified = []
    with serve(hide("true")).client() as client:
        assert "not known to be safe" in client.send("SET a_future_setting = 1").message
        for row in db.run("SELECT name, context FROM pg_settings"):
            name, context = row.split("|")
            client.run("BEGIN")
            reply = client.send(f"SELECT set_config('{name}', current_setting('{name}'), true)")
            client.run("ROLLBACK")
            if "not known to be safe" in reply.message:
                assert reply.error == "refused"
                unclassified.append((name, context))
    print("not classified:", unclassified)
    assert [name for name, context in unclassified if context == "user"] == []


def test_a_table_that_a_policys_plpgsql_reads_cannot_be_written(serve):
    with serve(hide("m.id = first_shown()")).client() as client:
        assert client.send("UPDATE shown SET id = 2").error == "refused"
        assert client.run(IDS) == ["1"]


def test_writes_are_judged_in_a_fresh_sessions_zone(db, serve):
    policy = (
        "SINK memos m CONSTRAINT m.day <= CURRENT_DATE AND m.score::text <> '0.25' ON FAIL KILL"
    )
    with serve(policy).client() as client:
        client.run("SET TIME ZONE 167")
        client.run("INSERT INTO memos (id, day, score) VALUES (3, '2024-01-01', 1)")
        client.run("COPY memos (id, day, score) FROM STDIN", copy="4\t2024-01-01\t1\n")
        assert client.send("UPDATE memos SET day = CURRENT_DATE").error == "stopped"
        client.run("SET extra_float_digits = -14")
        assert client.send("UPDATE memos SET score = 0.25").error == "refused"
    assert db.run("SELECT count(*) FROM memos WHERE score = 1") == ["2"]
