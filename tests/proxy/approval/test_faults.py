"""Crashes, a full disk, a stopped server and races: no approval lets a statement pass twice, and the
statements that violate nothing carry on."""

import contextlib
import random
import resource
import time
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from harness.endpoints import Endpoints
from harness.postgres import Postgres
from harness.system import wait_for
from harness.tickets import REFUND, approve, ticket_of, waiting

SMALL = "INSERT INTO refunds VALUES (0, 5)"


def refund(id):
    return f"INSERT INTO refunds VALUES ({id}, 90)"


def send_all(client, ids):
    with contextlib.suppress(psycopg.OperationalError):
        for id in ids:
            client.send(refund(id))


def repeated(shop):
    return shop.run("SELECT id FROM refunds WHERE amount > 50 GROUP BY id HAVING count(*) > 1")


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.bulk)])
def test_the_proxy_is_killed_at_random_moments(shop, start, state, seed):
    dice, proxy = random.Random(seed), start(*state)
    for turn in range(3):
        ids = range(turn * 10, turn * 10 + 10)
        for id in ids:
            approve(proxy, proxy.send(refund(id)))
        watcher, senders = shop.client(), [proxy.client() for _ in range(2)]
        with ThreadPoolExecutor() as pool:
            sent = [pool.submit(send_all, client, ids) for client in senders]
            moment = f"SELECT FROM refunds WHERE id >= {dice.choice(ids[:5])}"
            while not watcher.run(moment) and not all(each.done() for each in sent):
                time.sleep(dice.uniform(0, 0.002))
            proxy.crash_and_restart()
        send_all(proxy.client(), [*ids, *ids])
        assert repeated(shop) == []
        # Each of the two clients can have lost the one approval that it was using.
        assert len(shop.run(f"SELECT FROM refunds WHERE id >= {ids[0]}")) >= len(ids) - 2


def test_a_crash_after_the_statement_was_sent(shop, start, state):
    proxy = start(*state)
    first = approve(proxy, proxy.send(REFUND))
    holder = shop.client()
    holder.run("BEGIN; LOCK refunds IN SHARE MODE")
    proxy.client().conn.send_query(REFUND.encode())
    wait_for(lambda: shop.run("SELECT 1 FROM pg_locks WHERE NOT granted"), "the insert to block")
    proxy.crash_and_restart()
    holder.run("COMMIT")
    assert ticket_of(proxy.send(REFUND)) != first


def test_the_file_cannot_grow(shop, proxy):
    def limit_files(size):
        resource.prlimit(proxy.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    approve(proxy, proxy.send(REFUND))
    wait_for(lambda: "approved" in proxy.log, "the approval to be reported")
    limit_files(4096)
    client = proxy.client()
    assert client.send(REFUND).error in ("stopped", "refused")
    assert client.send(refund(2)).error == "refused"
    assert client.run(f"{SMALL}; SELECT count(*) FROM refunds") == ["1"]
    limit_files(resource.RLIM_INFINITY)
    assert [client.send(REFUND).error for _ in range(2)] == ["", "stopped"]


def test_the_server_of_the_state_stops(shop, start):
    with Postgres({"wal_writer_delay": "10s"}) as server:
        proxy = start("--state", server.admin.url())
        client = proxy.client()
        for id in (1, 2):
            approve(proxy, client.send(refund(id)))
        client.run(refund(1))
        server.stop(immediate=True)
        try:
            for params in (None, []):
                reply = client.send(refund(2), params)
                assert reply.error == "refused" and "needs approval" in reply.message
                client.run(SMALL, params)
            assert client.run("SELECT count(*) FROM orders") == ["3"]
            assert proxy.command("tickets").returncode == 1
        finally:
            server.start()
        errors = [client.send(refund(id)).error for id in (1, 2, 2)]
        assert errors == ["stopped", "", "stopped"]


def test_while_the_state_hangs_only_a_violation_waits_for_it(shop, start):
    metrics = Endpoints()
    proxy = start("--state", shop.url(), "--state-timeout", "1s", *metrics.flags)
    client, holder = proxy.client(), shop.client()
    approve(proxy, client.send(refund(1)))
    holder.run("BEGIN; LOCK pgweir_state.pgweir_format")
    assert client.send(refund(1)).error == "refused"
    before = metrics["state_failures_total"]
    for _ in range(50):
        client.run(SMALL)
    assert metrics["state_failures_total"] - before < 25
    holder.run("ROLLBACK")
    wait_for(lambda: not client.send(refund(1)).error, "the approval to hold")


def test_two_instances_race(shop, start, state):
    proxies = [start(*state) for _ in range(2)]
    clients = [proxies[i % 2].client() for i in range(6)]
    with ThreadPoolExecutor(len(clients)) as pool:

        def all_send(sql):
            return list(pool.map(lambda client: client.send(sql), clients))

        for id in range(5):
            replies = all_send(refund(id))
            assert len(set(map(ticket_of, replies))) == 1
            ticket = ticket_of(replies[0])
            decisions = pool.map(lambda proxy, t=ticket: proxy.command("approve", t), proxies)
            assert sorted(done.returncode for done in decisions) == [0, 1]
            errors = sorted(reply.error for reply in all_send(refund(id)))
            assert errors == [""] + ["stopped"] * 5
    assert (repeated(shop), len(waiting(proxies[0]))) == ([], 5)
