"""pgweir.has_read(): every route leaves a mark, and each task sees the marks that it should."""

import json
import time

import pytest

from harness import tokens
from harness.history import QUIET, READ, REPLY, as_task, forget, is_marked, quiet, set_task
from harness.pgbouncer import pgbouncer
from harness.proxy import StartError
from harness.system import wait_for
from harness.wire import COPY_DONE, SYNC, Wire, bind, execute, message, parse, query, run

EXTRAS = """
CREATE VIEW vault AS SELECT * FROM secrets;
CREATE VIEW deep AS SELECT 1 AS one WHERE EXISTS (SELECT FROM vault);
CREATE TABLE more_secrets () INHERITS (secrets);
CREATE MATERIALIZED VIEW copied AS SELECT * FROM secrets;
CREATE MATERIALIZED VIEW listed AS SELECT * FROM vault;
CREATE FUNCTION peek() RETURNS text LANGUAGE sql AS 'SELECT min(value) FROM secrets';
CREATE FUNCTION trusted() RETURNS text LANGUAGE plpgsql
    AS 'BEGIN RETURN (SELECT min(value) FROM vault); END';
CREATE VIEW calling AS SELECT trusted();
CREATE MATERIALIZED VIEW called AS SELECT trusted();
CREATE FUNCTION by_view() RETURNS text LANGUAGE plpgsql AS 'BEGIN RETURN (TABLE calling); END';
CREATE FUNCTION by_update() RETURNS text LANGUAGE sql
    AS 'UPDATE ONLY public.secrets SET id = id RETURNING value';
CREATE FUNCTION by_delete() RETURNS text LANGUAGE sql
    AS 'DELETE FROM secrets WHERE id = 3 RETURNING value';
CREATE FUNCTION by_upsert() RETURNS text LANGUAGE sql
    AS 'INSERT INTO secrets (id) VALUES (1) ON CONFLICT (id) DO UPDATE SET id = 1 RETURNING value';
CREATE FUNCTION by_insert() RETURNS void LANGUAGE sql AS 'INSERT INTO secrets VALUES (11)';
GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader;
"""
READS = [
    READ,
    "TABLE public.secrets",
    "SELECT 1 FROM vault WHERE false",
    "SELECT * FROM deep",
    "SELECT * FROM more_secrets",
    "SELECT * FROM listed",
    "SELECT trusted()",
    "PREPARE p (text) AS SELECT $1; EXECUTE p (trusted())",
    "TABLE called",
    "SELECT by_view()",
    "SELECT by_update()",
    "SELECT by_delete()",
    "SELECT by_upsert()",
    "COPY secrets TO STDOUT",
    "SELECT value::int FROM secrets",
    "BEGIN; DECLARE c CURSOR FOR TABLE secrets; ROLLBACK",
    "PREPARE p AS TABLE secrets; EXECUTE p",
    "CREATE TEMP TABLE t AS TABLE secrets",
    "INSERT INTO secrets VALUES (9, 'x') RETURNING id",
    "INSERT INTO secrets VALUES (1, 'x') ON CONFLICT DO NOTHING",
    "DELETE FROM secrets WHERE value = 'guess'",
    "UPDATE notes SET id = 1 WHERE EXISTS (SELECT FROM secrets)",
    "MERGE INTO notes USING secrets ON false WHEN MATCHED THEN DELETE",
]
NO_READS = [
    "SELECT * FROM orders",
    "SELECT by_insert()",
    "INSERT INTO secrets VALUES (10, 'x')",
    "PREPARE p AS TABLE secrets",
    "WITH secrets AS (SELECT 1) SELECT * FROM secrets",
    "CREATE TEMP TABLE secrets (id int); SELECT * FROM secrets",
]
REFUSED = [
    "SELECT peek()",
    "SELECT * FROM copied",
    "CREATE VIEW mine AS TABLE secrets",
    "CREATE TEMP TABLE mine (value text DEFAULT trusted())",
    "ALTER TABLE secrets RENAME TO other",
    "ALTER VIEW vault RENAME TO other",
    "CREATE TABLE heir () INHERITS (secrets)",
    "TRUNCATE secrets",
    "SELECT set_config('my.value', value, false) FROM secrets",
    "EXPLAIN ANALYZE TABLE secrets",
    "PREPARE p AS TABLE secrets; EXPLAIN ANALYZE EXECUTE p",
]


@pytest.mark.parametrize("user", ["agent", "reader"])
def test_routes(desk, start, user):
    desk.run(EXTRAS)
    functions = "trusted, by_view, by_update, by_delete, by_upsert, by_insert"
    proxy = start(QUIET, "--allow-relations", "listed, called", "--allow-functions", functions)
    proxy.user = user
    for sql in READS + NO_READS + REFUSED:
        client = as_task(proxy, sql)
        reply = client.send(sql)
        assert reply.denied == (sql in REFUSED), (sql, reply.message)
        assert "k-1" not in reply.message
        assert is_marked(as_task(proxy, sql)) == (sql in READS), sql
        proxy.disconnect()


