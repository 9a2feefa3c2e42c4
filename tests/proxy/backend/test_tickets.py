"""A ticket's way on each engine."""

import pytest

from harness.tickets import approve, ticket_of

SCHEMA = [
    "CREATE TABLE orders (id int PRIMARY KEY, total int)",
    "INSERT INTO orders VALUES (1, 10), (2, 200), (3, 300)",
    "CREATE TABLE refunds (id int, amount int)",
]
READS = "POLICY big SOURCE orders CONSTRAINT max(orders.total) < 100 ON FAIL ASK"
WRITES = "POLICY large SINK refunds CONSTRAINT refunds.amount <= 50 ON FAIL ASK"


def passes_once(site, client, sql, params=None):
    first = approve(site, client.send(sql, params))
    reply = client.send(sql, params)
    assert not reply.error, reply.message
    assert ticket_of(client.send(sql, params)) != first
    return reply


@pytest.mark.parametrize(("bound", "params"), [("0", None), ("$1", [0])])
def test_a_read(site, bound, params):
    assert site.enforce(READS), site.log
    sql = f"SELECT id FROM orders WHERE id > {bound} ORDER BY id"
    assert passes_once(site, site.client(), sql, params).rows == ["1", "2", "3"]


def test_a_later_statement_of_a_message(site):
    assert site.enforce(READS), site.log
    sql = "SELECT id FROM orders WHERE id = 1; SELECT id FROM orders WHERE id = 2"
    assert passes_once(site, site.client(), sql).rows == ["2"]


@pytest.mark.parametrize(("amount", "params"), [("90", None), ("$1", [90])])
def test_a_write(site, amount, params):
    if site.engine == "datafusion":
        pytest.skip("its tables here are files that cannot be written")
    assert site.enforce(WRITES), site.log
    sql = f"INSERT INTO refunds VALUES (1, {amount})"
    assert passes_once(site, site.client(), sql, params).tag == "INSERT 0 1"


def test_groups_of_a_self_join(site):
    assert site.enforce(READS), site.log
    sql = "SELECT count(*) FROM orders a, orders b WHERE a.id < b.id GROUP BY a.id ORDER BY 1"
    assert passes_once(site, site.client(), sql).rows == ["1", "2"]


def test_groups_that_are_read_again_are_no_self_join(site):
    pairs = "SOURCE orders a, orders b CONSTRAINT false ON FAIL REMOVE"
    assert site.enforce(f"{READS}; {pairs}"), site.log
    sql = "SELECT DISTINCT count(*) FROM orders GROUP BY total"
    assert passes_once(site, site.client(), sql).rows == ["1"]
