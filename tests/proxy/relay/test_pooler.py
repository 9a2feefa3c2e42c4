"""A pooler never changes a verdict: PgBouncer in both modes, behind the proxy and in front of it."""

import asyncio
import contextlib
import random

import asyncpg
import pytest

from harness import wire as w
from harness.pgbouncer import pgbouncer
from harness.pipelines import random_message
from harness.tap import tap
from harness.wire import SYNC, Wire

MAIL = """
CREATE TABLE mail (id int PRIMARY KEY, owner text, body text);
INSERT INTO mail VALUES (1, 'agent', 'a1'), (2, 'auditor', 'b2'), (3, 'agent', 'a3');
"""
OWN = "POLICY own SOURCE mail CONSTRAINT mail.owner = CURRENT_USER {} ON FAIL HIDE"
BODIES = "SELECT body FROM mail ORDER BY id"
ROWS = {"agent": ["a1", "a3"], "auditor": ["b2"]}
ARRANGEMENTS = [(side, mode) for side in ("behind", "front") for mode in ("session", "transaction")]


@pytest.fixture
def arrange(shop, serve):
    """arrange(side, mode) returns where clients connect, and the proxy.

    Behind the proxy, all logins share `size` server connections, so they are certain to meet.
    """
    shop.run(MAIL)
    with contextlib.ExitStack() as stack:

        def start(side="behind", mode="transaction", size=1):
            settings = f"default_pool_size = {size}\nserver_round_robin = {int(size > 1)}"
            if side == "front":
                proxy = serve(OWN.format(""))
                return stack.enter_context(pgbouncer(proxy, mode, settings)), proxy
            # The proxy's reader of the catalog shares the pool, and a transaction may wait for it.
            settings += "\nreserve_pool_size = 4\nreserve_pool_timeout = 0.2"
            pooler = stack.enter_context(pgbouncer(shop, mode, settings, server_user="postgres"))
            proxy = serve(OWN.format(""), backend=pooler)
            return proxy, proxy

        yield start


@pytest.fixture
def pair(arrange):
    """Two users' clients, which take turns on one server connection."""
    proxy, _ = arrange()
    return proxy.client("agent"), proxy.client("auditor")


@pytest.fixture
def undetected(shop, serve):
    """A proxy before a transaction pooler that tells the process id of its one server connection."""
    shop.run(MAIL)
    with pgbouncer(shop, "transaction", "default_pool_size = 1", "postgres") as pooler:
        (pid,) = pooler.run("SELECT pg_backend_pid()")
        with tap(pooler, pid=int(pid)) as disguised:
            yield serve(OWN.format(""), backend=disguised.endpoint)


def rows(replies):
    return [reply[2:] for reply in replies if reply[0] in "DE"]


@pytest.mark.parametrize(("side", "mode"), ARRANGEMENTS)
def test_psycopg_gets_each_users_rows_across_a_reload(arrange, side, mode):
    entry, proxy = arrange(side, mode)
    clients = {user: entry.connect(user) for user in ROWS}

    def read(user):
        return [body for (body,) in clients[user].execute(BODIES, prepare=True)]

    for _ in range(2):
        assert {user: read(user) for user in ROWS} == ROWS
    assert "reloaded" in proxy.reload(OWN.format("AND mail.id > 1"))
    assert [read("agent"), read("auditor"), read("agent")] == [["a3"], ["b2"], ["a3"]]


@pytest.mark.parametrize(("side", "mode"), ARRANGEMENTS)
def test_asyncpg_gets_each_users_rows_across_a_reload(arrange, side, mode):
    entry, proxy = arrange(side, mode)

    async def script():
        clients = [await asyncpg.connect(entry.url(user)) for user in ROWS]
        statements = [await client.prepare(BODIES, name="same") for client in clients]
        seen = [[row[0] for row in await each.fetch()] for each in statements]
        proxy.reload(OWN.format("AND mail.id > 1"))
        seen += [[row[0] for row in await each.fetch()] for each in statements]
        async with clients[0].transaction(isolation="serializable"):
            seen.append([row[0] async for row in statements[0].cursor(prefetch=1)])
        for client in clients:
            await client.close()
        return seen

    assert asyncio.run(script()) == [["a1", "a3"], ["b2"], ["a3"], ["b2"], ["a3"]]


