"""The imitated pg_catalog gives what a real PostgreSQL with the same schema gives, to SQL and to
the clients that browse a schema."""

import asyncio
import contextlib
import difflib
import re
import subprocess
from pathlib import Path

import asyncpg
import psycopg
import pyodbc
import pytest
import sqlalchemy as sa

from harness.client import Client
from harness.system import HOST, postgres_tool
from proxy.backend.engines import loaded

pyodbc.pooling = False

HERE = Path(__file__).parent
ENGINES = ["duckdb", "datafusion", "sqlserver"]
SHELVES = "room int, place int, label text DEFAULT 'new', PRIMARY KEY (room, place)"
BOOKS = """id bigint PRIMARY KEY, room int, place int, isbn int UNIQUE, price numeric(6, 2) DEFAULT 5,
    lent bool NOT NULL, bought date, seen timestamp, weight float8"""
SCHEMA = [
    # A default that is made through the proxy shows as the engine's SQL for it.
    re.sub(r" DEFAULT [\w']+", "", f"CREATE TABLE shelves ({SHELVES})"),
    re.sub(r" DEFAULT [\w']+", "", f"CREATE TABLE books ({BOOKS})"),
    "INSERT INTO shelves VALUES (1, 2, 'hush-hush')",
    "INSERT INTO books (id, lent) VALUES (7, true)",
]
# Only DuckDB's test database is made without the proxy, which could not create these.
RICH = [
    f"CREATE TABLE shelves ({SHELVES})",
    f"CREATE TABLE books ({BOOKS} CHECK (id > 0), FOREIGN KEY (room, place) REFERENCES shelves (room, place))",
    "CREATE INDEX by_day ON books (seen, bought)",
    *SCHEMA[2:],
]
# DataFusion has no keys, defaults or NOT NULL.
BARE = """
CREATE TABLE shelves (room int, place int, label text);
CREATE TABLE books (id bigint, room int, place int, isbn int, price numeric(6, 2), lent bool,
    bought date, seen timestamp, weight float8)"""
MINE = "WITH mine AS (SELECT * FROM pg_class WHERE relnamespace = 'public'::regnamespace) "
HIDDEN = "SOURCE shelves CONSTRAINT shelves.room > 1 ON FAIL REMOVE"


@pytest.fixture(scope="module")
def running(engine, postgres):
    with loaded(engine, RICH if engine == "duckdb" else SCHEMA, postgres) as proxy:
        yield proxy


@pytest.fixture(scope="module")
def real(engine, postgres):
    schema = {"duckdb": ";".join(RICH), "datafusion": BARE}.get(engine, ";".join(SCHEMA))
    with postgres.database(schema) as database:
        yield database


def login(endpoint):
    """The host, port, database, user and password."""
    given = psycopg.conninfo.conninfo_to_dict(endpoint.dsn())
    return HOST, given["port"], given["dbname"], given["user"], given.get("password", "")


def same(site, real, browse):
    """Asserts that both give the same lines, apart from their own names."""
    site.enforce(HIDDEN)
    got, expected = browse(site), browse(real)
    assert len(expected) > 3
    own = {real.name: site.name, login(real)[3]: site.user}
    names = re.compile(rf"\b({'|'.join(own)})\b")
    expected = [names.sub(lambda found: own[found[0]], str(line)) for line in expected]
    differences = "\n".join(difflib.unified_diff(expected, list(map(str, got)), n=1))
    assert not differences, differences


def test_queries(site, real):
    site.enforce(HIDDEN)
    wrong = []
    with Client(real.dsn()) as direct:
        for line in (HERE / "catalog.sql").read_text().splitlines()[1:]:
            got, expected = site.send(MINE + line), direct.send(MINE + line)
            rows = [row.replace(real.name, site.name) for row in expected.rows]
            if (got.error, got.columns, [t for t, _ in got.types], got.rows) != (
                expected.error,
                expected.columns,
                [t for t, _ in expected.types],
                rows,
            ):
                wrong.append(f"{line}\n  got      {got}\n  expected {expected}")
    assert not wrong, "\n".join(wrong)


def test_psql(site, real):
    def browse(endpoint):
        commands = [
            r"d",
            r"dt",
            r"di",
            r"dv",
            r"dn",
            r"df",
            r"dT",
            r"dD",
            r"ds",
            r"dm",
            r"d_books",
            r"d_shelves",
            r"d+_books",
            r"d_shelves_pkey",
            r"d_b?o*ks",
            r"dp",
        ]
        words = [word for c in commands for word in ("-c", "\\" + c.replace("_", " ", 1))]
        command = [postgres_tool("psql"), "-XA", *words, endpoint.dsn()]
        done = subprocess.run(command, capture_output=True, text=True)
        assert "ERROR" not in done.stderr, done.stderr
        return done.stdout.replace("pg_database_owner", login(endpoint)[3]).splitlines()

    same(site, real, browse)
    others = [
        word
        for c in ("l", "du", "dx", "dt+", "d pg_class", "db", "dy")
        for word in ("-c", "\\" + c)
    ]
    done = subprocess.run(
        [postgres_tool("psql"), "-X", *others, site.dsn()], capture_output=True, text=True
    )
    assert done.stderr == ""


def engine_for(endpoint, driver="psycopg"):
    host, port, name, user, password = login(endpoint)
    url = sa.URL.create(f"postgresql+{driver}", user, password, host, int(port), name)
    return sa.create_engine(url, poolclass=sa.NullPool)


