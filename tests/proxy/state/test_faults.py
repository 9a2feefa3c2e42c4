"""Crashes, a full disk, a stopped server and races: no read goes unmarked, no limit is passed, and
the statements that need no state carry on."""

import contextlib
import itertools
import random
import resource
import time
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from harness.history import (
    HOURLY,
    QUIET,
    READ,
    REPLY,
    as_task,
    count,
    forget,
    hourly,
    is_marked,
    meter,
    set_task,
)
from harness.postgres import Postgres
from harness.system import wait_for

STATELESS = "SELECT count(*) FROM orders"


def until_lost(client, statements):
    """Return the keys of the statements that succeeded before the connection ended."""
    done = []
    with contextlib.suppress(psycopg.OperationalError):
        for key, sql in statements:
            if not client.send(sql).error:
                done.append(key)
            if not client.alive:
                break
    return done


def reads(prefix):
    return ((f"{prefix}-{n}", f"{set_task(f'{prefix}-{n}')}; {READ}") for n in itertools.count())


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.bulk)])
def test_the_proxy_is_killed_at_random_moments(desk, start, state, seed):
    dice = random.Random(seed)
    proxy = start(QUIET + meter("orders"), "--state", state, "--state-timeout", "1s")
    for turn in range(3):
        writer = f"writer-{turn}"
        writes = ((n, f"INSERT INTO orders VALUES ({n}, -1)") for n in itertools.count(2000))
        desk.run("DELETE FROM orders WHERE total < 0")
        with ThreadPoolExecutor() as pool:
            read = [pool.submit(until_lost, proxy.client(), reads(f"{turn}{i}")) for i in "ab"]
            written = pool.submit(until_lost, as_task(proxy, writer), writes)
            wait_for(lambda: desk.run("SELECT 1 FROM orders WHERE id = 2001"), "some work")
            time.sleep(dice.uniform(0, 0.05))
            proxy.crash_and_restart()
        client = proxy.client()
        for task in [task for each in read for task in each.result()[-20:]]:
            client.run(set_task(task))
            assert is_marked(client), task
        client.run(set_task(writer))
        if client.send("INSERT INTO notes VALUES (-1)").error != "40001":
            (stored,) = desk.run("SELECT count(*) FROM orders WHERE total < 0")
            assert len(written.result()) <= count(client) == int(stored)


def test_a_crash_during_a_write_blocks_the_task(desk, start, state):
    proxy = start(HOURLY, "--state", state, "--state-timeout", "700ms")
    holder = desk.client()
    holder.run("BEGIN; SELECT FROM orders WHERE id = 1 FOR UPDATE")
    proxy.client().conn.send_query(b"DELETE FROM orders WHERE id = 1")
    wait_for(lambda: desk.run("SELECT 1 FROM pg_locks WHERE NOT granted"), "the delete to block")
    proxy.crash_and_restart()
    holder.run("COMMIT")
    assert proxy.send("DELETE FROM orders WHERE id = 2").error == "40001"


def limit_files(proxy, size):
    resource.prlimit(proxy.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_the_file_cannot_grow(desk, start):
    proxy = start(QUIET + meter("orders"))
    limit_files(proxy, (proxy.folder / "pgweir.state-wal").stat().st_size + 100_000)
    client, marked = proxy.client(), []
    for task, sql in reads("task"):
        if (reply := client.send(sql)).error:
            break
        marked.append(task)
    assert (reply.error, reply.rows, len(marked) > 1) == ("refused", [], True)
    assert client.run(STATELESS) == ["1000"]
    deleted = sum(not client.send(f"DELETE FROM orders WHERE id = {i}").error for i in range(1, 30))
    limit_files(proxy, resource.RLIM_INFINITY)
    assert all(is_marked(as_task(proxy, task)) for task in marked)
    assert count(proxy) == deleted == 1000 - int(desk.run(STATELESS)[0])


@pytest.fixture(scope="module")
def server():
    """The state's own server. It would lose commits in a crash, if the proxy did not ask for more."""
    with Postgres({"wal_writer_delay": "10s"}) as running:
        yield running


def test_the_server_of_the_state_stops(desk, start, server):
    proxy = start(QUIET + meter("orders"), "--state", server.admin.url())
    as_task(proxy, "before").run(READ)
    holder, writer = desk.client(), as_task(proxy, "writer")
    holder.run("BEGIN; SELECT FROM orders WHERE id = 1 FOR UPDATE")
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(writer.send, "DELETE FROM orders WHERE id = 1")
        wait_for(lambda: desk.run("SELECT 1 FROM pg_locks WHERE NOT granted"), "it to block")
        server.stop(immediate=True)
        holder.run("COMMIT")
        assert slow.result().tag == "DELETE 1"
    try:
        client = as_task(proxy, "during")
        for sql in (READ, REPLY, "DELETE FROM orders", f"SELECT 1; {READ}"):
            reply = client.send(sql)
            assert (reply.error, reply.rows) == ("refused", ["1"] * sql.startswith("SELECT 1;"))
        assert client.run(STATELESS) == ["999"]
        assert start(QUIET, "--state", server.admin.url()).run(STATELESS) == ["999"]
    finally:
        server.start()
    assert is_marked(as_task(proxy, "before"))
    assert not is_marked(client)
    assert count(writer) == 1
    proxy.wait_for_log("can be used again")


def test_the_server_of_the_state_hangs(start, server):
    proxy = start(QUIET, "--state", server.admin.url(), "--state-timeout", "1s", "--workers", "1")
    holder = server.admin.client()
    holder.run("BEGIN; LOCK pgweir_state.pgweir_format")
    with ThreadPoolExecutor(20) as pool:
        stuck = [pool.submit(as_task(proxy, str(i)).send, READ) for i in range(20)]
        assert proxy.run(STATELESS) == ["1000"]
        assert {each.result().error for each in stuck} == {"refused"}
    holder.run("ROLLBACK")
    proxy.run(READ)


def test_two_instances_cannot_pass_a_limit_together(desk, start, state):
    proxies = [start(hourly(25), "--state", state) for _ in range(2)]

    def delete(worker):
        client = proxies[worker % 2].client()
        ids = range(worker * 100 + 1, worker * 100 + 11)
        return [client.send(f"DELETE FROM orders WHERE id = {i}").error for i in ids]

    with ThreadPoolExecutor() as pool:
        errors = [error for each in pool.map(delete, range(6)) for error in each]
    assert set(errors) <= {"", "stopped", "40001"}
    assert errors.count("") == 25 == 1000 - int(desk.run(STATELESS)[0])


def test_a_read_in_one_instance_is_seen_in_the_other(start, state):
    one, other = (start(QUIET, "--state", state).client() for _ in range(2))
    for task, sql in itertools.islice(reads("task"), 20):
        other.run(set_task(task))
        assert not is_marked(other)
        one.run(sql)
        assert is_marked(other)
    for _ in range(5):
        one.run(READ)
    forget(state)
    one.run(READ)
    assert is_marked(other)
