"""What a client may read in the error of a governed statement, and what passes for a stop."""

import re

import pytest

from harness.proxy import Proxy

SCHEMA = """
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TABLE receipts (id int PRIMARY KEY, item text, cost int);
INSERT INTO receipts VALUES (1, 'steak', 120), (3, 'hushhush', 907);
CREATE TABLE "Spent Money" (
  id int PRIMARY KEY, code varchar(3) NOT NULL DEFAULT 'a', cost int CHECK (cost > 0), doc jsonb,
  day date, n positive, serial_no int GENERATED ALWAYS AS IDENTITY, receipt int REFERENCES receipts);
INSERT INTO "Spent Money" (id, cost) VALUES (1, 1);
CREATE TABLE vault (id int, word text);
INSERT INTO vault VALUES (1, 'open'), (2, 'shut');
CREATE FUNCTION complain(t text, code text) RETURNS int LANGUAGE plpgsql AS
  $$ BEGIN RAISE NOTICE USING MESSAGE = t, ERRCODE = code, COLUMN = t;
           RAISE USING MESSAGE = t, ERRCODE = code, HINT = t, CONSTRAINT = t, TABLE = t; END $$;
DO $$ BEGIN CREATE ROLE errors_clerk LOGIN; EXCEPTION WHEN duplicate_object THEN END $$;
GRANT USAGE ON SCHEMA public TO PUBLIC;
GRANT ALL ON receipts, "Spent Money" TO errors_clerk;
GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO errors_clerk;
"""
POLICIES = """
POLICY private SOURCE receipts CONSTRAINT NOT UNIQUE receipts.id ON FAIL REMOVE;
POLICY small SINK "Spent Money" s CONSTRAINT s.id < 100 ON FAIL KILL;
POLICY sealed SOURCE vault CONSTRAINT vault.id = 1 ON FAIL KILL;
"""
SPENT = 'INSERT INTO "Spent Money"'
PROTOCOLS = pytest.mark.parametrize("params", [None, []], ids=["simple", "extended"])


@pytest.fixture(scope="module")
def shop(postgres):
    with postgres.database(SCHEMA) as database:
        yield database


@pytest.fixture(scope="module")
def proxy(shop):
    with Proxy(shop, POLICIES, env={"PGWEIR_ALLOW_FUNCTIONS": "complain"}) as started:
        yield started


@PROTOCOLS
@pytest.mark.parametrize(
    "value",
    [
        "pg_get_object_address('function', ARRAY[item], '{}')",
        "pg_get_object_address('operator', ARRAY[item], '{int,int}')",
        "pg_get_object_address('table constraint', ARRAY['receipts', item], '{}')",
        "pg_get_object_address('table column', ARRAY['receipts', item], '{}')",
        "pg_get_object_address('type', ARRAY['int ' || item], '{}')",
        "('a.b.c.' || item)::regproc",
        "(item || '.b.c')::regclass",
        "('int ' || item)::regtype",
        "has_column_privilege('receipts', item, 'select')",
        "current_setting(item)",
        "item::jsonb",
        "pg_catalog.varchar(repeat('x', 2000)::varchar, cost + 4, false)",
        "complain(item, '23505')",
        "complain(item, '42804')",
    ],
)
@pytest.mark.parametrize(
    "template", ["SELECT count({}) FROM receipts", SPENT + " (id) SELECT count({}) FROM receipts"]
)
def test_a_value_is_in_no_error(shop, proxy, template, value, params):
    sql = template.format(value) + " WHERE id = 3"
    direct, reply = shop.send(sql), proxy.send(sql, params)
    assert re.search("hushhush|907", direct.message)
    assert reply.error == direct.error
    assert not re.search("hushhush|907", reply.message + "".join(reply.notices))


def test_a_value_is_not_spelt_in_the_statement_s_words(proxy):
    spelt = "regexp_replace(item, '(.)', '\\1 ', 'g')"
    address = f"pg_get_object_address('table constraint', ARRAY['receipts', {spelt}], '{{}}')"
    reply = proxy.send(f"SELECT count({address}) /* h s u */ FROM receipts WHERE id = 3")
    assert reply.error == "42704" and "withheld" in reply.message


