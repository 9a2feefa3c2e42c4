"""The proxy as the server, for the engines that are not relayed."""

import datetime as dt
import subprocess
import threading
import uuid
from decimal import Decimal

import psycopg
import pytest

from harness.system import postgres_tool

ENGINES = ["duckdb", "datafusion", "sqlserver"]
SCHEMA = [
    "CREATE TABLE items (id int PRIMARY KEY, name text, price numeric(6,2))",
    "INSERT INTO items VALUES (1, 'pen', 1.50), (2, 'ink', 20), (3, NULL, NULL)",
    "CREATE TABLE notes (id int PRIMARY KEY, body text NOT NULL)",
    "INSERT INTO notes VALUES (1, 'first')",
]
CHEAP = "POLICY cheap SOURCE items CONSTRAINT max(items.price) < 10 ON FAIL REMOVE"
VALUES = [
    ("bool", True),
    ("int2", -32768),
    ("int4", -7),
    ("int8", 2**63 - 1),
    ("float4", 0.5),
    ("float8", 0.1),
    ("float8", -1.25e-100),
    ("numeric", Decimal("-12345678901234567890.0012")),
    ("numeric", Decimal("0.00001")),
    ("numeric", Decimal("100000")),
    ("text", "it's \\ ünï 🙂 \\\n'; DROP TABLE items; --" + "x" * 9000),
    ("text", ""),
    ("bytea", bytes(range(256))),
    ("date", dt.date(1969, 12, 31)),
    ("time", dt.time(23, 59, 59, 999999)),
    ("timestamp", dt.datetime(1960, 2, 29, 1, 2, 3, 450000)),
    ("timestamptz", dt.datetime(2024, 6, 1, 12, tzinfo=dt.timezone(dt.timedelta(hours=-3)))),
    ("interval", dt.timedelta(days=-3, seconds=5, microseconds=7)),
    ("uuid", uuid.UUID("a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11")),
    ("int4", None),
]


def writes(site):
    if site.engine == "datafusion":
        assert site.send("DELETE FROM notes").error == "refused"
        pytest.skip("DataFusion does not write")


@pytest.mark.parametrize("form", ["t", "b"])
def test_values_come_back_as_they_went_in(site, form):
    connection = site.connect()
    for kind, value in VALUES:
        if kind == "interval" and site.engine == "sqlserver":
            continue
        cursor = connection.execute(f"SELECT %{form}::{kind}", [value], binary=form == "b")
        assert cursor.description[0].type_code == connection.adapters.types[kind].oid
        assert cursor.fetchone()[0] == value, kind


def test_parameters_take_their_types_from_their_places(site):
    sql = "SELECT name FROM items WHERE id = $1 AND price < $2 AND name LIKE $3 LIMIT $4"
    assert site.client().parameter_types(sql) == [23, 1700, 25, 20]
    site.enforce(CHEAP)
    assert site.client().parameter_types(sql) == [23, 1700, 25, 20]
    assert site.run(sql, [1, 2.5, "p%", 1]) == ["pen"]
    assert site.send(sql, ["1 OR true", 2.5, "p%", 1]).error == "22P02"


def test_a_list_as_a_parameter(site):
    connection = site.connect()
    for form in "tb":
        sql = f"SELECT id FROM items WHERE id = ANY(%{form}) AND name <> ALL(%{form})"
        assert connection.execute(sql, [[1, 2], ["ink", 'a,"b']]).fetchall() == [(1,)]


def test_an_empty_result_has_its_columns(site):
    reply = site.send("SELECT id, price AS id FROM items WHERE id > 9")
    assert (reply.columns, reply.tag) == (["id", "id"], "SELECT 0")
    assert reply.types == [(23, -1), (1700, (6 << 16 | 2) + 4)]


def test_a_prepared_statement_follows_a_reload(site):
    connection, sql = site.connect(), "SELECT id FROM items WHERE id < %s ORDER BY id"
    assert connection.execute(sql, [3], prepare=True).fetchall() == [(1,), (2,)]
    site.enforce(CHEAP)
    assert connection.execute(sql, [3], prepare=True).fetchall() == [(1,)]


def test_a_pipeline_stops_at_its_error(site):
    connection = site.connect()
    with pytest.raises(psycopg.errors.DivisionByZero), connection.pipeline():
        first = connection.execute("SELECT count(*) FROM items")
        connection.execute("SELECT 1 / (id - 1) FROM items")
        connection.execute("SELECT 2")
    assert first.fetchall() == [(3,)]
    assert connection.execute("SELECT 3").fetchall() == [(3,)]


def test_cursors_keep_their_places_among_other_statements(site):
    connection = site.connect(autocommit=False)
    with connection.cursor("one") as one, connection.cursor("two") as two:
        one.execute("SELECT g FROM generate_series(1, 5000) g ORDER BY g")
        assert one.fetchmany(2) == [(1,), (2,)]
        two.execute("SELECT name FROM items WHERE id < %s ORDER BY id", [3])
        assert connection.execute("SELECT count(*) FROM items").fetchone() == (3,)
        assert (one.fetchone(), two.fetchall()) == ((3,), [("pen",), ("ink",)])
        assert len(one.fetchall()) == 4997


