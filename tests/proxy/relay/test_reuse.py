"""A repeated point query runs through a statement that the backend keeps, and does so unnoticed."""

import socket

import pytest
from psycopg.types.numeric import Int8

from harness import wire as w
from harness.pgbouncer import pgbouncer
from harness.system import wait_for
from harness.wire import SYNC, Wire

KEPT = "FROM pg_prepared_statements WHERE statement LIKE '%\"receipts\"%'"
LOOKUP = "SELECT item FROM receipts WHERE id = {}"
STILL = "--catalog-interval", "1h"
ENOUGH = 15  # runs, for the backend to settle on one plan


def kept(client):
    return int(client.run(f"SELECT count(*) {KEPT}")[0])


def runs(client):
    return int(client.run(f"SELECT coalesce(sum(generic_plans + custom_plans), 0) {KEPT}")[0])


@pytest.fixture(params=["simple", "parameter", "literal"])
def look_up(request):
    """look_up(client, key, template) sends a point query in one of the three ways."""

    def send(client, key, template=LOOKUP):
        if request.param == "parameter":
            return client.send(template.format("$1"), [key])
        literal = "'" + key.replace("'", "''") + "'" if isinstance(key, str) else key
        return client.send(template.format(literal), None if request.param == "simple" else [])

    return send


@pytest.fixture
def proxy(shop, serve, policies):
    shop.run("GRANT SELECT ON receipts TO reader")
    return serve(policies(), *STILL)


@pytest.fixture
def client(proxy, look_up):
    """An ordinary role's session, in which the backend keeps LOOKUP."""
    client = proxy.client("reader")
    for _ in range(ENOUGH):
        assert look_up(client, 1).rows == ["tea"]
    assert kept(client) == 1
    return client


def test_the_backend_plans_once_for_all_keys(client, look_up):
    before = runs(client)
    assert [look_up(client, key).rows for key in (2, 3, 4, 1)] == [["train"], [], [], ["tea"]]
    assert runs(client) == before + 4
    assert client.run(f"SELECT generic_plans > 4 {KEPT}") == ["t"]


def test_each_kind_of_literal_keeps_its_meaning(proxy, shop):
    shop.run("UPDATE receipts SET item = 'it''s é' WHERE id = 2")
    client = proxy.client()
    template = "SELECT {} AS n, item FROM receipts WHERE id = {} AND item <> {} LIMIT {}; --{}"
    for turn in range(ENOUGH):
        for filling in [
            (turn, 2, "'it''s'", 1),
            (7, 2, "'it''s é'", 1),
            (7, 1, "'é'", turn % 2),
            (5000000000 + turn, "2.0", "''", 9),
            (f"1.{turn}0", "-1", "'NULL'", 1),
            (f"1.{turn}0", "1", "'NULL'", 1),
        ]:
            sql = template.format(*filling, turn)
            relayed, direct = client.send(sql), shop.send(sql)
            assert (relayed.rows, relayed.types, relayed.tag) == (
                direct.rows,
                direct.types,
                direct.tag,
            )
    assert kept(client) == 5


def test_literals_go_after_binary_parameters(proxy):
    connection = proxy.connect()
    connection.prepare_threshold = None
    sql = "SELECT cost FROM receipts WHERE id = %b AND item = '{}'"
    for key, item, rows in [(1, "tea", [(3,)]), (2, "train", [(80,)]), (2, "tea", [])] * 4:
        assert connection.execute(sql.format(item), [key], binary=True).fetchall() == rows
    assert connection.execute(f"SELECT count(*) {KEPT}").fetchall() == [(1,)]


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT item FROM receipts WHERE cost = 3",
        "SELECT item FROM receipts WHERE id < 2",
        "SELECT item FROM receipts WHERE id = 1 OR cost = 3",
        "SELECT item FROM receipts WHERE id = 1 AND item <> E'\\n'",
        "SELECT item FROM receipts WHERE id = 1 AND bought < 'now'",
        "BEGIN; SELECT item FROM receipts WHERE id = 1",
    ],
)
def test_other_statements_are_planned_each_time(shop, serve, policies, sql):
    shop.run("ALTER TABLE receipts ADD bought timestamp DEFAULT '2020-01-01'")
    client = serve(policies(), *STILL).client()
    *opening, sql = sql.split("; ")
    for each in opening:
        client.run(each)
    for _ in range(ENOUGH):
        assert client.run(sql) == ["tea"]
    assert kept(client) == 0


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ("ALTER TABLE receipts ALTER item TYPE varchar(9)", 1),
        (
            "ALTER TABLE receipts ALTER id TYPE bigint; UPDATE receipts SET id = id + 5e9",
            "5000000001",
        ),
        ("ALTER TABLE receipts ALTER id TYPE text", "1"),
    ],
)
def test_a_change_that_the_proxy_has_not_seen_is_no_error(proxy, shop, look_up, change, key):
    client = proxy.client("reader")
    for _ in range(ENOUGH):
        look_up(client, type(key)(2))
    assert kept(client) == 1
    shop.run(change)
    direct = look_up(shop, key)
    assert direct.rows == ["tea"]
    for _ in range(2):
        reply = look_up(client, key)
        assert (reply.error, reply.rows, reply.types) == ("", direct.rows, direct.types)


