"""A ticket's digest covers only its own rows, and its client can neither read nor give it."""

import re

import pytest

from harness.tickets import REFUND, approve, ticket_of, waiting

DIGEST = re.compile(r"-[0-9a-f]{64}")
PREPARE = "PREPARE p (text) AS INSERT INTO refunds VALUES (1, 90, $1)"


def test_equal_rows_in_two_writes_are_approved_as_two(shop, proxy):
    sql = f"WITH a AS ({REFUND}), b AS ({REFUND}) SELECT 1"
    approve(proxy, proxy.send(sql))
    second = proxy.send(sql)
    assert [ticket["rows"] for ticket in waiting(proxy)] == [2]
    approve(proxy, second)
    proxy.run(sql)
    assert shop.run("SELECT count(*) FROM refunds") == ["2"]


@pytest.mark.parametrize(
    ("rest", "approvals"), [("TABLE a", 1), ("SELECT * FROM orders WHERE id = 3", 2)]
)
def test_only_the_rows_that_a_write_returns_share_its_approval(shop, start, rest, approvals):
    shop.run("UPDATE orders SET total = 200")
    proxy = start(policies="SOURCE orders CONSTRAINT orders.total < 50 ON FAIL ASK")
    sql = f"WITH a AS (DELETE FROM orders WHERE id = 2 RETURNING *) {rest}"
    for _ in range(approvals):
        approve(proxy, proxy.send(sql))
    assert len(proxy.run(sql)) == 1


def test_a_statement_that_may_need_approval_cannot_read_its_text(proxy):
    client = proxy.client()
    client.run(PREPARE)
    for sql in (f"{REFUND} RETURNING current_query()", "EXECUTE p (current_query())"):
        assert "cannot read its own text" in client.send(sql).message
    assert client.run("SELECT current_query()") == ["SELECT current_query()"]


def test_the_rest_of_the_message_does_not_see_the_digest(shop, proxy):
    sql = f"{REFUND}; SELECT current_query()"
    approve(proxy, proxy.send(sql))
    assert [row.strip() for row in proxy.run(sql)] == ["SELECT current_query()"]
    assert shop.run("SELECT count(*) FROM refunds") == ["1"]


@pytest.mark.parametrize("params", [None, []])
def test_other_sessions_do_not_see_the_digest(shop, start, params):
    proxy = start("--max-rewritten-bytes", "64kB")
    client = proxy.client()
    client.run(PREPARE)
    (pid,) = client.run("SELECT pg_backend_pid()")
    approve(proxy, client.send("EXECUTE p ('x')", params))
    client.run("EXECUTE p ('x')", params)
    (shown,) = proxy.run(f"SELECT query FROM pg_stat_activity WHERE pid = {pid}")
    assert shown.startswith("EXECUTE") and not DIGEST.search(shown)
    assert shop.run("SELECT count(*) FROM refunds") == ["1"]


def test_a_client_that_knows_the_digest_cannot_give_it(shop, start):
    proxy = start("--state", shop.url())
    client = proxy.client()
    ticket_of(client.send(REFUND))
    (digest,) = shop.run("SELECT convert_from(evidence, 'UTF8') FROM pgweir_state.pgweir_tickets")
    client.run(f"{PREPARE}; PREPARE bare AS {REFUND}")
    ticket_of(client.send(f"EXECUTE p ('{digest}')"))
    ticket_of(client.send("INSERT INTO refunds VALUES (1, 90, $1)", [digest]))
    assert client.send(f"EXECUTE bare ('{digest}')").error == "42601"
    assert client.send(REFUND, [digest]).error == "08P01"
    assert shop.run("TABLE refunds") == []
