"""From a stop to its ticket, and from a decision to the next try."""

import asyncio
import datetime
import decimal
import json

import asyncpg
import psycopg
import pytest

from harness import wire
from harness.endpoints import Endpoints
from harness.proxy import pgweir
from harness.system import wait_for
from harness.tickets import LARGE, REFUND, approve, command, ticket_of, waiting
from harness.tokens import sign

BOUND = "INSERT INTO refunds VALUES ($1, $2, $3)"
FROM_ORDERS = "INSERT INTO refunds SELECT id, total FROM orders"


def set_token(**claims):
    return f"SET pgweir.token = '{sign(claims)}'"


def stored(shop):
    return int(shop.run("SELECT count(*) FROM refunds")[0])


@pytest.mark.parametrize("params", [None, []])
def test_an_approval_holds_once(shop, start, state, params):
    proxy = start(*state)
    client = proxy.client()
    first = client.send(REFUND, params)
    assert ticket_of(proxy.send(f"\n{REFUND} ;")) == ticket_of(first)
    approve(proxy, first)
    assert (waiting(proxy), stored(shop)) == ([], 0)
    assert client.send(REFUND, params).tag == "INSERT 0 1"
    assert ticket_of(client.send(REFUND, params)) != ticket_of(first)
    assert stored(shop) == 1


def test_an_ordinary_role_and_a_read(shop, start):
    shop.run("DROP ROLE IF EXISTS asker; CREATE ROLE asker LOGIN; GRANT SELECT ON orders TO asker")
    proxy = start(policies="SOURCE orders CONSTRAINT max(orders.total) < 100 ON FAIL ASK")
    client = proxy.client("asker")
    for sql in ("SELECT id FROM orders ORDER BY id", "COPY (SELECT id FROM orders) TO STDOUT"):
        reply = client.send(sql)
        assert reply.rows == []
        approve(proxy, reply)
        ticket_of(proxy.send(sql))  # another login
        assert client.run(sql) == ["1", "2", "3"]
    client.run("BEGIN; DECLARE c CURSOR FOR SELECT id FROM orders")
    assert "without a cursor" in client.send("FETCH 1 c").message


def test_what_an_approver_sees(start):
    mine = "SINK refunds CONSTRAINT refunds.id = pgweir.claim('shop') ON FAIL KILL;"
    proxy = start(
        policies=LARGE + mine + "POLICY noted SINK refunds CONSTRAINT refunds.note > '' ON FAIL ASK"
    )
    client, token = proxy.client(), sign({"task": "t1", "shop": 7, "other": "unread"})
    client.run(f"SET pgweir.token = '{token}'")
    sql = f"{BOUND}, ($1, 70, $4) -- \x1b[2J\u202e"
    id = ticket_of(client.send(sql, [7, 90, "it's", None]))
    (ticket,) = waiting(proxy)
    assert ticket | {"created": "", "expires": "", "database": ""} == {
        "id": id,
        "status": "waiting",
        "database": "",
        "login": "agent",
        "task": "t1",
        "policy": "large",
        "policies": ["large", "noted"],
        "description": "A refund above 50 needs a person",
        "rows": 2,
        "created": "",
        "expires": "",
        "statement": sql.strip(),
        "parameters": ["7", "90", "it's", None],
        "relations": ["public.refunds"],
        "claims": {"shop": "7"},
    }
    text = command(proxy, "tickets")
    assert "<U+001B>[2J<U+202E>" in text and "'it''s'" in text and "NULL" in text
    ticket_of(client.send(f"SET pgweir.token = '{token}'; INSERT INTO refunds VALUES (7, 99, 'a')"))
    for file in proxy.folder.glob("pgweir.state*"):
        assert token.split(".")[2].encode() not in file.read_bytes()


def test_only_the_same_text_and_parameters_pass(shop, proxy):
    client = proxy.client()
    approve(proxy, client.send(BOUND, [1, 90, None]))
    for params in ([2, 90, None], [1, 91, None], [1, 90, ""], [1, 90, "NULL"]):
        ticket_of(client.send(BOUND, params))
    ticket_of(client.send(BOUND.lower(), [1, 90, None]))
    client.run(BOUND, [1, 5, None])
    client.run(BOUND, [1, 90, None])
    approve(proxy, client.send(REFUND))
    ticket_of(client.send(REFUND.replace("(1,", "(2,")))  # it has the same cached plan
    client.run(REFUND)
    assert stored(shop) == 3


