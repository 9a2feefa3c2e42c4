"""The traps of the wire protocol that other proxies have fallen into."""

import random
import socket
import struct
import threading
import time

import pytest

from harness import wire as w
from harness.pipelines import random_message
from harness.system import wait_for
from harness.wire import FLUSH, SYNC, Wire

REFUSED = "DO $$ BEGIN END $$"
ITEMS = "SELECT item FROM receipts ORDER BY id"


@pytest.fixture
def wire(proxy):
    with Wire.to(proxy) as connection:
        yield connection


def test_a_refusal_waits_for_earlier_replies_and_skips_the_rest_of_its_batch(wire, shop):
    batch = w.run("SELECT 1 FROM pg_sleep(0.1)"), w.run("INSERT INTO notes VALUES (1)")
    replies = wire.ask(
        *batch, w.run(REFUSED), w.run("SELECT 2"), SYNC, w.query("SELECT 3"), count=2
    )
    assert replies == [
        *("1", "2", "D 1", "C SELECT 1", "1", "2", "C INSERT 0 1", "E 42501", "Z I"),
        *("T", "D 3", "C SELECT 1", "Z I"),
    ]
    assert shop.run("TABLE notes") == []


@pytest.mark.parametrize("sql", [REFUSED, "TABLE secrets"])
def test_a_refusal_or_a_kill_aborts_the_transaction(wire, sql):
    replies = wire.ask(*map(w.query, ["BEGIN", sql, "SELECT 1", "ROLLBACK"]), count=4)
    assert [reply for reply in replies if reply[0] in "EZ"] == [
        *("Z T", "E 42501", "Z E", "E 25P02", "Z E", "Z I")
    ]


def test_the_proxys_own_queries_do_not_commit_a_batch(wire, proxy, shop, policies):
    wire.ask(w.parse(ITEMS, "s"), SYNC)
    proxy.reload(policies(50))
    replies = wire.ask(
        w.run("INSERT INTO notes VALUES (1)"),
        w.run("CREATE TEMP TABLE mine AS SELECT 1 AS id"),
        w.run("SELECT item FROM receipts JOIN mine USING (id)"),  # needs a probe
        w.bind("s") + w.execute(),  # needs to be prepared again
        w.run("SELECT 1 / 0"),
        SYNC,
    )
    assert [reply for reply in replies if reply[0] in "DEZ"] == ["D tea", "D tea", "E 22012", "Z I"]
    assert shop.run("TABLE notes") == []


def test_flush_gets_replies_without_a_sync(wire):
    assert wire.ask(w.parse(ITEMS), w.describe("S"), FLUSH, until="T") == ["1", "t", "T"]
    assert wire.ask(w.bind(), w.execute(), FLUSH, until="C")[-1] == "C SELECT 2"
    assert wire.ask(w.parse(REFUSED), FLUSH, until="E") == ["E 42501"]
    assert wire.ask(SYNC) == ["Z I"]


def test_each_pipelined_error_is_treated_as_its_own_statement_demands(wire):
    wire.send(
        w.parse("SELECT item::int FROM receipts", "governed"),
        w.parse("SELECT 'plain'::text::int FROM pg_class", "plain"),
        w.parse("", "empty"),
        SYNC,
        *(w.bind(name) + w.execute() + SYNC for name in ("plain", "empty", "governed", "plain")),
    )
    errors = [reply.fields["M"] for reply in wire.until("Z", 5) if reply.kind == "E"]
    assert ["plain" in error for error in errors] == [True, False, True]
    assert "withheld" in errors[1]


def test_a_failed_parse_does_not_take_over_a_name(wire):
    wire.ask(w.parse("SELECT item::int FROM receipts", "s"), SYNC)
    skipped = w.parse("nonsense") + w.close("S", "s") + SYNC
    wire.send(skipped, w.parse("SELECT 1", "s"), SYNC, w.bind("s"), w.execute(), SYNC)
    errors = [reply.fields for reply in wire.until("Z", 3) if reply.kind == "E"]
    assert [error["C"] for error in errors] == ["42601", "42P05", "22P02"]
    assert "tea" not in str(errors)


