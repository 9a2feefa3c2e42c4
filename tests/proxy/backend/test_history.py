"""Marks and counts work on each engine."""

import pytest

from harness.history import READ, REPLY, as_task, hourly

SCHEMA = [
    "CREATE TABLE secrets (id int, value text)",
    "INSERT INTO secrets VALUES (1, 'k-1')",
    "CREATE TABLE replies (body text)",
    "CREATE TABLE orders (id int, total int)",
    "INSERT INTO orders VALUES (1, 1), (2, 2), (3, 3), (4, 4), (5, 5)",
]
UNREAD = "CONSTRAINT NOT pgweir.has_read('secrets', '1 day') ON FAIL KILL"


def need_writes(site):
    if site.engine == "datafusion":
        pytest.skip("DataFusion takes no writes")


@pytest.mark.parametrize("params", [None, []])
def test_a_read_closes_a_source(site, params):
    assert site.enforce(f"SOURCE orders {UNREAD}"), site.log
    client = as_task(site, f"source {params}")
    assert len(client.run("SELECT id FROM orders", params)) == 5
    client.run(READ, params)
    assert client.send("SELECT id FROM orders", params).error == "stopped"


@pytest.mark.parametrize("params", [None, []])
def test_a_read_closes_a_sink(site, params):
    need_writes(site)
    assert site.enforce(f"SINK replies {UNREAD}"), site.log
    client = as_task(site, f"sink {params}")
    client.run(REPLY, params)
    client.run(READ, params)
    assert client.send(REPLY, params).error == "stopped"


def test_writes_are_counted(site):
    need_writes(site)
    assert site.enforce(hourly(3)), site.log
    client = as_task(site, "counted")
    client.run("DELETE FROM orders WHERE id = 1; DELETE FROM orders WHERE id = 2")
    assert client.send("DELETE FROM orders WHERE id < $1", [5]).error == "stopped"
    client.run("DELETE FROM orders WHERE id = $1", [3])
    assert client.send("DELETE FROM orders WHERE id = 4").error == "stopped"