@pytest.mark.parametrize("cause", ["", "REVOKE ALL ON receipts FROM reader", "DROP TABLE receipts"])
def test_an_error_is_that_of_the_plain_statement(proxy, shop, look_up, cause):
    client, fresh = proxy.client("reader"), proxy.client("reader")
    for each in [fresh] + [client] * ENOUGH:
        look_up(each, "1")
    assert (kept(client), kept(fresh)) == (1, 0)
    shop.run(cause)
    key = "1" if cause else "one"
    reply = look_up(client, key)
    assert reply.error
    assert reply == look_up(fresh, key)


@pytest.mark.parametrize("sql", ["DEALLOCATE ALL", "DISCARD ALL", "DISCARD PLANS"])
def test_it_is_kept_anew_after_the_session_is_cleared(postgres, client, look_up, sql):
    logged = len(postgres.log)
    client.run(sql)
    for _ in range(ENOUGH):
        assert look_up(client, 2).rows == ["train"]
    assert kept(client) == 1
    assert "does not exist" not in postgres.log[logged:]


def test_it_follows_a_reload(proxy, policies, client, look_up):
    proxy.reload(policies(50))
    assert [look_up(client, 2).rows for _ in range(ENOUGH)] == [[]] * ENOUGH


def test_it_follows_the_search_path_and_temporary_tables(shop, serve, policies, look_up):
    shop.run("CREATE SCHEMA other; CREATE TABLE other.receipts AS SELECT 1 id, 'other' item")
    client = serve(policies(), *STILL).client()
    for sql, item in [
        ("", "tea"),
        ("SET search_path = other", "other"),
        ("RESET search_path", "tea"),
        ("CREATE TEMP TABLE receipts AS SELECT 1 id, 'own' item", "own"),
    ]:
        client.run(sql)
        assert [look_up(client, 1).rows for _ in range(ENOUGH)] == [[item]] * ENOUGH


def test_it_follows_the_role(shop, serve, policies, look_up):
    """The backend checks the right to use a schema only when it parses."""
    shop.run("GRANT SELECT ON receipts TO reader; REVOKE ALL ON SCHEMA public FROM PUBLIC, reader")
    client, sql = serve(policies(), *STILL).client(), LOOKUP.replace("FROM ", "FROM public.")
    client.run("SET search_path = ''")
    for _ in range(ENOUGH):
        assert look_up(client, 1, sql).rows == ["tea"]
    client.run("SET ROLE reader")
    assert look_up(client, 1, sql).error == "42501"


@pytest.mark.parametrize(
    ("fits", "overflows"), [("f = 1.0", "f = 1e400"), ("o = 4000000000", "o = 5000000000")]
)
def test_a_number_that_does_not_convert_fails_whatever_the_rows(db, serve, fits, overflows):
    """As a parameter it would be converted for each row, and so tell what a hidden one holds."""
    db.run("CREATE TABLE t (id int PRIMARY KEY, f float8, o oid, secret int)")
    db.run("INSERT INTO t VALUES (1, 1, 1, 1), (2, 1, 1, 42)")
    shown = " OR ".join(f"t.secret = {n}" for n in range(9))
    client = serve(f"SOURCE t CONSTRAINT {shown} ON FAIL HIDE", *STILL).client()
    sql = "SELECT id FROM t WHERE id = {} AND secret = {} AND {}"
    for _ in range(ENOUGH):
        client.run(sql.format(1, 1, fits))
    for guess in (41, 42):
        assert client.send(sql.format(2, guess, overflows)).error == "22003"


