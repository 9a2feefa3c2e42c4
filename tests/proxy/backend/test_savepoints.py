"""A rollback to a savepoint is exact, or fails the whole transaction aloud."""

import pyodbc
import pytest

from proxy.backend.test_catalog import odbc

ENGINES = ["duckdb", "sqlserver"]
SCHEMA = ["CREATE TABLE notes (id int PRIMARY KEY)"]


@pytest.fixture
def client(site):
    site.run("DELETE FROM notes")
    return site.client()


def stored(site):
    return site.run("SELECT id FROM notes ORDER BY id")


def test_what_needs_no_undoing_is_exact(site, client):
    client.run("BEGIN; INSERT INTO notes VALUES (1); SAVEPOINT a; SET application_name = 'x'")
    assert client.send("SELECT nothing FROM notes").error == "42703"
    assert client.run("ROLLBACK TO a; SHOW application_name") == [""]
    client.run("SAVEPOINT b; INSERT INTO notes VALUES (2); RELEASE a")
    assert client.send("COMMIT").tag == "COMMIT"
    assert stored(site) == ["1", "2"]


def test_undoing_all_the_writes_is_exact(site, client):
    client.run("BEGIN; SAVEPOINT a; INSERT INTO notes VALUES (1); SAVEPOINT a; RELEASE a")
    assert client.send("INSERT INTO notes VALUES (1)").error == "23505"
    client.run("ROLLBACK TO a; INSERT INTO notes VALUES (2); ROLLBACK TO a")
    client.run("INSERT INTO notes VALUES (3); COMMIT")
    assert stored(site) == ["3"]


def test_a_rollback_closes_only_the_cursors_that_came_after(client):
    client.run("BEGIN; DECLARE old CURSOR FOR SELECT 1; SAVEPOINT a; INSERT INTO notes VALUES (2)")
    client.run("SAVEPOINT b; DECLARE new CURSOR FOR SELECT id FROM notes; RELEASE b; ROLLBACK TO a")
    assert client.run("FETCH old") == ["1"]
    assert client.send("FETCH new").error == "34000"


def test_read_only_lasts_until_a_statement_says_otherwise(site, client):
    client.run("BEGIN READ ONLY; SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; BEGIN")
    assert client.send("INSERT INTO notes VALUES (1)").error == "25006"
    client.run("ROLLBACK; SET SESSION CHARACTERISTICS AS TRANSACTION READ ONLY")
    assert client.send("INSERT INTO notes VALUES (2)").error == "25006"
    client.run("SET SESSION CHARACTERISTICS AS TRANSACTION READ WRITE")
    client.run("INSERT INTO notes VALUES (3)")
    assert stored(site) == ["3"]


def test_a_released_savepoint_is_gone(client):
    assert client.send("BEGIN; SAVEPOINT a; SAVEPOINT b; RELEASE a; ROLLBACK TO b").error == "3B001"


@pytest.mark.parametrize(
    "undone", ["INSERT INTO notes VALUES (2)", "SELECT 1 / (id - 1) FROM notes"]
)
def test_lost_work_is_never_committed_in_silence(site, client, undone):
    client.run("BEGIN; INSERT INTO notes VALUES (1); SAVEPOINT outermost; SAVEPOINT a")
    client.send(undone)
    if not client.send("ROLLBACK TO a").error:
        assert client.send("COMMIT").tag == "COMMIT"
        assert stored(site) == ["1"]
        return
    assert site.engine == "duckdb"
    assert client.send("ROLLBACK TO outermost").error == "40000"
    assert client.send("SELECT 1").error == "25P02"
    assert client.send("COMMIT").error == "40000"
    assert client.run("SELECT id FROM notes") == []


@pytest.mark.parametrize("prepares", [0, 1])
@pytest.mark.parametrize("mode", [0, 1, 2])
def test_psqlodbc_stores_what_it_commits(site, client, mode, prepares):
    with odbc(site, f"Protocol=7.4-{mode};UseServerSidePrepare={prepares}") as connection:
        connection.execute("INSERT INTO notes VALUES (1)")
        connection.execute("INSERT INTO notes VALUES (?)", 2)
        connection.execute("INSERT INTO notes VALUES (?)", 3)
        connection.commit()
    assert stored(site) == ["1", "2", "3"]


@pytest.mark.parametrize("fault", ["SELECT nothing FROM notes", "INSERT INTO notes VALUES (1)"])
def test_psqlodbc_rolls_back_a_statement_or_says_that_it_cannot(site, client, fault):
    with odbc(site, "Protocol=7.4-2") as connection:
        connection.execute("INSERT INTO notes VALUES (1)")
        with pytest.raises(pyodbc.Error):
            connection.execute(fault)
        try:
            connection.commit()
            expected = ["1"]
        except pyodbc.Error:
            assert site.engine == "duckdb" and fault.startswith("INSERT")
            expected = []
    assert stored(site) == expected