def test_binary_parameters_are_shown_as_values(proxy):
    sql = "INSERT INTO refunds SELECT 1, %b, %b::text || %b::text"
    values = [90, decimal.Decimal("1.50"), datetime.date(2026, 1, 31)]
    connection = proxy.connect()
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        connection.execute(sql, values, prepare=True)
    (ticket,) = waiting(proxy)
    assert ticket["parameters"] == ["90", "1.50", "2026-01-31"]
    command(proxy, "approve", ticket["id"])
    assert connection.execute(sql, values, prepare=True).rowcount == 1

    async def without_declared_types():
        connection = await asyncpg.connect(proxy.url())
        with pytest.raises(asyncpg.InsufficientPrivilegeError):
            await connection.execute(BOUND, 1, 90, "é")
        (ticket,) = waiting(proxy)
        assert ticket["parameters"] == ["1", "90", "é"]
        command(proxy, "approve", ticket["id"])
        assert await connection.execute(BOUND, 1, 90, "é") == "INSERT 0 1"
        await connection.close()

    asyncio.run(without_declared_types())


@pytest.mark.parametrize("params", [None, []])
def test_execute_is_bound_to_what_was_prepared(proxy, params):
    prepare, execute = "PREPARE p (int) AS INSERT INTO refunds VALUES ({}, $1)", "EXECUTE p (90)"
    client = proxy.client()
    client.run(prepare.format(1))
    approve(proxy, client.send(execute, params))
    assert waiting(proxy, "--all")[0]["statement"] == f"{prepare.format(1)};\n{execute}"
    ticket_of(proxy.send(f"{prepare.format(2)}; {execute}"))
    assert client.send(execute, params).tag == "INSERT 0 1"
    approve(proxy, client.send(execute, params))
    assert proxy.send(f"{prepare.format(1)}; {execute}").tag == "INSERT 0 1"


def test_a_message_of_several_statements(shop, proxy):
    sql = f"INSERT INTO refunds VALUES (0, 1); {REFUND}; SELECT count(*) FROM refunds"
    approve(proxy, proxy.send(sql))
    assert waiting(proxy, "--all")[0]["statement"] == REFUND
    assert proxy.run(sql) == ["2"]
    approve(proxy, proxy.send(sql))
    ticket_of(proxy.send(f"{sql}; {REFUND}"))
    assert stored(shop) == 2


def test_a_statement_that_does_not_run_keeps_its_approval(shop, proxy):
    approve(proxy, proxy.send(REFUND))
    client = proxy.client()
    assert client.send(f"SELECT 1 / 0; {REFUND}").error == "22012"
    client.send("BEGIN; SELECT 1 / 0")
    assert client.send(REFUND).error == "25P02"
    client.run(f"ROLLBACK; EXPLAIN {REFUND}; PREPARE p AS {REFUND}")
    with wire.Wire.to(proxy) as raw:
        raw.send(wire.run("SELECT 1 / 0") + wire.run(REFUND) + wire.SYNC)
        assert "E 22012" in wire.brief(raw.until("Z"))
        raw.send(wire.parse(REFUND) + wire.bind() + wire.describe("P") + wire.SYNC)
        raw.until("Z")
        raw.send((wire.run(REFUND) + wire.SYNC) * 2)
        assert "C INSERT 0 1" in wire.brief(raw.until("Z"))
        assert "E 42501" in wire.brief(raw.until("Z"))
    assert stored(shop) == 1


def test_a_rollback_gives_no_approval_back(proxy):
    approve(proxy, proxy.send(REFUND))
    client = proxy.client()
    client.run(f"BEGIN; SAVEPOINT a; {REFUND}; ROLLBACK TO a")
    ticket_of(client.send(REFUND))


def test_an_approval_is_for_one_task_and_its_claims(start):
    own = "SOURCE orders CONSTRAINT orders.id <> pgweir.claim('skip') ON FAIL HIDE"
    proxy = start(policies=LARGE + own)
    asker = f"{set_token(task='a', skip=8)}; {FROM_ORDERS}"
    approve(proxy, proxy.send(asker))
    for claims in ({"task": "b", "skip": 8}, {"skip": 8}, {"task": "a", "skip": 9}):
        ticket_of(proxy.send(f"{set_token(**claims)}; {FROM_ORDERS}"))
    assert (
        proxy.send(f"{set_token(task='a', skip=8, jti='new')}; {FROM_ORDERS}").tag == "INSERT 0 3"
    )


def test_changed_rows_or_relations_need_a_new_ticket(shop, proxy):
    first = approve(proxy, proxy.send(FROM_ORDERS))
    shop.run("UPDATE orders SET total = 3000 WHERE id = 3")
    assert approve(proxy, proxy.send(FROM_ORDERS)) != first
    ticket_of(proxy.send(f"CREATE TEMP TABLE orders AS TABLE public.orders; {FROM_ORDERS}"))
    shop.run("UPDATE orders SET total = 11 WHERE id = 1")  # it violates nothing
    assert proxy.send(FROM_ORDERS).tag == "INSERT 0 3"