@pytest.mark.parametrize(
    ("condition", "value", "is_kept"),
    [
        ("id = %s::int", 1, True),
        ("id = %s::bigint", "1", True),
        ("id = 1 AND item = %s::varchar", "tea", True),
        ("id = 1 AND item = %s::varchar(3)", "tea", False),
        ("id = %s::int", Int8(1), False),
    ],
)
def test_a_cast_is_kept_only_if_it_cannot_fail(proxy, condition, value, is_kept):
    connection = proxy.connect()
    connection.prepare_threshold = None
    for _ in range(ENOUGH):
        rows = connection.execute(f"SELECT item FROM receipts WHERE {condition}", [value])
        assert rows.fetchall() == [("tea",)]
    assert connection.execute(f"SELECT count(*) {KEPT}").fetchall() == [(is_kept,)]


def test_a_kill_is_still_the_policys_error(proxy, look_up):
    client, sql = proxy.client(), "SELECT word FROM secrets WHERE id = {}"
    first = look_up(client, 2, sql)
    assert first.error == "stopped"
    for _ in range(ENOUGH):
        assert look_up(client, 1, sql).rows == ["open"]
    assert client.run("SELECT count(*) FROM pg_prepared_statements") == ["1"]
    assert look_up(client, 2, sql) == first


def test_a_timeout_is_not_tried_again(postgres, shop, client, look_up):
    client.run("SET lock_timeout = 20")
    with shop.client() as locker:
        locker.run("BEGIN; LOCK receipts")
        logged = len(postgres.log)
        assert look_up(client, 1).error == "55P03"
        assert postgres.log[logged:].count("lock timeout") == 1
    client.run("RESET lock_timeout")
    assert look_up(client, 1).rows == ["tea"]


def test_notices_do_not_disturb_a_second_try(shop, serve, policies, look_up):
    shop.run(f'ALTER DATABASE "{shop.name}" SET log_duration = on')
    shop.run(f'ALTER DATABASE "{shop.name}" SET client_min_messages = log')
    client = serve(policies(), *STILL).client()
    for key in ["1"] * 5 + ["one", "2"]:
        assert look_up(client, key).error == ("22P02" if key == "one" else "")


BATCH = w.parse(LOOKUP.format("$1")), w.bind(values=["1"]), w.execute(), SYNC
ANSWER = ["1", "2", "D tea", "C SELECT 1", "Z I"]


@pytest.fixture
def wire(proxy):
    with Wire.to(proxy) as wire:
        assert [wire.ask(*BATCH) for _ in range(ENOUGH)] == [ANSWER] * ENOUGH
        yield wire


def test_the_unnamed_statement_can_be_bound_again(wire):
    wire.ask(w.parse("SELECT 'older'"), w.bind(), SYNC)
    assert wire.ask(*BATCH) == ANSWER
    assert wire.ask(w.bind(values=["2"]), w.execute(), SYNC)[1] == "D train"


def test_earlier_work_of_the_batch_is_not_lost(wire, shop):
    shop.run("ALTER TABLE receipts ALTER item TYPE varchar(9)")
    wire.ask(w.run("INSERT INTO notes VALUES (1)"), w.FLUSH, until="C")
    assert wire.ask(*BATCH) == ANSWER
    assert shop.run("SELECT id FROM notes") == ["1"]


@pytest.mark.parametrize("sends_more", [True, False])
def test_what_follows_waits_for_a_second_try(wire, shop, sends_more):
    with shop.client() as locker:
        locker.run("BEGIN; ALTER TABLE receipts ALTER item TYPE varchar(9)")
        wire.send(*BATCH)
        wait_for(lambda: shop.run("SELECT FROM pg_locks WHERE NOT granted"), "the Bind to wait")
        if sends_more:
            wire.send(w.query("SELECT 2"))
        wire.socket.shutdown(socket.SHUT_WR)
        locker.run("COMMIT")
    more = ["T", "D 2", "C SELECT 1", "Z I"] if sends_more else []
    assert wire.ask(count=2) == ANSWER + more


def test_a_connection_keeps_a_bounded_number(proxy):
    client = proxy.client()
    for shape in range(40):
        for _ in range(7):
            assert client.run(f"SELECT item AS c{shape} FROM receipts WHERE id = 1") == ["tea"]
    assert kept(client) == 32


def test_none_is_kept_behind_a_pooler(shop, serve, policies, look_up):
    with pgbouncer(shop, "transaction") as pooler:
        proxy = serve(policies(), backend=pooler)
        client = proxy.client()
        assert [look_up(client, 1).rows for _ in range(ENOUGH)] == [["tea"]] * ENOUGH
        assert kept(client) == 0
        proxy.stop()


def test_the_setting_turns_it_off(shop, serve, policies, look_up):
    client = serve(policies(), ini="[pgweir]\nreuse_plans = off").client()
    assert [look_up(client, 1).rows for _ in range(ENOUGH)] == [["tea"]] * ENOUGH
    assert kept(client) == 0