def test_a_cursor_does_not_inherit_the_trust_of_a_portal(wire):
    wire.ask(w.query("BEGIN"), w.parse("SELECT 1"), w.bind(portal="c"), SYNC, count=2)
    wire.ask(w.query("CLOSE c; DECLARE c CURSOR FOR SELECT item::int FROM receipts"))
    wire.send(w.execute("c"), SYNC)
    error = next(reply.fields for reply in wire.until("Z") if reply.kind == "E")
    assert (error["C"], "tea" in str(error)) == ("22P02", False)


def test_sync_and_flush_during_copy_and_a_late_copy_done(wire, shop):
    copy = w.run("COPY notes (id) FROM STDIN") + SYNC
    assert wire.ask(copy, until="G") == ["1", "2", "G"]
    data = w.message("d", b"1\n"), FLUSH, SYNC, w.message("d", b"2\n"), w.COPY_DONE, SYNC
    assert wire.ask(*data) == ["C COPY 2", "Z I"]
    assert wire.ask(copy, w.message("d", b"x\n"), until="E")[-1] == "E 22P02"
    assert wire.ask(w.message("d", b"3\n"), w.COPY_DONE, SYNC) == ["Z I"]
    assert wire.ask(w.COPY_DONE, w.query(ITEMS)) == ["T", "D tea", "D train", "C SELECT 2", "Z I"]
    assert shop.run("SELECT id FROM notes ORDER BY 1") == ["1", "2"]


def test_two_copies_in_one_message_with_their_data_sent_ahead(wire):
    both = w.query("COPY notes (id) FROM STDIN; COPY notes (id) FROM STDIN")
    data = w.message("d", b"1\n"), w.COPY_DONE, w.message("d", b"2\n"), w.message("f", b"no\0")
    assert wire.ask(both, *data, w.query("TABLE notes"), count=2) == [
        *("G", "C COPY 1", "G", "E 57014", "Z I", "T", "C SELECT 0", "Z I")
    ]


def test_a_row_limit_suspends_the_portal_and_the_notice_comes_once(wire):
    wire.send(w.parse(ITEMS), w.bind(), w.execute(rows=1), w.execute(rows=1), w.execute(), SYNC)
    replies = wire.until("Z")
    assert w.brief(replies) == ["1", "2", "D tea", "s", "D train", "s", "C SELECT 0", "Z I"]
    assert [reply.kind for reply in replies].count("N") == 1


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT item, $2::date FROM receipts WHERE id = $1",
        "SELECT count(*) FROM receipts GROUP BY item HAVING sum(cost) > $1 LIMIT $2",
        "INSERT INTO notes SELECT id, $1 FROM receipts WHERE item = ANY($2)",
    ],
)
def test_describe_gives_the_same_parameter_types(proxy, shop, sql):
    assert proxy.client().parameter_types(sql) == shop.client().parameter_types(sql)


@pytest.mark.parametrize("forget", ["DEALLOCATE s", "DEALLOCATE ALL", "DISCARD ALL"])
def test_a_deallocated_statement_is_not_brought_back(wire, proxy, policies, forget):
    wire.ask(w.parse(ITEMS, "s"), SYNC)
    proxy.reload(policies(50))
    assert wire.ask(w.query(forget), w.bind("s"), w.execute(), SYNC, count=2)[2:] == [
        "E 26000",
        "Z I",
    ]
    again = w.query("PREPARE s AS SELECT cost FROM receipts"), w.bind("s"), w.execute(), SYNC
    assert wire.ask(*again, count=2)[2:] == ["2", "D 3", "C SELECT 1", "Z I"]


def test_error_positions_point_into_the_clients_text(proxy, shop):
    def position(endpoint, sql):
        with Wire.to(endpoint) as wire:
            wire.send(w.query(sql))
            return next(reply.fields.get("P") for reply in wire.until("Z") if reply.kind == "E")

    # Each second text has the shape of the first, and is answered from the cache.
    for template in (
        "SELECT '{}', nosuch(cost) FROM receipts",
        "SELECT '{}', cots FROM receipts",
        "SELECT '{}', item + 1 FROM receipts",
        "SELECT '{}', 'x'::int FROM receipts",
        "SELECT '{}' FROM receipts; SELECT cots FROM notes",
        "SELECT '{}' FORM receipts",
    ):
        for sql in map(template.format, ("é", "größer als zuvor")):
            assert position(proxy, sql) == position(shop, sql) is not None, sql


