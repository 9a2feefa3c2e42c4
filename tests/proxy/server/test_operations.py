"""Limits, the cache, the audit log, the endpoints, shutting down, and things going wrong."""

import contextlib
import json
import os
import resource
import socket
import struct
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import wire as w
from harness.endpoints import Endpoints
from harness.postgres import Postgres
from harness.proxy import Proxy
from harness.system import HOST, is_listening, wait_for
from harness.wire import SYNC, Wire

ITEMS = "SELECT item FROM receipts ORDER BY id"


@pytest.fixture
def endpoints():
    return Endpoints()


def audit_lines(path, count):
    def read():
        lines = path.read_text().splitlines() if path.exists() else []
        return len(lines) >= count and [json.loads(line) for line in lines]

    return wait_for(read, f"{count} audit lines")


def test_texts_of_one_shape_are_parsed_once(shop, serve, policies, endpoints):
    client = serve(policies(), *endpoints.flags).client()
    template = "SELECT item, '{}' FROM receipts WHERE id = {}"
    client.run(template.format("", 1))
    before = endpoints["cache_misses_total"]
    assert client.run(template.format("it''s", 2)) == ["train|it's"]
    assert client.run(template.format("-- /*", 3), []) == []
    assert endpoints["cache_misses_total"] == before


@pytest.mark.parametrize(
    ("template", "fillings"),
    [
        ("SELECT -id, item FROM receipts WHERE id < 3 ORDER BY {}", ["1", "2"]),
        ("SELECT item::varchar({}) FROM receipts WHERE id = 2", ["1", "3"]),
        (
            "SELECT pg_typeof({}) FROM receipts WHERE id = 1",
            ["1", "2147483648", "1.5", "1e3", ".5"],
        ),
        ("SELECT pg_typeof(-{}) FROM receipts WHERE id = 1", ["2147483649", "2147483648", "7"]),
        ("SELECT id + {0} FROM receipts WHERE id < 3 GROUP BY id + {0} ORDER BY 1", ["1", "2"]),
        ("SELECT {} FROM receipts WHERE id = 1", ["'a'", "'a'\n'b'", "'c' -- '\n", r"'\'"]),
        ("SELECT {}, 5 FROM receipts WHERE id = 1", [r"E'\' 1'", r"E'\' 2'", "$$ 1 $$", "$$ 2 $$"]),
        ("SELECT {} FROM receipts WHERE id = 1", ["1 /* /* ' */ */ + 2", "3 /* /* ' */ */ + 4"]),
        ("SELECT {} FROM receipts WHERE id = 1", ['1 AS "a 1"', '2 AS "a 2"', "b'01'", "b'10'"]),
        ("SELECT interval '{}' day FROM receipts WHERE id = 1", ["1", "22"]),
    ],
)
def test_a_cached_shape_never_changes_an_answer(proxy, shop, template, fillings):
    client = proxy.client()
    for sql in map(template.format, fillings * 2):
        relayed, direct = client.send(sql), shop.send(sql)
        assert (relayed.rows, relayed.columns, relayed.error) == (direct.rows, direct.columns, "")


@pytest.mark.parametrize(
    ("template", "shared"),
    [
        ("SELECT id FROM receipts WHERE id IN (-{0}, {0}) AND item <> '{0}' LIMIT {0}", True),
        ("SELECT oid FROM pg_class WHERE oid IN (-{0}, {0}) AND relname <> '{0}' LIMIT {0}", True),
        ("INSERT INTO notes VALUES ('{0}'), ({0} + 100)", True),
        ("SELECT 'x'::varchar({0})", False),
        ("SELECT 1, 2, 3 ORDER BY {0}", False),
        ("NOTIFY news, '{0}'", False),
    ],
)
def test_only_plain_values_are_swapped(shop, serve, policies, endpoints, template, shared):
    client = serve(policies(), *endpoints.flags).client()
    client.run(template.format(2))
    before = endpoints["cache_misses_total"]
    client.run(template.format(3))
    assert (endpoints["cache_misses_total"] == before) == shared


