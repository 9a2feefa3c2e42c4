"""psqlODBC sends BEGIN, or its savepoint, in one message with the application's statement."""

import contextlib

import pyodbc
import pytest

from harness.system import HOST

pyodbc.pooling = False

# What psqlODBC rolls back at an error, and the notes that are stored in the end.
MODES = {"nothing": (0, []), "transaction": (1, ["4"]), "statement": (2, ["1", "2", "3", "4"])}
TAKE_NOTES = "WITH taken AS (DELETE FROM notes RETURNING id) TABLE taken ORDER BY id"


def connect(endpoint, mode, server_prepares):
    return contextlib.closing(
        pyodbc.connect(
            f"DRIVER={{PostgreSQL Unicode}};SERVER={HOST};PORT={endpoint.port};UID=agent;"
            f"DATABASE={endpoint.name};Protocol=7.4-{mode};UseServerSidePrepare={server_prepares}"
        )
    )


def story(endpoint, mode, server_prepares, fault):
    """Three inserts, the fault, a fourth insert and a commit. Returns the errors' codes."""
    inserts = [(f"INSERT INTO notes VALUES ({n})",) for n in (1, 2, 3, 4)]
    inserts[1] = ("INSERT INTO notes VALUES (?)", 2)
    errors = []
    with connect(endpoint, mode, server_prepares) as connection:
        for statement in [*inserts[:3], fault, inserts[3]]:
            try:
                connection.execute(*statement)
            except pyodbc.Error as error:
                errors.append(error.args[0])
        connection.commit()
    return errors


@pytest.mark.parametrize("server_prepares", [0, 1])
@pytest.mark.parametrize("mode", MODES)
def test_a_fault_loses_no_more_than_in_postgresql(shop, proxy, mode, server_prepares):
    number, stored = MODES[mode]
    mistake = ("SELECT itm FROM receipts",)
    first, *later = story(shop, number, server_prepares, mistake)
    assert shop.run(TAKE_NOTES) == stored
    for fault, code in [
        (mistake, first),
        (("SELECT itm FROM receipts WHERE id = ?", 1), first),
        (("DO 'BEGIN NULL; END'",), "42501"),
        (("SELECT * FROM secrets",), "42501"),
    ]:
        assert story(proxy, number, server_prepares, fault) == [code, *later], fault
        assert shop.run(TAKE_NOTES) == stored, fault


@pytest.mark.parametrize("mode", MODES)
def test_a_rollback_undoes_what_follows_a_first_mistake(shop, proxy, mode):
    with connect(proxy, MODES[mode][0], 0) as connection:
        with pytest.raises(pyodbc.Error, match="42703"):
            connection.execute("SELECT itm FROM receipts")
        with contextlib.suppress(pyodbc.Error):
            connection.execute("INSERT INTO notes VALUES (1)")
        connection.rollback()
    assert shop.run("TABLE notes") == []