def test_a_client_that_writes_much_before_it_reads(wire):
    count, value = 400, "x" * 50_000
    sending = [w.parse("SELECT $1::text"), (w.bind(values=[value]) + w.execute()) * count, SYNC]
    writer = threading.Thread(target=wire.send, args=sending)
    writer.start()
    time.sleep(0.3)  # until every buffer on the way is full
    rows = [reply.values() for reply in wire.until("Z") if reply.kind == "D"]
    writer.join()
    assert rows == [[value]] * count


def test_tls_input_is_not_left_waiting_after_a_pause(shop, serve, policies, tls):
    proxy = serve(policies(), *tls)
    with Wire(proxy.port).start_tls().log_in(proxy) as wire:
        pause = w.query("SELECT pg_sleep(0.2); PREPARE s AS SELECT 1")
        replies = wire.ask(pause, (w.bind("s") + w.execute()) * 4000, SYNC, count=2)
    assert replies.count("D 1") == 4000


def test_clear_text_behind_the_request_for_tls_is_fatal(shop, serve, policies, tls):
    with Wire(serve(policies(), *tls).port) as wire:
        assert wire.ask(w.SSL_REQUEST, w.startup(user="agent")) == ["E 08P01"]


def test_a_request_for_gssapi_encryption_is_declined(proxy):
    with Wire(proxy.port) as wire:
        for request in (w.GSS_REQUEST, w.SSL_REQUEST):
            wire.send(request)
            assert wire.take(1) == b"N"
        assert "D 1" in wire.log_in(proxy).ask(w.query("SELECT 1"))


def test_direct_tls_needs_alpn(shop, serve, policies, tls):
    proxy = serve(policies(), *tls)
    with Wire(proxy.port).start_tls(direct=True).log_in(proxy) as wire:
        assert "D tea" in wire.ask(w.query(ITEMS))
    with pytest.raises(ConnectionError, match="ALPN"):
        Wire(proxy.port).start_tls(direct=True, alpn="").log_in(proxy)


def test_a_newer_protocol_is_negotiated_down(proxy):
    with Wire(proxy.port) as wire:
        wire.send(w.startup(w.VERSION + 3, user="agent", database=proxy.name, **{"_pq_.x": "1"}))
        replies = wire.until("Z")
    assert (replies[0].kind, replies[0].body) == (
        "v",
        struct.pack("!ii", w.VERSION + 2, 1) + b"_pq_.x\0",
    )
    assert replies[-1].kind == "Z"
    assert proxy.client(max_protocol_version="latest").run("SELECT 1") == ["1"]


@pytest.mark.parametrize("secure", [False, True])
def test_a_cancel_ends_the_running_query_and_no_later_one(shop, serve, policies, tls, secure):
    proxy = serve(policies(), *tls, "--workers", 2)

    def send_cancel(key):
        with Wire(proxy.port) as side:
            assert (side.start_tls() if secure else side).ask(w.cancel(key)) == []

    with Wire(proxy.port).start_tls().log_in(proxy) as wire:
        wire.send(w.query("SELECT pg_sleep(20)"))
        wait_for(
            lambda: shop.run("SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"), "it"
        )
        send_cancel(wire.key[:4] + bytes(256))
        send_cancel(wire.key)
        assert wire.ask() == ["T", "E 57014", "Z I"]
        send_cancel(wire.key)
        assert "C SELECT 1" in wire.ask(w.query("SELECT pg_sleep(0.1)"))