def test_a_literal_that_decides_the_verdict_is_not_swapped(proxy):
    client = proxy.client()
    assert client.run("SELECT set_config('my.x', 'off', false)") == ["off"]
    assert client.send("SELECT set_config('standard_conforming_strings', 'off', false)").denied


def test_the_cache_is_bounded_in_bytes(shop, serve, policies, endpoints):
    client = serve(policies(), *endpoints.flags, "--cache-bytes", "200kB", "--workers", 1).client()
    for number in range(200):
        assert client.run(f"SELECT id AS a{number} FROM receipts WHERE id = 1 /* {'x' * 3000} */")
    assert 100 * 1024 < endpoints["cache_bytes"] <= 200 * 1024


def test_too_many_clients_are_told_so_and_a_cancel_still_gets_in(shop, serve, policies):
    proxy = serve(policies(), "--max-connections", 1)
    with Wire.to(proxy) as wire:
        with pytest.raises(ConnectionError, match="max_connections is 1"):
            proxy.client()
        wire.send(w.query("SELECT pg_sleep(20)"))
        wait_for(
            lambda: shop.run("SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"), "it"
        )
        with Wire(proxy.port) as side:
            side.ask(w.cancel(wire.key))
        assert "E 57014" in wire.ask()
        assert wire.ask(w.message("X")) == []
    assert proxy.run("SELECT 1") == ["1"]


def test_a_login_that_dawdles_is_ended(shop, serve, policies):
    with Wire(serve(policies(), "--login-timeout", "100ms").port) as wire:
        wire.send(w.startup(user="agent")[:6])
        assert "login_timeout" in wire.read().fields["M"]


@pytest.mark.parametrize("params", [None, []])
def test_size_and_depth_are_refused_and_the_connection_lives(shop, serve, policies, params):
    client = serve(policies(), "--max-statement-bytes=300kB", "--max-rewritten-bytes=2kB").client()
    for sql, cause in [
        (f"SELECT '{'x' * 400_000}'", "max_statement_bytes"),
        (f"SELECT '{'x' * 3_000_000}'", "max_statement_bytes"),
        (f"SELECT '{'x' * 3000}' FROM receipts", "2048 bytes"),
        ("SELECT 1" + "+1" * 100_000, "deep"),
    ]:
        reply = client.send(sql, params)
        assert (reply.error, cause in reply.message) == ("refused", True), reply.message[:300]
        assert client.run("SELECT 1", params) == ["1"]
    assert client.run("SELECT length($1)", ["x" * 3_000_000]) == ["3000000"]


def test_a_cached_shape_does_not_lift_the_limit_on_rewritten_size(shop, serve, policies):
    client = serve(policies(), "--max-rewritten-bytes=2kB").client()
    assert client.run("SELECT 'x' FROM receipts") == ["x", "x"]
    assert client.send(f"SELECT '{'x' * 3000}' FROM receipts").error == "refused"


def test_prepared_statements_are_bounded(shop, serve, policies):
    client = serve(policies(), "--max-prepared-bytes", "100kB").client()
    replies = [client.send(f"PREPARE p{n} AS SELECT '{'x' * 5000}'") for n in range(30)]
    assert (replies[0].error, replies[-1].error) == ("", "refused")
    client.run("DEALLOCATE ALL")
    client.run("PREPARE p AS SELECT 1")


def test_a_huge_statement_and_a_stalled_reader_hold_up_nobody(shop, serve, policies):
    proxy = serve(policies(), "--workers", 1)
    with Wire.to(proxy) as stalled, Wire.to(proxy) as huge:
        stalled.send(w.query("SELECT repeat('x', 10000), generate_series(1, 1000000)"))
        other = proxy.client()
        huge.send(w.query(f"SELECT id FROM receipts WHERE id IN ({'9,' * 50_000} 2)"))
        assert other.run(ITEMS) == ["tea", "train"]
        assert huge.ask() == ["T", "D 2", "C SELECT 1", "Z I"]