def test_a_partition_stands_for_its_parents_but_not_its_siblings(desk, start):
    desk.run(
        "CREATE TABLE whole (k int) PARTITION BY LIST (k);"
        "CREATE TABLE one PARTITION OF whole FOR VALUES IN (1);"
        "CREATE TABLE two PARTITION OF whole FOR VALUES IN (2)"
    )
    proxy = start(quiet("one"))
    for table, marks in {"whole": True, "one": True, "two": False}.items():
        client = as_task(proxy, table)
        client.run(f"TABLE {table}")
        assert is_marked(client) == marks, table


def test_who_sees_a_mark(start, state):
    proxy = start(QUIET, "--state", state)
    long = "x" * 3000
    as_task(proxy, "a").run(READ)
    as_task(proxy, long + "a").run(READ)
    tasks = ("a", "b", long + "a", long + "b")
    assert [is_marked(as_task(proxy, task)) for task in tasks] == [True, False, True, False]
    assert is_marked(proxy.client())
    assert not is_marked(proxy.client("reader"))
    proxy.run(READ)
    assert is_marked(as_task(proxy, "b"))


def test_forget_clears_a_task_or_a_login(start, state):
    proxy = start(QUIET, "--state", state)
    a, b, other = as_task(proxy, "a"), as_task(proxy, "b"), proxy.client("reader")
    for client in (a, b, other):
        client.run(READ)
    assert "forgot" in forget(state, "agent", "a")
    assert [is_marked(client) for client in (a, b, other)] == [False, True, True]
    forget(state)
    assert [is_marked(client) for client in (a, b, other)] == [False, False, True]
    assert "no history" in forget(state)


def test_a_read_after_forget_is_marked_although_it_is_repeated(start, state):
    client = start(QUIET, "--state", state).client()
    for _ in range(2):
        for _ in range(5):
            client.run(READ)
        forget(state)
        assert not is_marked(client)
        client.run(READ)
        assert is_marked(client)


def test_a_mark_lasts_for_the_interval_after_the_last_read(start):
    client = start(quiet(interval="1 second")).client()
    until = time.monotonic() + 1.2
    while (last := time.monotonic()) < until:
        client.run(READ)
    wait_for(lambda: not is_marked(client), "the mark to age")
    assert time.monotonic() - last >= 1


def test_a_slow_read_is_marked_again(start):
    client = start(quiet(interval="500 ms")).client()
    began = time.monotonic()
    client.run("SELECT value, pg_sleep(0.7) FROM secrets WHERE id = 1")
    wait_for(lambda: not is_marked(client), "the mark to age")
    assert time.monotonic() - began >= 1.2


def test_a_fetch_is_a_read_of_whoever_fetches(start):
    proxy = start(QUIET)
    client = as_task(proxy, "a")
    client.run("DECLARE c CURSOR WITH HOLD FOR TABLE secrets")
    client.run(set_task("b"))
    assert not is_marked(client)
    client.run("FETCH c")
    assert is_marked(client)
    client.run(f"CLOSE c; DECLARE c CURSOR WITH HOLD FOR TABLE orders; {set_task('c')}")
    client.run("FETCH c")
    assert not is_marked(client)


def test_portals_and_cursors_stand_in_for_each_other(start):
    proxy = start(QUIET)
    with Wire.to(proxy) as wire:
        wire.ask(query(f"{set_task('a')}; BEGIN"))
        wire.ask(parse(READ), bind(portal="p"), SYNC)
        assert not is_marked(as_task(proxy, "a"))
        assert "D k-1" in wire.ask(query("FETCH p"))
        assert is_marked(as_task(proxy, "a"))

        wire.ask(query(f"DECLARE c CURSOR FOR {READ}; {set_task('b')}"))
        assert "D k-1" in wire.ask(execute("c", 1), SYNC)
        assert is_marked(as_task(proxy, "b"))

        wire.ask(parse(REPLY + " RETURNING 1"), bind(portal="w"), SYNC)
        assert wire.ask(query("FETCH w")) == ["E 42501", "Z E"]


def test_statements_of_one_message_see_only_those_before_them(start):
    with Wire.to(start(QUIET)) as wire:
        replies = wire.ask(query(f"{REPLY}; SELECT 1 FROM secrets LIMIT 0; {REPLY}"))
    assert replies == ["C INSERT 0 1", "T", "C SELECT 0", "E 42501", "Z I"]


def test_a_message_may_change_its_task(start):
    proxy = start(QUIET)
    proxy.run(f"{set_task('a')}; {READ}; {set_task('b')}; {REPLY}")
    assert [is_marked(as_task(proxy, task)) for task in "ab"] == [True, False]


def test_history_is_read_at_execute(start):
    with Wire.to(start(QUIET)) as wire:
        replies = wire.ask(parse(REPLY), bind(portal="w"), run(READ), execute("w"), SYNC)
    assert replies[-3:] == ["C SELECT 3", "E 42501", "Z I"]