def test_one_name_means_each_clients_own_statement(pair):
    agent, auditor = pair
    agent.run(f"PREPARE s AS {BODIES}")
    assert auditor.send("EXECUTE s").error == "26000"
    assert auditor.send("DEALLOCATE s").error == "26000"
    auditor.run(f"DEALLOCATE ALL; PREPARE s AS {BODIES}")
    assert [agent.run("EXECUTE s"), auditor.run("EXECUTE s", [])] == list(ROWS.values())
    duplicate = agent.send("PREPARE s AS SELECT 1")
    assert (duplicate.error, '"s"' in duplicate.message) == ("42P05", True)
    auditor.run("DEALLOCATE s")
    assert [auditor.send("EXECUTE s").error, agent.run("EXECUTE s")] == ["26000", ROWS["agent"]]


@pytest.mark.parametrize("name", ["", "s"])
def test_a_statement_is_not_replaced_by_a_client_that_bypasses_the_proxy(shop, serve, name):
    shop.run(MAIL)
    with pgbouncer(shop, "transaction", "default_pool_size = 1") as pooler:
        proxy = serve(OWN.format(""), backend=pooler)
        with Wire.to(proxy) as wire, Wire.to(pooler) as other:
            wire.ask(w.parse(BODIES, name), SYNC)
            assert other.ask(w.close("S", name), w.parse(BODIES, name), SYNC) == ["3", "1", "Z I"]
            assert rows(wire.ask(w.bind(name), w.execute(), SYNC)) == ROWS["agent"]


@pytest.mark.parametrize(
    ("leave", "look", "expected"),
    [
        (f"CREATE TEMP TABLE kept AS {BODIES}", "TABLE kept", "42P01"),
        (f"CREATE TEMP TABLE notes AS {BODIES}", "TABLE notes", []),
        ("CREATE TEMP VIEW notes AS SELECT 1", "TABLE notes", []),
        (f"DECLARE c CURSOR WITH HOLD FOR {BODIES}", "FETCH ALL c", "34000"),
        (f"DECLARE c CURSOR WITH HOLD FOR {BODIES}", "SELECT 1 FROM pg_cursors", []),
        (f"PREPARE s AS {BODIES}", "SELECT 1 FROM pg_prepared_statements WHERE name = 's'", []),
        ("SET search_path = pg_catalog", "TABLE notes", []),
        ("SET ROLE reader", "SHOW role", ["none"]),
        ("SET IntervalStyle = iso_8601", "SELECT interval '1 day'", ["1 day"]),
        ("LISTEN news", "SELECT pg_listening_channels()", []),
    ],
)
def test_nothing_that_a_client_leaves_reaches_the_next(pair, leave, look, expected):
    agent, auditor = pair
    assert auditor.run(BODIES) == ["b2"]
    agent.run(leave)
    reply = auditor.send(look)
    assert (reply.error or reply.rows) == expected


def test_a_held_cursor_is_not_another_clients_portal(arrange):
    proxy, _ = arrange()
    proxy.client("auditor").run(f"DECLARE c CURSOR WITH HOLD FOR {BODIES}")
    with Wire.to(proxy) as wire:
        assert wire.ask(w.execute("c"), SYNC) == ["E 34000", "Z I"]


def test_a_pipeline_of_transactions_may_change_server_connections(arrange):
    proxy, _ = arrange(size=2)
    first, second = proxy.client("auditor"), proxy.client("auditor")
    for sql in ("BEGIN", f"PREPARE s AS {BODIES}", "COMMIT"):
        first.run(sql)
        second.run(sql)
    with Wire.to(proxy) as wire:
        turn = w.bind("s") + w.execute() + w.run("SELECT pg_backend_pid()") + SYNC
        seen = rows(wire.ask(w.parse(BODIES, "s"), SYNC, turn * 4, count=5))
    assert [value for value in seen if not value.isdigit()] == ROWS["agent"] * 4
    assert len({value for value in seen if value.isdigit()}) > 1


def test_reported_settings_follow_their_client(arrange, shop):
    shop.run(f"ALTER DATABASE {shop.name} SET standard_conforming_strings = off")
    proxy, _ = arrange()
    agent = proxy.client("agent", application_name="it's \\ me", client_encoding="LATIN1")
    agent.run("SET TIME ZONE 'Asia/Tokyo'")
    proxy.client("auditor").run("SET TIME ZONE 'Europe/Oslo'")
    names = "TimeZone", "application_name", "client_encoding", "standard_conforming_strings"
    shown = agent.run("SELECT " + ", ".join(f"current_setting('{name}')" for name in names))
    assert shown == ["Asia/Tokyo|it's \\ me|LATIN1|on"]


def test_a_clients_search_path_does_not_change_what_a_policy_names(arrange, shop):
    shop.run("CREATE SCHEMA decoy; CREATE TABLE decoy.mail (LIKE mail)")
    proxy, _ = arrange()
    agent = proxy.client("agent")
    agent.run("SET search_path = decoy")
    assert "reloaded" in proxy.reload(OWN.format("AND mail.id > 1"))
    assert agent.run("SELECT body FROM public.mail") == ["a3"]
    assert agent.run("SHOW search_path") == ["decoy"]


