"""A help desk for the tests of history: replies after secrets, and a budget for deletes."""

from harness import tokens
from harness.client import Client, Endpoint
from harness.proxy import pgweir

SCHEMA = """
CREATE TABLE secrets (id int PRIMARY KEY, value text);
INSERT INTO secrets VALUES (1, 'k-1'), (2, 'k-2'), (3, 'k-3');
CREATE TABLE replies (body text);
CREATE TABLE orders (id int PRIMARY KEY, total int);
INSERT INTO orders SELECT i, i FROM generate_series(1, 1000) i;
CREATE TABLE notes (id int);
GRANT ALL ON ALL TABLES IN SCHEMA public TO reader;
"""
READ = "SELECT value FROM secrets"
REPLY = "INSERT INTO replies VALUES ('hello')"


def quiet(relation: str = "secrets", interval: str = "1 day") -> str:
    return (
        "POLICY quiet SINK replies"
        f" CONSTRAINT NOT pgweir.has_read('{relation}', '{interval}') ON FAIL KILL;"
    )


def hourly(limit: int = 3, interval: str = "1 hour") -> str:
    return (
        "POLICY hourly SINK orders FOR DELETE CONSTRAINT"
        f" pgweir.rows_written('orders', '{interval}') + count(*) OVER () <= {limit} ON FAIL KILL;"
    )


def meter(relation: str) -> str:
    """A policy under which count() can tell how many rows were written to the relation."""
    return (
        "POLICY meter SINK notes"
        f" CONSTRAINT notes.id = pgweir.rows_written('{relation}', '1 hour') ON FAIL REMOVE;"
    )


QUIET, HOURLY = quiet(), hourly()


def count(client: Client | Endpoint) -> int:
    (found,) = client.run("INSERT INTO notes SELECT generate_series(0, 2000) RETURNING id")
    return int(found)


def is_marked(client: Client | Endpoint) -> bool:
    reply = client.send(REPLY)
    assert reply.error in ("", "stopped"), reply.message
    return reply.error == "stopped"


def set_task(name: str) -> str:
    return f"SET pgweir.token = '{tokens.sign({'task': name})}'"


def as_task(proxy: Endpoint, name: str) -> Client:
    return proxy.client(options=f"-c pgweir.token={tokens.sign({'task': name})}")


def forget(state: object, *arguments: str) -> str:
    done = pgweir("forget", "--state", state, *(arguments or ["agent"]))
    assert done.returncode == 0, done.stderr
    return done.stdout