def test_start_up_parameters_follow_the_rules_for_set(proxy):
    client = proxy.client(options="-c search_path=pg_catalog -c work_mem=7MB", application_name="x")
    assert client.run(
        "SELECT current_setting('work_mem'), current_setting('application_name')"
    ) == ["7MB|x"]
    assert client.send(ITEMS).error == "42P01"
    for parameters in (
        {"options": "-c standard_conforming_strings=off"},
        {"replication": "database"},
    ):
        with pytest.raises(ConnectionError, match="pgweir: refused"):
            proxy.client(**parameters)


def test_every_byte_may_arrive_alone(proxy):
    with Wire(proxy.port) as wire:
        session = (
            w.startup(user="agent", database=proxy.name) + w.query(ITEMS) + w.run(ITEMS) + SYNC
        )
        for byte in session:
            wire.send(bytes([byte]))
            time.sleep(0.001)
        assert wire.ask(count=3).count("D train") == 2


def test_strings_are_lexed_one_way_whatever_the_database_says(shop, serve, policies):
    shop.run(f"ALTER DATABASE {shop.name} SET standard_conforming_strings = off")
    client = serve(policies()).client()
    client.run("RESET ALL")
    assert client.run(r"SELECT 'a\', item FROM receipts WHERE id <> 2 --'") == ["a\\|tea"]


def test_an_encoding_that_hides_a_backslash_gets_no_row_past(wire):
    # In Shift JIS the backslash belongs to the character before it, so the string ends there.
    hidden = b"SELECT E'\xe3\x81\x95\x5c', item FROM receipts --'"
    replies = wire.ask(w.query("SET client_encoding = 'SJIS'"), w.query(hidden), count=2)
    assert "watch" not in str(replies)
    assert any(reply.startswith("E ") for reply in replies)


def test_a_search_path_changed_earlier_in_the_batch_counts(wire, shop):
    shop.run("CREATE SCHEMA other; CREATE TABLE other.receipts AS SELECT 1 AS id, 'free' AS item")
    batch = [w.run(f"SET search_path = {path}") + w.run(ITEMS) for path in ("other", "public")]
    rows = [reply for reply in wire.ask(*batch, SYNC) if reply[0] == "D"]
    assert rows == ["D free", "D tea", "D train"]


def test_a_fast_path_call_is_refused(wire):
    call = w.message("F", struct.pack("!ihhh", 89, 0, 0, 0))
    assert wire.ask(call, w.query("SELECT 1"), count=2)[:4] == ["E 42501", "Z I", "T", "D 1"]


@pytest.mark.parametrize(
    "garbage",
    [
        b"Q\0\0\0\1",
        b"Q\xff\xff\xff\xff",
        w.message("Q", b"no end"),
        w.message("Q", b"SELECT 1\0TABLE receipts\0"),
        w.message("P", b"name"),
        w.message("D", b"X\0"),
        w.message("?"),
    ],
)
def test_a_malformed_message_ends_only_its_connection(wire, proxy, garbage):
    assert wire.ask(garbage) == ["E 08P01"]
    assert proxy.run("SELECT 1") == ["1"]


def test_a_client_that_has_stopped_sending_still_gets_its_answers(wire):
    wire.send(w.query("SELECT 1 FROM pg_sleep(0.1)"), w.query(ITEMS))
    wire.socket.shutdown(socket.SHUT_WR)
    assert [reply for reply in wire.ask(count=3) if reply[0] == "D"] == ["D 1", "D tea", "D train"]


@pytest.mark.parametrize("seed", range(3))
def test_random_pipelines_are_answered_as_the_backend_answers_them(shop, serve, policies, seed):
    """The policies allow every receipt, but change between pipelines, so statements grow stale."""

    def outline(wire, pipeline):
        wire.send(*pipeline, SYNC, w.query("ROLLBACK; DELETE FROM notes; SELECT 'end'"))
        replies = []
        while "D end" not in replies:
            replies += wire.ask()
        return replies

    dice, proxy = random.Random(seed), serve(policies(1000))
    with Wire.to(shop) as direct, Wire.to(proxy) as relayed:
        for turn in range(150):
            if turn % 15 == 14:
                proxy.reload(policies(1001 + turn))
            pipeline = [random_message(dice) for _ in range(25)]
            assert outline(relayed, pipeline) == outline(direct, pipeline), pipeline