def test_a_statement_can_be_cancelled(site):
    if site.engine == "sqlserver":
        pytest.skip("the stand-in does not listen while it works")
    connection = site.connect()
    sql = "SELECT sum(a % (b + 1)) FROM generate_series(1, 300000) a, generate_series(1, 3000) b"
    done = threading.Event()

    def cancel_until_done():
        while not done.wait(0.2):
            connection.cancel()

    canceller = threading.Thread(target=cancel_until_done)
    canceller.start()
    try:
        with pytest.raises(psycopg.errors.QueryCanceled):
            connection.execute(sql)
    finally:
        done.set()
        canceller.join()
    assert connection.execute("SELECT 1").fetchone() == (1,)


def test_rows_stream_before_the_result_is_whole(site):
    if site.engine != "duckdb":
        pytest.skip("roapi and the stand-in build a whole result first")
    connection = site.connect(autocommit=False)
    with connection.cursor("endless") as cursor:
        cursor.execute("SELECT g FROM generate_series(1, 1000000000000) g")
        assert cursor.fetchmany(3) == [(1,), (2,), (3,)]


def test_a_failed_transaction_takes_nothing_but_its_end(site):
    client = site.client()
    client.run("BEGIN; SET application_name = 'inside'")
    assert client.send("SELECT nothing").error == "42703"
    assert client.send("SELECT 1").error == "25P02"
    assert client.send("COMMIT").tag == "ROLLBACK"
    assert client.run("SHOW application_name") == [""]


def test_transactions(site):
    writes(site)
    client = site.client()
    client.run("BEGIN; INSERT INTO notes VALUES (2, 'undone'); ROLLBACK")
    both = "INSERT INTO notes VALUES (3, 'undone'); INSERT INTO notes VALUES (1, 'twice')"
    assert client.send(both).error == "23505"
    assert client.send("INSERT INTO notes VALUES (4, NULL)").error == "23502"
    assert client.send("BEGIN READ ONLY; DELETE FROM notes").error == "25006"
    client.run("ROLLBACK; BEGIN; INSERT INTO notes VALUES (5, 'kept'); COMMIT")
    with site.client() as leaving:
        leaving.run("BEGIN; INSERT INTO notes VALUES (6, 'abandoned')")
    assert site.run("SELECT id FROM notes ORDER BY id") == ["1", "5"]
    assert client.send("DELETE FROM notes WHERE id = 5").tag == "DELETE 1"


def test_savepoints(site):
    writes(site)
    client = site.client()
    client.run("BEGIN; UPDATE notes SET body = 'kept'; SAVEPOINT s")
    assert client.send("DELETE FROM notes; SELECT nothing").error == "42703"
    if site.engine == "duckdb":
        assert client.send("ROLLBACK TO s").error == "40000"
        return
    assert client.run("ROLLBACK TO s; SELECT body FROM notes") == ["kept"]


def test_a_client_makes_and_drops_its_own_table(site):
    writes(site)
    site.enforce(CHEAP)
    client = site.client()
    client.run("CREATE TABLE mine (id int PRIMARY KEY, code varchar(3) DEFAULT 'x', ok bool)")
    client.run("INSERT INTO mine (id, ok) SELECT id, price > 1 FROM items")
    assert site.run("SELECT * FROM mine") == ["1|x|t"]
    assert client.send("INSERT INTO mine VALUES (2, 'long')").error in ("22001", "23514")
    client.run("DROP TABLE mine")
    assert site.send("SELECT * FROM mine").error == "42P01"


def test_what_drivers_ask_on_connecting(site):
    client = site.client()
    assert client.run("SELECT pg_catalog.version()")[0].startswith("PostgreSQL 15.0 (pgweir")
    assert client.run("SELECT current_schema(), current_user") == [f"public|{site.user}"]
    assert client.run("SHOW TRANSACTION ISOLATION LEVEL") == ["read committed"]
    client.run("SET extra_float_digits = 3; SET application_name = 'x'; SET DateStyle = 'ISO'")
    assert client.conn.parameter_status(b"application_name") == b"x"
    assert client.send("SET TimeZone = 'Asia/Tokyo'").error == "0A000"
    assert client.send("").tag in ("", "NULL")
    client.run("DISCARD ALL")
    assert psycopg.types.TypeInfo.fetch(site.connect(), "hstore") is None
    assert psycopg.types.TypeInfo.fetch(site.connect(), "int4").regtype == "integer"


def test_an_agent_can_look_around(site):
    site.enforce(CHEAP)
    tables = "SELECT table_name FROM information_schema.tables WHERE table_schema = 'public'"
    assert sorted(site.run(tables)) == ["items", "notes"]
    columns = "SELECT column_name, data_type FROM information_schema.columns WHERE table_name = $1"
    assert site.run(f"{columns} ORDER BY ordinal_position", ["items"]) == [
        "id|integer",
        "name|text",
        "price|numeric",
    ]
    assert site.run("SHOW pgweir.policies")[0].startswith("cheap|")


def test_psql_lists_tables(site):
    command = [postgres_tool("psql"), "-XAtc", r"\dt", site.dsn()]
    listed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert listed.splitlines() == ["public|items|table|agent", "public|notes|table|agent"]