def test_a_portal_cannot_keep_old_answers(desk, start):
    with Wire.to(start(QUIET)) as wire:
        wire.ask(query("BEGIN"))
        wire.ask(parse(REPLY), bind(portal="w"), SYNC)
        wire.ask(query("SAVEPOINT s; SELECT 1 / 0"))
        assert wire.ask(execute("w"), SYNC) == ["E 25P02", "Z E"]
        wire.ask(query(f"ROLLBACK TO s; {READ}"))
        assert wire.ask(execute("w"), SYNC) == ["E 42501", "Z E"]


@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize("reads", [False, True])
def test_a_copy_is_judged_again_when_it_ends(desk, start, reads, extended):
    proxy, copy = start(QUIET, "--audit-log", "-"), "COPY replies FROM STDIN"
    with Wire.to(proxy) as wire:
        wire.ask(run(copy) + SYNC if extended else query(copy), until="G")
        if reads:
            proxy.run(READ)
        wire.send(message("d", b"k-1\n"), COPY_DONE, SYNC * extended)
        first = wire.until("Z")[0]
        assert ('by policy "quiet"' in first.fields["M"]) if reads else str(first) == "C COPY 1"
        assert wire.ask(query("SELECT 1"))[-1] == "Z I"
    assert desk.run("TABLE replies") == ["k-1"] * (not reads)
    proxy.wait_for_log('"stopped"' if reads else '"enforced"')


def test_explain_says_what_a_statement_adds(start):
    proxy, sql = start(), "DELETE FROM orders USING secrets"
    plain = proxy.command("explain", sql).stdout
    assert "marks a read of: public.secrets\ncounts its rows for: public.orders" in plain
    shown = json.loads(proxy.command("explain", "--json", sql).stdout)
    assert (shown["marks"], shown["counts"]) == (["public.secrets"], ["public.orders"])


def test_a_template_may_vary_the_relation_and_the_interval(start):
    proxy = start(
        "SINK replies CONSTRAINT NOT pgweir.has_read({t}, {span}) ON FAIL KILL"
        " INSTANCES (t, span) VALUES ('secrets', '1 day'), ('orders', '1 hour')"
    )
    for table, marks in {"secrets": True, "orders": True, "notes": False}.items():
        client = as_task(proxy, table)
        client.run(f"TABLE {table}")
        assert is_marked(client) == marks, table


def test_an_expired_token_names_no_task(start):
    client = start(QUIET).client()
    client.run(f"SET pgweir.token = '{tokens.sign({'task': 'a', 'exp': int(time.time()) + 2})}'")
    assert wait_for(lambda: client.send(READ).error, "the token to expire") == "28000"
    assert client.run("SELECT count(*) FROM orders") == ["1000"]


def test_marks_follow_a_table_that_is_made_again(desk, start):
    proxy = start(QUIET, "--catalog-interval", "20ms")
    desk.run("ALTER TABLE secrets RENAME TO moved")
    assert proxy.send("TABLE moved").error == "refused"
    desk.run("DROP TABLE moved; CREATE TABLE secrets (value text)")
    wait_for(lambda: not proxy.send(REPLY).error, "the policy to fit again")
    proxy.run(READ)
    assert is_marked(proxy)


def test_a_policy_with_history_opens_no_dimension(start):
    known = "SINK notes DIMENSION replies r CONSTRAINT r.body = notes.id::text ON FAIL KILL;"
    assert start(QUIET + known).send(REPLY).error == "refused"


def test_behind_a_pooler(desk, start):
    with pgbouncer(desk, "transaction") as pooler:
        client = start(backend=pooler).client()
        for _ in range(3):
            client.run(REPLY, [])
        client.run(READ, [])
        assert client.send(REPLY, []).error == "stopped"
        client.run("DELETE FROM orders WHERE id = 1; DELETE FROM orders WHERE id = 2")
        assert client.send("DELETE FROM orders WHERE id < $1", [5]).error == "stopped"


def test_an_observed_policy_sees_marks_and_stops_nothing(start):
    proxy = start(QUIET.replace("quiet", "quiet OBSERVE"), "--audit-log", "-")
    proxy.run(REPLY)
    proxy.wait_for_log('"quiet":"passed"')
    proxy.run(READ)
    proxy.run(REPLY)
    proxy.wait_for_log('"quiet":"violated"')


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("'secret', '1 day'", r'test.pgn:1:\d+: relation "secret" does not exist.*"secrets"'),
        ("'a.b.c', '1 day'", "not the name of a relation"),
        ("'pg_class', '1 day'", "no history is kept"),
        ("'secrets', 'soon'", "not an interval"),
        ("'secrets', '0 s'", "not an interval"),
        ("'secrets', '-1 day'", "not an interval"),
        ("'secrets'", "takes 2 quoted strings"),
        ("replies.body, '1 day'", "takes 2 quoted strings"),
    ],
)
def test_mistakes_fail_the_load(start, arguments, says):
    with pytest.raises(StartError, match=says):
        start(f"SINK replies CONSTRAINT NOT pgweir.has_read({arguments}) ON FAIL KILL")