@pytest.mark.parametrize("driver", ["psycopg", "psycopg2"])
def test_sqlalchemy(site, real, driver):
    def browse(endpoint):
        inspector = sa.inspect(engine_for(endpoint, driver))
        kinds = "columns pk_constraint foreign_keys indexes unique_constraints check_constraints table_comment"
        return [
            inspector.get_schema_names(),
            sorted(inspector.get_table_names()),
            inspector.get_view_names(),
            [inspector.has_table(name) for name in ("books", "none")],
            *(sorted(getattr(inspector, f"get_multi_{kind}")().items()) for kind in kinds.split()),
        ]

    same(site, real, browse)


@pytest.mark.bulk
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_langchain(site):
    from langchain_community.utilities import SQLDatabase

    site.enforce(HIDDEN)
    database = SQLDatabase(engine_for(site))
    assert database.get_usable_table_names() == ["books", "shelves"]
    info = database.get_table_info()
    assert "price NUMERIC(6, 2)" in info
    assert "\n7\t" in info
    assert "hush-hush" not in info


@pytest.mark.bulk
def test_jdbc(site, real):
    def browse(endpoint):
        host, port, name, user, password = login(endpoint)
        java = "java", "-XX:TieredStopAtLevel=1", "-cp", "/usr/share/java/postgresql.jar"
        command = [*java, HERE / "clients/Metadata.java", f"{host}:{port}/{name}", user, password]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    same(site, real, browse)


def odbc(endpoint, options=""):
    host, port, name, user, password = login(endpoint)
    place = f"SERVER={host};PORT={port};DATABASE={name};UID={user};PWD={{{password}}}"
    return contextlib.closing(pyodbc.connect(f"DRIVER={{PostgreSQL Unicode}};{place};{options}"))


def test_odbc(site, real):
    def browse(endpoint):
        with odbc(endpoint) as connection:
            cursor = connection.cursor()
            return [
                *cursor.tables(schema="public").fetchall(),
                *(row[:18] for row in cursor.columns("books").fetchall()),
                *cursor.primaryKeys("shelves").fetchall(),
                *cursor.foreignKeys(foreignTable="books").fetchall(),
                *cursor.statistics("books").fetchall(),
                *cursor.procedures(schema="public").fetchall(),
            ]

    same(site, real, browse)


def test_binary_values_and_parameters(site, real):
    sql = """SELECT typname, typtype, oid, typarray::regtype::oid, ARRAY[oid], '1 2'::int2vector::int2[]
        FROM pg_type WHERE oid = ANY ($1) AND typname <> $2 ORDER BY oid"""

    async def fetch(endpoint):
        host, port, name, user, password = login(endpoint)
        connection = await asyncpg.connect(
            host=host, port=port, database=name, user=user, password=password
        )
        rows = await connection.fetch(sql, [16, 20, 23, 25, 1700], "text")
        await connection.close()
        return rows

    same(site, real, lambda endpoint: asyncio.run(fetch(endpoint)))


def test_the_catalog_can_be_joined_with_a_table(site):
    joined = "SELECT tablename, id FROM pg_tables, books WHERE schemaname = 'public' ORDER BY 1"
    assert site.run(joined) == ["books|7", "shelves|7"]
    assert site.run("SELECT id FROM books WHERE NOT EXISTS (SELECT 1 FROM pg_trigger)") == ["7"]
    assert site.send("DELETE FROM pg_class").error == "refused"


def test_a_new_table_shows_and_moves_no_other(site):
    if site.engine == "datafusion":
        pytest.skip("DataFusion cannot write")
    client = site.client()
    before = client.run("SELECT 'shelves'::regclass::oid")
    client.run("BEGIN; CREATE TABLE added (id int)")
    assert client.run("SELECT to_regclass('added')") == ["added"]
    assert client.run("SELECT 'shelves'::regclass::oid") == before
    assert client.run("ROLLBACK; SELECT to_regclass('added')") == ["NULL"]


def test_it_tells_nothing_of_rows(site):
    sizes = "SELECT reltuples, relpages, pg_table_size(oid) FROM pg_class WHERE relname = 'shelves'"
    assert site.run(sizes) == ["-1|0|NULL"]
    assert site.send("SELECT md5(relname)::inet FROM pg_class").error == "refused"


@pytest.mark.bulk
def test_its_work_is_bounded(site):
    if site.engine != "duckdb":
        pytest.skip("the engine plays no part")
    client = site.client()
    many = "repeat('{}', 3000000)".format
    for greedy in [
        "SELECT count(*) FROM pg_attribute a, pg_attribute b, pg_attribute c",
        "SELECT repeat(repeat(relname, 100000), 100000) FROM pg_class",
        "SELECT repeat('a', 60) ~ '(a*)*b' FROM pg_class",
        "WITH RECURSIVE r AS (SELECT 1 FROM pg_am UNION ALL TABLE r) TABLE r",
        "SELECT length(repeat(repeat('a', 100000), 3000)) FROM pg_am WHERE amname = 'heap'",
        f"SELECT regexp_replace({many('a')}, 'a', '', {many('g')}) FROM pg_am",
    ]:
        assert client.send(greedy).error in ("54000", "53200"), greedy
    assert client.send(f"SELECT {many('a')} ~ '.*b' FROM pg_am").error == "54001"
    assert client.send(f"SELECT 'a' ~ ('[' || {many('[:')}) FROM pg_am").error == "2201B"
    assert client.run(f"SELECT to_regtype({many('(')})") == ["NULL"]
    assert client.run("SELECT 'books'::regclass") == ["books"]