def test_a_statement_that_waits_for_the_catalog_does_not_hold_the_pool(shop, serve, policies):
    with pgbouncer(shop, "transaction", "default_pool_size = 1", "postgres") as pooler:
        assert serve(policies(), backend=pooler).send("TABLE nosuch").error == "42P01"


def test_a_session_pool_keeps_the_whole_session(arrange):
    proxy, _ = arrange(mode="session")
    agent = proxy.client("agent")
    agent.run(f"CREATE TEMP TABLE kept AS {BODIES}; DECLARE c CURSOR WITH HOLD FOR {BODIES}")
    agent.run("SET work_mem = '7MB'; DEALLOCATE ALL")
    assert proxy.client("auditor").run(BODIES) == ["b2"]
    assert [agent.run("TABLE kept"), agent.run("FETCH ALL c")] == [ROWS["agent"]] * 2
    assert agent.run("SHOW work_mem") == ["7MB"]
    other = proxy.client("agent")
    other.run("CREATE TEMP TABLE kept AS SELECT 1")
    for sql in ("RESET ALL", "DEALLOCATE ALL") * 2:
        other.run(sql)
    assert other.run("TABLE kept") == ["1"]


def test_the_clients_statement_has_a_transaction_of_its_own(pair):
    for client in (*pair, pair[1]):
        client.run("VACUUM notes")
        client.run("VACUUM notes", [])
        client.run(f"BEGIN ISOLATION LEVEL SERIALIZABLE; {BODIES}; COMMIT")


def test_a_client_cannot_forge_the_mark_of_a_session(pair):
    agent, _ = pair
    for sql in ("SET pgweir.session = 'x'", 'PREPARE "pgweir x" AS SELECT'):
        assert agent.send(sql).error == "refused"
    assert b"reserved" in agent.conn.prepare(b"pgweir x", b"SELECT").error_message


@pytest.fixture
def wires(undetected):
    """A connection to that proxy for each user."""
    with Wire(undetected.port) as agent, Wire(undetected.port) as auditor:
        for wire, user in zip((agent, auditor), ROWS, strict=True):
            assert wire.ask(w.startup(user=user, database=undetected.name))[-1] == "Z I"
        yield agent, auditor


@pytest.mark.parametrize("name", ["s", ""])
@pytest.mark.parametrize("at_once", [False, True])
def test_names_do_not_meet_behind_a_pooler_that_is_not_detected(undetected, wires, name, at_once):
    def read():
        return [rows(wire.ask(w.bind(name), w.execute(), SYNC)) for wire in wires]

    for wire in wires:
        wire.ask(w.parse(BODIES, name), w.bind(name) * at_once, SYNC)
    assert read() == list(ROWS.values())
    assert "reloaded" in undetected.reload(OWN.format("AND mail.id > 1"))
    assert read() == read() == [["a3"], ["b2"]]


@pytest.mark.parametrize(
    "encode", [w.query, lambda sql: w.run(sql) + SYNC], ids=["simple", "extended"]
)
def test_names_in_sql_do_not_meet_behind_a_pooler_that_is_not_detected(wires, encode):
    agent, auditor = wires
    for wire, sql, expected in [
        (agent, f"PREPARE s AS {BODIES}", []),
        (auditor, "DEALLOCATE s", ["26000"]),
        (auditor, "EXECUTE s", ["26000"]),
        (auditor, f"PREPARE s AS {BODIES}", []),
        (agent, "EXECUTE s", ROWS["agent"]),
        (auditor, "EXECUTE s", ROWS["auditor"]),
        (auditor, "DEALLOCATE s", []),
        (agent, "EXECUTE s", ROWS["agent"]),
        (auditor, "DEALLOCATE ALL", []),
        (agent, "EXECUTE s", ["26000"]),
        (agent, "EXECUTE s", ROWS["agent"]),
    ]:
        assert rows(wire.ask(encode(sql))) == expected, sql


NAMING = [
    *("PREPARE s(int) AS SELECT $1", 'prepare/**/U&"\\0073"as select 2', "PREPARE s AS TABLE no"),
    *(
        "EXECUTE s",
        "EXECUTE s(1)",
        "EXECUTE S (22) -- c",
        "EXECUTE s(nosuch)",
        "EXECUTE s('é' + 1)",
    ),
    *("DEALLOCATE s", "DEALLOCATE PREPARE s;", "DEALLOCATE prepare", "DISCARD ALL"),
    *('PREPARE "é" AS SELECT 3; EXECUTE "é"; DEALLOCATE "é"; SELECT nosuch', "DEALLOCATE ALL"),
    "PREPARE t AS SELECT 4;; PREPARE t AS SELECT 5",
    "DEALLOCATE s; PREPARE s(int) AS SELECT $1; EXECUTE s(6)",
    "PREPARE prepare AS SELECT 7; SELECT 'x'; EXPLAIN (COSTS off) EXECUTE prepare",
    "PREPARE u AS SELECT 8; CREATE TEMP TABLE execute AS EXECUTE u WITH DATA; DROP TABLE execute",
]