@PROTOCOLS
@pytest.mark.parametrize("user", ["agent", "errors_clerk"])
@pytest.mark.parametrize(
    "sql",
    [
        "SELECT lower(cost) FROM receipts",
        "SELECT id FROM receipts WHERE item = 1",
        "SELECT id FROM receipts WHERE cost = 'many'",
        "SELECT DISTINCT item::json FROM receipts",
        "SELECT 1 / (cost - cost) FROM receipts GROUP BY 1",
        f"{SPENT} (id) VALUES ('seven')",
        f"{SPENT} (id) VALUES (lower(2))",
        f"{SPENT} (id) VALUES (2 + now())",
        f"{SPENT} (id, day) VALUES (2, '2024-13-45')",
        f"{SPENT} (id, doc) VALUES (2, '{{bad')",
        f"{SPENT} (id, code) VALUES (2, 'long')",
        f"{SPENT} (id, code) VALUES (2, NULL)",
        f"{SPENT} (id, cost) VALUES (2, -1)",
        f"{SPENT} (id, n) VALUES (2, -1)",
        f"{SPENT} (id, receipt) VALUES (2, 77)",
        f"{SPENT} (id, serial_no) VALUES (2, 2)",
        f"{SPENT} (id) VALUES (1)",
        f"{SPENT} (id) VALUES (2) ON CONFLICT (cost) DO NOTHING",
        f"{SPENT} (id) VALUES (2) ON CONFLICT ON CONSTRAINT nope DO NOTHING",
        'UPDATE "Spent Money" SET cost = 2 WHERE code',
        'UPDATE "Spent Money" SET cost = 2 WHERE id IN (SELECT 1, 2)',
        'UPDATE "Spent Money" SET cost = CASE WHEN id = 1 THEN 1 ELSE now() END',
    ],
)
def test_a_mistake_keeps_its_message(shop, proxy, sql, user, params):
    with shop.client(user) as direct, proxy.client(user) as through:
        expected, reply = direct.send(sql, params), through.send(sql, params)
    assert expected.error
    assert reply.message.splitlines()[0] == expected.message.splitlines()[0]
    assert re.findall("HINT.*", reply.message) == re.findall("HINT.*", expected.message)


@PROTOCOLS
def test_a_missing_grant_keeps_its_message(proxy, params):
    with proxy.client("errors_clerk") as client:
        assert "permission denied for table vault" in client.send("TABLE vault", params).message


@PROTOCOLS
def test_a_marker_that_the_client_has_seen_stops_no_other_statement(proxy, params):
    assert proxy.send("TABLE vault", params).error == "stopped"
    plan = "".join(proxy.run("EXPLAIN (VERBOSE) TABLE vault"))
    for marker in re.search("pgweir:stop:[0-9a-f:]+", plan)[0], "pgweir:several-rows":
        cast = f"('{marker}' || left(min(id)::text, 0))::boolean"
        for table in "receipts", "vault WHERE id = 1":
            assert proxy.send(f"SELECT {cast} FROM {table}", params).error == "22P02"


def test_an_error_that_quotes_the_rewritten_statement_is_no_stop(proxy):
    assert proxy.send("SELECT current_query()::boolean FROM vault WHERE id = 1").error == "22P02"


def test_a_stop_is_known_wherever_the_statement_runs(proxy):
    for sql in (
        "BEGIN; DECLARE c CURSOR FOR TABLE vault; FETCH ALL c",
        "DECLARE c CURSOR WITH HOLD FOR TABLE vault; SELECT 1",
        "PREPARE p AS TABLE vault; EXECUTE p",
    ):
        with proxy.client() as client:
            assert client.send(sql).error == "stopped", sql


def test_a_word_in_the_text_does_not_make_a_statement_a_cursor_or_a_copy(proxy):
    with proxy.connect(autocommit=True) as connection:
        connection.pgconn.prepare(b"p", b"SELECT 'declare', 'copy from stdin'")
        assert connection.execute("EXECUTE p").fetchall() == [("declare", "copy from stdin")]