def test_the_audit_log_tells_what_became_of_each_statement(shop, serve, policies, tmp_path):
    path = tmp_path / "audit"
    client = serve(policies(), "--audit-log", path).client()
    client.run("SELECT 'mine\n\"' /* note */; SELECT item FROM receipts WHERE id = 7")
    client.send("SELECT * FROM secrets WHERE id > $1", [0])
    client.send("DO 'private'")
    client.send("SELECT 1 / 0")
    lines = audit_lines(path, 5)
    assert [(line["statement"].strip(), line["policies"], line["outcome"]) for line in lines] == [
        ("SELECT ?", [], "passed"),
        ("SELECT item FROM receipts WHERE id = ?", ["cheap"], "enforced"),
        ("SELECT * FROM secrets WHERE id > $1", ["quiet"], "stopped"),
        ("DO ?", [], "refused"),
        ("SELECT ? / ?", [], "failed"),
    ]
    assert (lines[2]["stopped_by"], lines[4]["sqlstate"]) == ("quiet", "22012")
    assert (lines[0]["user"], lines[0]["database"], lines[0]["snapshot"]) == ("agent", shop.name, 1)
    assert lines[0]["address"].startswith(HOST) and lines[0]["time"].endswith("Z")


def test_the_audit_log_is_reopened_even_if_the_reload_fails(shop, serve, policies, tmp_path):
    path = tmp_path / "audit"
    proxy = serve(policies(), "--audit-log", path, "--audit-literals")
    proxy.run("SELECT 'a\n\"b'")
    assert audit_lines(path, 1)[0]["statement"] == "SELECT 'a\n\"b'"
    path.rename(tmp_path / "rotated")
    assert "reload failed" in proxy.reload("nonsense")
    proxy.run("SELECT 'c'")
    assert [line["statement"] for line in audit_lines(path, 1)] == ["SELECT 'c'"]


def test_a_withheld_error_is_in_the_log(proxy):
    assert "tea" not in proxy.send("SELECT item::int FROM receipts").message
    proxy.wait_for_log('22P02: invalid input syntax for type integer: "tea"')


def test_the_notice_can_be_turned_off(shop, serve, policies):
    assert "cheap" in "".join(serve(policies()).send(ITEMS).notices)
    assert serve(policies(), "--notices", "off").send(ITEMS).notices == []


def test_metrics_count_outcomes(shop, serve, policies, endpoints):
    proxy = serve(policies(), *endpoints.flags)
    client = proxy.client()
    for sql in (ITEMS, ITEMS, "TABLE secrets", "DO ''"):
        client.send(sql)
    outcomes = ("enforced", "stopped", "refused", "failed")
    assert [endpoints[f'statements_total{{outcome="{name}"}}'] for name in outcomes] == [2, 1, 1, 0]
    assert (endpoints["connections"], endpoints[f'policies{{database="{shop.name}"}}']) == (1, 2)
    assert [endpoints.get(path)[0] for path in ("/health", "/ready", "/")] == [200, 200, 404]
    assert f"listening on {HOST}:{endpoints.port}" in proxy.log


def test_sigterm_lets_transactions_end(shop, serve, policies, endpoints):
    proxy = serve(policies(), *endpoints.flags)
    with Wire.to(proxy) as idle, Wire.to(proxy) as busy:
        busy.ask(w.query("BEGIN; INSERT INTO notes VALUES (1)"))
        proxy.process.terminate()
        assert idle.ask() == ["E 57P01"]
        assert (is_listening(proxy.port), endpoints.get("/ready")[0]) == (False, 503)
        assert busy.ask(w.query("COMMIT"), count=2) == ["C COMMIT", "Z I", "E 57P01"]
    assert proxy.process.wait(30) == 0
    assert shop.run("SELECT id FROM notes") == ["1"]


