"""A statement that the emulator has no memory for fails, and the session goes on."""

import re
import resource
from pathlib import Path

import pytest

from harness.endpoints import Endpoints
from harness.system import wait_for
from proxy.backend.engines import loaded
from soak.link import SANITIZED

ENGINES = ["duckdb", "sqlserver"]
SCHEMA = ["CREATE TABLE items (id int PRIMARY KEY, name text)", "INSERT INTO items VALUES (1, 'a')"]
MB = 1 << 20
LIST = f"SELECT name FROM items WHERE id IN ({', '.join(map(str, range(200_000)))})"
TEN = "(VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9))"
ENDPOINTS = Endpoints()


@pytest.fixture(scope="module")
def running(engine, postgres):
    ini = f"max_memory_bytes = {32 * MB}\nmetrics_listen = {ENDPOINTS.port}\n"
    with loaded(engine, SCHEMA, postgres, ini=ini) as proxy:
        yield proxy


def check_refusal(client, reply):
    assert reply.error == "53200", reply.message
    assert "max_memory_bytes" in reply.message
    assert client.run("SELECT name FROM items WHERE id = $1", [1]) == ["a"]
    wait_for(lambda: ENDPOINTS["memory_bytes"] < 8 * MB, "the memory to be given back")


@pytest.mark.parametrize("params", [None, []])
def test_a_long_statement(site, params):
    client = site.client()
    check_refusal(client, client.send(LIST, params))


@pytest.mark.parametrize("size", [8 * MB, 20 * MB, 40 * MB])  # to translate, to copy, to receive
def test_a_long_parameter(site, size):
    client = site.client()
    sql = "SELECT id FROM items WHERE name IN ($1, $1, $1, $1)"
    check_refusal(client, client.send(sql, ["x" * size]))


@pytest.mark.parametrize("size", [20 * MB, 40 * MB])  # to send, to read
def test_a_long_value(site, size):
    if site.engine != "duckdb":
        pytest.skip("only DuckDB can make a long value of a short statement")
    client = site.client()
    check_refusal(client, client.send(f"SELECT repeat(name, {size}) FROM items"))


@pytest.mark.parametrize(("width", "cursors"), [(40_000, 1), (1000, 40)])
def test_the_unread_rows_of_cursors(site, width, cursors):
    if site.engine != "duckdb":
        pytest.skip("only DuckDB can make a long value of a short statement")
    client = site.client()
    rows = f"SELECT repeat(name, {width}) FROM items, {TEN} a (a), {TEN} b (b), {TEN} c (c)"
    declare = "".join(f"DECLARE c{n} CURSOR FOR {rows};" for n in range(cursors))
    reply = client.send(f"BEGIN; {declare} SELECT 1; FETCH ALL c0")
    client.run("ROLLBACK")
    check_refusal(client, reply)


def test_a_failed_write_leaves_nothing(site):
    client = site.client()
    reply = client.send(f"INSERT INTO items VALUES (2, 'b'); {LIST}")
    check_refusal(client, reply)
    assert client.run("SELECT count(*) FROM items") == ["1"]


@pytest.mark.skipif(SANITIZED, reason="a sanitizer needs terabytes of address space")
def test_the_system_refuses_what_the_budget_allows(postgres):
    """A driver may end the process if it runs at that moment, so this one is kept idle."""
    with loaded("sqlserver", SCHEMA, postgres, ini="catalog_interval = 1h\n") as site:
        client, pid = site.client(), site.process.pid
        client.run("TABLE items")
        mapped = int(re.search(r"VmSize:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])
        resource.prlimit(pid, resource.RLIMIT_AS, ((mapped << 10) + 100 * MB,) * 2)
        assert client.send(f"{LIST[:-1]}{', 1' * 1_000_000})").error == "53200"
        assert client.run("TABLE items") == ["1|a"]
