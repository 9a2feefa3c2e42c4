"""One client cannot take the proxy's memory, its threads or its loop from the others."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest

import harness.proxy
from harness import wire as w
from harness.endpoints import Endpoints
from harness.greedy import cte_chain, flood, in_list, or_chain, peak_megabytes, quadratic
from harness.proxy import BINARY
from harness.system import wait_for
from harness.wire import SYNC, Wire

ITEMS = "SELECT item FROM receipts ORDER BY id"
ENDLESS = "--max-rewrite-steps", 10**15
SANITIZED = any(name in BINARY.read_bytes() for name in (b"__asan_init", b"__tsan_init"))


@pytest.fixture
def metrics():
    return Endpoints()


@pytest.fixture
def start(shop, serve, policies, metrics):
    return lambda *flags: serve(policies(), *metrics.flags, *flags)


def assert_peak_below(proxy, megabytes):
    assert SANITIZED or peak_megabytes(proxy) < megabytes


# ---- Memory


@pytest.mark.skipif(SANITIZED, reason="a sanitizer needs terabytes of address space")
@pytest.mark.parametrize("option", ["-v", "-d"])
def test_big_statements_under_a_limit_of_512_mb(start, metrics, option, tmp_path, monkeypatch):
    script = tmp_path / "limited"
    script.write_text(f'#!/bin/sh\nulimit {option} 524288\nexec "{BINARY}" "$@"\n')
    script.chmod(0o755)
    monkeypatch.setattr(harness.proxy, "BINARY", script)
    client = start().client()
    assert 64 << 20 < metrics["memory_limit_bytes"] < 384 << 20
    assert client.run(in_list(4_000_000)) == ["2"]
    reply = client.send(or_chain(8_000_000))
    assert reply.error == "53200"
    assert "max_memory_bytes" in reply.message
    assert client.run(ITEMS) == ["tea", "train"]
    assert metrics["memory_refusals_total"] == 1
    assert metrics["memory_bytes"] < 8 << 20


@pytest.mark.parametrize(
    ("sql", "answer"),
    [
        (ITEMS, ["tea", "train"]),
        ("SELECT word FROM secrets", "stopped"),
        ("SELECT " + "1 + " * 500 + "FROM WHERE", "42601"),
        # ASan allocates each node apart, so this one would be tried many thousands of times.
        pytest.param(or_chain(4000), [], marks=pytest.mark.bulk),
        (in_list(40_000), ["2"]),
    ],
    ids=["governed", "stopped", "mistyped", "free", "list"],
)
def test_any_failed_allocation_fails_only_its_statement(start, metrics, monkeypatch, sql, answer):
    monkeypatch.setattr(harness.proxy, "BINARY", BINARY.parent / "tests/starved")
    client = start("--cache-bytes", 0).client()
    client.send(sql)
    used, failures = metrics["memory_bytes"], 0
    while (reply := client.send(f"/*{failures + 1}*/{sql}")).error == "53200":
        failures += 1
    assert failures >= 4
    assert (reply.error or reply.rows) == answer
    assert client.run(ITEMS) == ["tea", "train"]
    assert metrics["memory_bytes"] < used + (1 << 20)


def test_many_big_statements_take_turns(start, metrics):
    proxy = start("--max-memory-bytes", "32MB", "--memory-timeout", "5min")
    with contextlib.ExitStack() as stack, ThreadPoolExecutor(12) as pool:
        clients = [stack.enter_context(Wire.to(proxy)) for _ in range(12)]
        message = w.query("SELECT length('" + "x" * 1_000_000 + "')")
        for client in clients:
            client.send(message[:1000])
        wait_for(lambda: metrics["memory_waits_total"] >= 8, "clients to wait")
        assert proxy.run(ITEMS) == ["tea", "train"]
        answers = [replies[1] for replies in pool.map(lambda c: c.ask(message[1000:]), clients)]
    assert answers == ["D 1000000"] * 12
    assert_peak_below(proxy, 64)


@pytest.mark.parametrize("frame", [w.query, lambda sql: w.run(sql) + SYNC], ids=["query", "parse"])
def test_half_a_message_does_not_keep_its_memory(start, metrics, frame):
    proxy = start("--max-memory-bytes", "64MB", "--memory-timeout", "2s")
    message = frame("SELECT 1" + " " * 5_000_000)
    with Wire.to(proxy) as stalled:
        stalled.send(message[:100_000])
        wait_for(lambda: metrics["memory_bytes"] > 15_000_000, "the claim")
        wait_for(lambda: metrics["memory_refusals_total"] == 1, "the claim to lapse")
        assert metrics["memory_bytes"] < 8 << 20
        assert stalled.ask(message[100_000:]) == ["E 53200", "Z I"]
        assert "D 1" in stalled.ask(w.query("SELECT 1"))


def test_a_message_that_can_never_fit_is_refused_unread(start):
    client = start("--max-memory-bytes", "16MB").client()
    assert client.send("SELECT 1" + " " * 10_000_000).error == "53200"
    assert client.run(ITEMS) == ["tea", "train"]


def test_prepared_statements_count_and_small_statements_still_run(start):
    proxy = start("--max-memory-bytes", "16MB")
    client, text = proxy.client(), "x" * 50_000
    errors = [client.send(f"PREPARE p{n} AS SELECT '{text}'").error for n in range(150)]
    assert (errors[0], errors[-1]) == ("", "53200")
    assert proxy.run(f"PREPARE mine AS {ITEMS}; EXECUTE mine") == ["tea", "train"]
    client.run("DEALLOCATE ALL")
    client.run(f"PREPARE again AS SELECT '{text}'")


# ---- Work


def test_work_and_not_length_decides_what_leaves_the_loop(start, metrics):
    client = start().client()
    assert client.run(ITEMS + " " * 3000) == ["tea", "train"]
    assert metrics["rewrites_deferred_total"] == 0
    client.send(cte_chain(13, joined=True))
    assert metrics["rewrites_deferred_total"] > 0


@pytest.mark.parametrize("sql", [quadratic(3000), cte_chain(12_000, False)], ids=["wide", "long"])
def test_too_much_work_is_refused(start, metrics, sql):
    client = start("--max-rewrite-steps", 20_000_000).client()
    reply = client.send(sql)
    assert reply.error == "refused"
    assert "max_rewrite_steps (20000000)" in reply.message
    assert metrics["work_refusals_total"] == 1
    assert client.run(ITEMS) == ["tea", "train"]


def test_small_rewrites_pass_long_ones_which_end_at_a_cancel_or_disconnect(start, metrics):
    proxy = start(*ENDLESS)
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(Wire.to(proxy)) for _ in range(4)]
        for client in clients:
            client.send(w.query(quadratic(20_000)))
        wait_for(lambda: metrics["rewrites_running"] == 4, "the rewrites")
        assert proxy.run(or_chain(20_000)) == []
        assert metrics["rewrites_deferred_total"] > metrics["rewrites_running"] == 4
        for client in (clients[3], clients[0]):
            with Wire(proxy.port) as canceller:
                canceller.send(w.cancel(client.key))
            assert client.ask() == ["E 57014", "Z I"]
            assert "D 1" in client.ask(w.query("SELECT 1"))
    wait_for(lambda: metrics["rewrites_stopped_total"] == 4, "the other rewrites to end")
    assert metrics["rewrites_running"] == 0


# ---- Replies that are not read


def test_clients_that_read_no_replies_are_not_read(start, metrics):
    proxy, message = start(), w.query("SELEC" + "x" * 600)
    with contextlib.ExitStack() as stack, ThreadPoolExecutor(4) as pool:
        clients = [stack.enter_context(Wire.to(proxy)) for _ in range(4)]
        assert max(pool.map(lambda client: flood(client, message), clients)) < 128 << 20
        assert proxy.run(ITEMS) == ["tea", "train"]
        assert metrics["client_pauses_total"] > 0
        assert_peak_below(proxy, 100)
        assert clients[0].ask(count=5000) == ["E 42601", "Z I"] * 5000


def test_a_big_batch_may_be_written_before_any_reply_is_read(start):
    count, insert = 40_000, "INSERT INTO notes SELECT id FROM receipts WHERE id = $1::int"
    with Wire.to(start()) as client:
        client.socket.settimeout(120)
        row = w.bind(values=["0" * 400]) + w.execute()
        client.send(w.parse(insert), row * count, SYNC)
        assert client.ask().count("C INSERT 0 0") == count