def test_sigterm_has_a_deadline(shop, serve, policies):
    proxy = serve(policies(), "--drain-timeout", "100ms")
    with Wire.to(proxy) as wire:
        wire.ask(w.query("BEGIN"))
        proxy.process.terminate()
        assert wire.ask() == ["E 57P01"]
    assert proxy.process.wait(30) == 0


def test_the_backend_may_start_late_die_mid_result_and_come_back(endpoints):
    policy = "SOURCE t CONSTRAINT t.id = 2 ON FAIL REMOVE"
    with Postgres() as server, contextlib.ExitStack() as stack, ThreadPoolExecutor() as pool:
        server.admin.run("CREATE TABLE t AS SELECT generate_series(1, 3) AS id")
        server.stop()
        proxy = Proxy(server.admin, policy, *endpoints.flags)
        starting = pool.submit(stack.enter_context, proxy)
        wait_for(lambda: is_listening(endpoints.port), "the endpoints")
        proxy.wait_for_log("waiting for the backend")
        assert [endpoints.get(path)[0] for path in ("/health", "/ready")] == [200, 503]
        server.start()
        starting.result()
        with Wire.to(proxy) as wire:
            wire.ask(w.query("SELECT repeat('x', 100000), generate_series(1, 1000000)"), until="D")
            server.stop(immediate=True)
            assert "Z I" not in wire.ask()
        proxy.wait_for_log("lost the connection to the backend|the backend says")
        with pytest.raises(ConnectionError, match="cannot connect to the backend"):
            proxy.client()
        wait_for(lambda: endpoints.get("/ready")[0] == 503, "the proxy to notice")
        server.start()
        assert proxy.run("TABLE t") == ["2"]
        wait_for(lambda: endpoints.get("/ready")[0] == 200, "the proxy to be ready")


def test_clients_may_vanish_at_any_byte(shop, serve, policies, endpoints):
    proxy = serve(policies(), *endpoints.flags)
    big = f"SELECT 1 FROM receipts WHERE id IN ({'9,' * 2000} 1)"
    session = b"".join(
        [
            w.startup(user="agent", database=shop.name),
            w.query("BEGIN; INSERT INTO notes VALUES (1); CREATE TEMP TABLE t ()"),
            w.run("TABLE t") + w.run(big) + w.run("TABLE nosuch") + SYNC,
        ]
    )
    for cut in [*range(0, 160, 9), *range(len(session) - 70, len(session) + 1, 7)]:
        with Wire(proxy.port) as wire:
            if cut % 2:  # by a reset
                wire.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            wire.send(session[:cut])
            wire.until("Z", (cut > 120) + (cut > 160))
    wait_for(lambda: endpoints["connections"] == 0, "every connection to be released")
    assert shop.run("TABLE notes") == []


def test_file_descriptors_may_run_out(proxy):
    old = proxy.client()
    pid = proxy.process.pid
    limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    in_use = max(map(int, os.listdir(f"/proc/{pid}/fd")))
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (in_use + 6, limits[1]))
    with contextlib.ExitStack() as stack:
        for _ in range(20):
            stack.enter_context(Wire(proxy.port))
        with pytest.raises(ConnectionError, match="file descriptors"):
            Wire.to(proxy)
        assert old.run(ITEMS) == ["tea", "train"]
    proxy.wait_for_log("too many open files")
    resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
    assert proxy.run(ITEMS) == ["tea", "train"]


def test_the_audit_logs_disk_may_be_full(shop, serve, policies, endpoints):
    proxy = serve(policies(), "--audit-log", "/dev/full", *endpoints.flags)
    assert proxy.run(ITEMS) == ["tea", "train"]
    proxy.wait_for_log("cannot write the audit log: no space left")
    assert proxy.run(ITEMS) == ["tea", "train"]
    wait_for(lambda: endpoints["audit_dropped_total"] == 2, "both lines to be counted")