def test_a_denial_gives_its_reason(start, state):
    proxy = start(*state)
    id = ticket_of(proxy.send(REFUND))
    assert "at most 500 bytes" in proxy.command("deny", id, "--reason", "x" * 501).stderr
    assert pgweir("deny", id, "--reason", "100% fraud; ask Finance", *state).returncode == 0
    reply = proxy.send(REFUND)
    assert ticket_of(reply) == id and "said: 100% fraud; ask Finance" in reply.message
    assert "already been denied" in proxy.command("approve", id).stderr
    assert "there is no ticket" in proxy.command("approve", "'; --").stderr
    assert "nothing waits" in command(proxy, "tickets")


def test_tickets_lapse_in_time(start):
    proxy = start("--ticket-timeout", "300ms")
    id = ticket_of(proxy.send(REFUND))
    wait_for(lambda: not waiting(proxy), "the ticket to lapse")
    assert "has lapsed" in proxy.command("approve", id).stderr
    assert ticket_of(proxy.send(REFUND)) != id


def test_tickets_lapse_when_their_policy_changes(proxy):
    id = approve(proxy, proxy.send(REFUND))
    other = "SOURCE orders CONSTRAINT count(*) > 0 ON FAIL ASK;"
    proxy.reload(f"{other}\n-- a comment\n{LARGE.replace(' SINK', chr(10) + 'sink')}")
    assert [ticket["id"] for ticket in waiting(proxy, "--all")] == [id]
    proxy.reload(LARGE.replace("<= 50", "<= 60"))
    assert waiting(proxy, "--all") == []
    proxy.reload(LARGE)
    assert ticket_of(proxy.send(REFUND)) != id


def test_the_limits(start):
    endpoints = Endpoints()
    proxy = start("--max-waiting-tickets", 2, *endpoints.flags)
    replies = [proxy.send(BOUND, [id, 90, None]) for id in (1, 2, 3, 1)]
    assert replies[2].error == "stopped" and "max_waiting_tickets is 2" in replies[2].message
    assert approve(proxy, replies[3]) == ticket_of(replies[0])
    assert "at most 1 MB" in proxy.send(BOUND, [3, 90, "x" * 2**20]).message
    ticket_of(proxy.send(BOUND, [3, 90, None]))
    assert (endpoints["tickets_created_total"], endpoints["tickets_withheld_total"]) == (3, 1)


def test_what_gives_no_ticket(start):
    proxy = start(policies=LARGE + "SINK refunds CONSTRAINT refunds.id > 0 ON FAIL KILL")
    assert proxy.send("COPY refunds FROM STDIN", copy="1\t90\tx\n").error == "stopped"
    assert proxy.send("INSERT INTO refunds VALUES (0, 90)").error == "stopped"
    assert waiting(proxy) == []


def test_the_audit_log_says_who_decided(start, tmp_path):
    log, endpoints = tmp_path / "audit", Endpoints()
    proxy = start("--audit-log", log, *endpoints.flags)
    approved = approve(proxy, proxy.send(REFUND))
    proxy.run(REFUND)
    denied = ticket_of(proxy.send(REFUND))
    command(proxy, "deny", denied, "--reason", "twice")
    wait_for(lambda: '"denied"' in log.read_text(), "the denial's line")
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    events = [line for line in lines if "outcome" not in line]
    assert [(e["event"], e["ticket"], e.get("reason")) for e in events] == [
        ("approved", approved, None),
        ("used", approved, None),
        ("denied", denied, "twice"),
    ]
    assert all(event["by"].endswith("(command line)") for event in events)
    assert [line.get("ticket") for line in lines if "outcome" in line] == [approved, None, denied]
    assert {endpoints[f"tickets_{what}_total"] for what in ("approved", "used", "denied")} == {1}
    report = pgweir("report", log)
    assert (report.returncode, report.stderr) == (0, "")


@pytest.mark.parametrize("params", [None, []])
def test_an_approved_write_is_counted_once(shop, start, params):
    limit = "pgweir.rows_written('refunds', '1 hour') + count(*) OVER () <= 1"
    proxy = start(policies=f"SINK refunds CONSTRAINT {limit} ON FAIL ASK")
    client = proxy.client()
    client.run(REFUND, params)
    for _ in range(2):
        approve(proxy, client.send(REFUND, params))
        client.run(REFUND, params)
    ticket_of(client.send(REFUND, params))
    assert stored(shop) == 3