def test_a_client_sees_its_own_names_in_errors(proxy, shop):
    def answer(wire, messages):
        wire.send(messages)
        replies = [reply for reply in wire.until("Z") if reply.kind in "DCE"]
        return [(str(r), *map(r.fields.get, "MP")) if r.kind == "E" else str(r) for r in replies]

    by_protocol = w.parse("SELECT $1::int", "s"), w.bind("s"), w.close("S", "s")
    choices = [
        *map(w.query, NAMING),
        *(each + SYNC for each in (*map(w.run, NAMING), *by_protocol)),
    ]
    dice = random.Random(0)
    with Wire.to(shop) as direct, Wire.to(proxy) as relayed:
        for messages in dice.choices(choices, k=600):
            assert answer(relayed, messages) == answer(direct, messages), messages


def test_a_parsed_execute_follows_its_target(undetected):
    with Wire.to(undetected) as wire:
        wire.ask(w.query(f"PREPARE s AS {BODIES}"), w.parse("EXECUTE s", "e"), SYNC, count=2)
        turn = w.bind("e") + w.execute() + SYNC
        assert rows(wire.ask(turn)) == ROWS["agent"]
        undetected.reload(OWN.format("AND mail.id > 1"))
        assert rows(wire.ask(turn)) == ["a3"]
        wire.ask(w.query("DEALLOCATE s; PREPARE s AS SELECT 'new' AS body"))
        assert rows(wire.ask(turn)) == ["new"]


@pytest.mark.parametrize("mode", ["session", "transaction"])
def test_a_server_connection_that_is_kept_costs_no_statement(shop, serve, mode):
    shop.run(MAIL)
    with (
        pgbouncer(shop, mode) as pooler,
        tap(pooler) as tapped,
        Wire.to(serve(OWN.format(""), backend=tapped.endpoint)) as wire,
    ):
        wire.ask(w.parse(BODIES, "s"), SYNC)
        sent = tapped.sent["agent"]
        for messages, expected in [
            (w.bind("s") + w.execute() + SYNC, "DBES"),
            (w.run(BODIES) + SYNC, "DPBES"),
            (w.query(BODIES), "DHQ"),
        ]:
            sent.clear()
            assert rows(wire.ask(messages)) == ROWS["agent"]
            assert "".join(sent) == expected


@pytest.mark.parametrize("ending", ["sync", "flush", "query"])
def test_a_batch_sent_to_anothers_session_runs_once_in_its_own(arrange, shop, ending):
    proxy, _ = arrange()
    other = proxy.client("auditor")
    insert = "INSERT INTO notes VALUES (1)"
    with Wire.to(proxy) as wire:
        wire.ask(w.parse(insert, "s"), SYNC)
        other.run("CREATE TEMP TABLE notes (id int)")
        wire.send(w.query(insert) if ending == "query" else w.bind("s") + w.execute())
        if ending == "flush":
            assert wire.ask(w.FLUSH, until="CE") == ["2", "C INSERT 0 1"]
        if ending != "query":
            wire.send(SYNC)
        assert wire.ask()[-1] == "Z I"
        assert other.run("SELECT count(*) FROM public.notes") == ["1"]


@pytest.mark.parametrize("seed", range(2))
def test_random_pipelines_are_answered_as_without_a_pooler(arrange, shop, seed):
    """Another client takes the server connection between any two pipelines."""

    def outline(wire, pipeline):
        end = "ROLLBACK; DISCARD TEMP; DELETE FROM notes; SELECT 'end'"
        wire.send(*pipeline, SYNC, w.query(end))
        replies = []
        while "D end" not in replies:
            replies += wire.ask()
        return replies

    dice, (proxy, _) = random.Random(seed), arrange()
    other = proxy.client("auditor")
    with Wire.to(shop) as direct, Wire.to(proxy) as relayed:
        for _ in range(80):
            other.run("DEALLOCATE ALL; PREPARE a AS SELECT 'other'; PREPARE b AS SELECT 'other'")
            pipeline = [random_message(dice) for _ in range(25)]
            assert outline(relayed, pipeline) == outline(direct, pipeline), pipeline
