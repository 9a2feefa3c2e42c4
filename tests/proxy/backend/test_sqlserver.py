"""Where SQL Server is not PostgreSQL: its transactions, what it rejects, and what it gets wrong."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.proxy import StartError
from harness.system import wait_for
from proxy.backend import sqlserver
from proxy.backend.engines import Site

ENGINES = ["sqlserver"]
SCHEMA = [
    "CREATE TABLE stock (id int PRIMARY KEY, n int)",
    "CREATE TABLE notes (id int PRIMARY KEY)",
    "CREATE TABLE t (id int PRIMARY KEY, s text, n numeric(8,2), b bytea, u uuid)",
    """INSERT INTO t VALUES (1, 'b', 9.5, '\\x01', '00000002-0000-0000-0000-000000000001'),
        (2, 'a😀c', 1.25, '\\x0100', '00000001-0000-0000-0000-000000000002'),
        (3, 'b', -9.5, '', NULL), (4, NULL, NULL, NULL, NULL)""",
]
SECRET = "SOURCE t CONSTRAINT t.id <> 2 ON FAIL KILL"


@pytest.fixture
def client(site):
    site.run("DELETE FROM notes; DELETE FROM stock; INSERT INTO stock VALUES (1, 10)")
    return site.client()


def test_a_database_without_snapshots_is_refused(engine, db):
    with sqlserver.stand_in(db) as url:
        db.run("UPDATE sys.databases SET is_read_committed_snapshot_on = 0")
        with pytest.raises(StartError, match="READ_COMMITTED_SNAPSHOT"):
            Site(engine, url).__enter__()


def test_a_judged_update_loses_no_concurrent_one(engine, db):
    waiting = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = "
    with sqlserver.stand_in(db) as url, Site(engine, url) as site, ThreadPoolExecutor() as pool:
        db.run("CREATE TABLE dbo.stock (id int PRIMARY KEY, n int)")
        db.run("INSERT INTO dbo.stock VALUES (1, 10)")
        assert site.enforce("SINK stock CONSTRAINT stock.n >= 0 ON FAIL KILL")
        first, second = site.client(), site.client()
        first.run("BEGIN; UPDATE stock SET n = n - 3")
        later = pool.submit(second.run, "UPDATE stock SET n = n - 4")
        wait_for(lambda: db.run(f"{waiting}'{db.name}'") == ["1"], "the second update to wait")
        first.run("COMMIT")
        later.result()
        assert site.run("SELECT n FROM stock") == ["3"]


def test_repeatable_read_has_no_phantoms(site, client):
    assert client.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM notes") == ["0"]
    site.client().run("INSERT INTO notes VALUES (1)")
    assert client.run("SELECT count(*) FROM notes") == ["0"]
    assert client.send("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE").error == "25001"


def test_an_isolation_level_ends_with_its_transaction(engine, db, tmp_path, monkeypatch):
    monkeypatch.setenv("TEST_TSQL_BATCHES", str(tmp_path))
    with sqlserver.stand_in(db) as url, Site(engine, url) as site:
        site.run("BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT 1; COMMIT")
    [batches] = tmp_path.iterdir()
    sent = batches.read_text().partition('"COMMIT"')[2]
    assert '"SET TRANSACTION ISOLATION LEVEL READ COMMITTED"' in sent


@pytest.mark.parametrize("name", ["a", "a_name_of_more_than_thirty_two_characters"])
def test_release_uncovers_an_older_savepoint(client, name):
    client.run(f"""BEGIN; INSERT INTO notes VALUES (1); SAVEPOINT {name};
        INSERT INTO notes VALUES (2); SAVEPOINT {name}; RELEASE {name}; ROLLBACK TO {name};
        INSERT INTO notes VALUES (3); ROLLBACK TO {name}; COMMIT""")
    assert client.run("SELECT id FROM notes") == ["1"]


def test_a_savepoint_survives_an_error_that_ends_only_its_statement(client):
    client.run("BEGIN; INSERT INTO notes VALUES (1); SAVEPOINT a")
    assert client.send("INSERT INTO notes VALUES (1)").error == "23505"
    assert client.run("ROLLBACK TO a; COMMIT; SELECT id FROM notes") == ["1"]


def test_a_kill_that_takes_earlier_writes_fails_the_commit(site, client):
    site.enforce(SECRET)
    client.run("BEGIN; INSERT INTO notes VALUES (1); SAVEPOINT a")
    assert "stopped by policy" in client.send("SELECT id FROM t").message
    assert client.send("ROLLBACK TO a").error == "40000"
    assert client.send("INSERT INTO notes VALUES (2)").error == "25P02"
    assert client.send("COMMIT").error == "40000"
    assert client.run("SELECT id FROM notes") == []


def test_a_kill_with_no_earlier_write_is_rolled_back_exactly(site, client):
    site.enforce(SECRET)
    client.run("BEGIN; SELECT 1; SAVEPOINT a; INSERT INTO notes VALUES (1)")
    assert "stopped by policy" in client.send("SELECT id FROM t").message
    client.run("ROLLBACK TO a; INSERT INTO notes VALUES (2)")
    assert site.client().run("SELECT id FROM notes") == []
    assert client.run("COMMIT; SELECT id FROM notes") == ["2"]


@pytest.fixture(scope="module")
def reference(postgres):
    with postgres.database(";".join(SCHEMA)) as database:
        yield database.client(options="-c timezone=UTC")


RECURSION = (
    "WITH RECURSIVE c(x) AS ({} UNION ALL SELECT {} FROM c WHERE x < {}) SELECT max(x) FROM c"
)
# A statement, and the T-SQL that keeps its meaning where the stand-in could not tell.
EXACT = [
    ("SELECT id, sum(id) OVER (ORDER BY s DESC), count(*) OVER (ORDER BY b) FROM t", "dense_rank"),
    ("SELECT s, sum(count(*)) OVER (PARTITION BY s > 'a' ORDER BY s) FROM t GROUP BY s", "dense_"),
    ("SELECT round(n * 10, -2)::int FROM t", " + 0, "),
    ("SELECT 9.5::int, n::int FROM t", "AS DECIMAL(38,0))"),
    (RECURSION.format("SELECT 1", "x + 1", 500), "OPTION (MAXRECURSION 0)"),
    (RECURSION.format("VALUES (1.5)", "x + 0.25", 3), "AS DECIMAL(38,2))"),
    ("SELECT string_agg(s, ']$1''' ORDER BY id) FROM t", ", N']$1''')"),
    ("SELECT left(s, -1), right(s, -1), left(s, -9), left(s, 2 - id) FROM t", "GREATEST"),
    ("SELECT n % 2, round(n / 3, 2) % 1, sum(n * n) OVER ()::text FROM t", "%"),
    ("SELECT TIMESTAMPTZ '2024-03-01 01:20:30.5+05:45'::date", "2024-02-29 19:35:30.5+00:00"),
    ("SELECT extract(hour FROM TIMESTAMPTZ '2023-12-31T23:00 -0330')", "2024-01-01 02:30+00:00"),
    ("SELECT ('2024-01-0' || id || ' 01:00:00+02:00')::timestamptz::date FROM t", "SWITCHOFFSET"),
    *(
        (f"SELECT {call} FROM t", "_SC")
        for call in ("length(s)", "reverse(s)", "substr(s, 3)", "strpos(s, 'c')", "s::varchar(2)")
    ),
    ("SELECT ascii(''), ascii(s), chr(id + 64) FROM t", "_SC"),
    ("SELECT length(repeat('ab', 3000)), repeat('a', -1)", "replicate(CAST("),
    ("SELECT id, rank() OVER (ORDER BY u) FROM t", "VARCHAR(36)"),
    ("SELECT a.id, z.id FROM t a JOIN t z ON a.u < z.u", "VARCHAR(36)"),
    ("SELECT id, b = '\\x01', b > '', b IN ('\\x01'), NULLIF(b, '\\x01') FROM t", "CONVERT"),
    ("SELECT b, count(DISTINCT b) FROM t GROUP BY b", "CONVERT"),
]


@pytest.mark.parametrize(("sql", "spelling"), EXACT, ids=range(len(EXACT)))
def test_it_means_what_it_does_on_postgres(site, reference, sql, spelling):
    assert sorted(site.run(sql)) == sorted(reference.run(sql))
    assert spelling in json.loads(site.command("explain", "--json", sql).stdout)["engine_sql"]


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT sum(id) OVER (ORDER BY id RANGE 1 PRECEDING) FROM t",
        "SELECT sum(id) OVER (ORDER BY id GROUPS CURRENT ROW) FROM t",
        "SELECT string_agg(DISTINCT s, ',') FROM t",
        "SELECT string_agg(s, s) FROM t",
        "SELECT string_agg(s, ',') OVER () FROM t",
        "SELECT (n / 3) % 2 FROM t",
        "SELECT (x + 1)::text FROM (SELECT avg(id) AS x FROM t) q",
        "SELECT 'third: ' || n / 3 FROM t",
        "SELECT greatest(u, u) FROM t",
        "SELECT TIMESTAMPTZ '2024-01-31 +02:00'",
        "SELECT TIMESTAMPTZ 'Jan 31 2024 10:00+02'",
        RECURSION.format("SELECT 1.0", "x * 1.1", 3),
    ],
)
def test_what_cannot_be_exact_is_refused(site, sql):
    reply = site.send(sql)
    assert reply.error == "refused"
    assert "is not supported on SQL Server" in reply.message


def test_more_than_a_thousand_rows_are_inserted(client):
    rows = ", ".join(f"({n})" for n in range(1001))
    assert client.send(f"INSERT INTO notes VALUES {rows}").tag == "INSERT 0 1001"
    assert client.send(f"INSERT INTO notes VALUES {rows}, (DEFAULT)").error == "refused"


def test_keys_and_long_text_columns(client):
    client.run("CREATE TABLE mine (code text PRIMARY KEY, other int UNIQUE, body varchar(5000))")
    client.run(
        "INSERT INTO mine VALUES ('a', NULL, repeat('x', 5000)), ('A', NULL, ''), ('b', 1, '')"
    )
    assert client.send("INSERT INTO mine VALUES ('c', 1, '')").error == "23505"
    assert client.send("INSERT INTO mine VALUES ('c', 2, repeat('x', 5001))").error == "23514"
    client.run("DROP TABLE mine")
