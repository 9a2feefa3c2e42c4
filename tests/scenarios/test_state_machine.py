"""The paper's state machine, from one connection and from several that race."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import machine
from harness.system import wait_for

pytestmark = pytest.mark.bulk

# A trigger sees the row version that an update really replaced.
HISTORY = """
CREATE TABLE history (step text);
CREATE FUNCTION record() RETURNS trigger LANGUAGE plpgsql AS
    $$ BEGIN INSERT INTO history VALUES (OLD.state || NEW.state); RETURN NULL; END $$;
CREATE TRIGGER record AFTER UPDATE ON t FOR EACH ROW EXECUTE FUNCTION record();
"""
FORMS = {
    "update": "UPDATE t SET state = '{state}' WHERE id = {item}",
    "update from": "UPDATE t SET state = v.state FROM (VALUES ({item}, '{state}')) v(id, state) WHERE t.id = v.id",
    "picked by a subquery": "UPDATE t SET state = '{state}' WHERE id IN (SELECT id FROM t WHERE id = {item})",
    "merge": "MERGE INTO t USING (VALUES ({item})) v(id) ON t.id = v.id WHEN MATCHED THEN UPDATE SET state = '{state}'",
    "upsert": "INSERT INTO t VALUES ({item}, '{state}') ON CONFLICT (id) DO UPDATE SET state = excluded.state",
}


@pytest.mark.parametrize("protocol", ["simple", "extended"])
def test_admits_every_valid_transition_and_no_other(db, serve, protocol):
    db.run(machine.schema(1000))
    client, updates = serve(machine.POLICY).client(), machine.workload()
    assert sum(not update.valid for update in updates) == 300
    for update in updates:
        if protocol == "simple":
            reply = client.send(update.sql)
        else:
            reply = client.send("UPDATE t SET state = $2 WHERE id = $1", update[:2])
        assert reply.tag == f"UPDATE {int(update.valid)}", (update, reply)
    states = dict.fromkeys(range(1, 1001), "A") | {u.item: u.state for u in updates if u.valid}
    assert db.run("SELECT * FROM t ORDER BY id") == [f"{i}|{state}" for i, state in states.items()]


STATES = ["A", "B", "C", "b", "B ", "é", ""]
COLUMNS = ["text", "varchar", "varchar(2)", "char(2)", "bpchar", "text COLLATE blind"]
CONSTRAINTS = [
    "t1.id = t2.id AND t2.state <> 'C'",
    "t2.state NOT IN ('A', 'é') OR t1.state = 'B'",
    "CASE WHEN t1.state = 'B' THEN t2.state = 'A' WHEN t1.state = 'b' THEN t2.state IN ('A', 'B')"
    " WHEN t1.state = 'B' THEN true END",
    "CASE WHEN t1.state = 'A' THEN t2.state = 'B' ELSE true END",
    "CASE WHEN t1.state = 'B' THEN false WHEN t1.state = 'b' THEN true END",
    "t2.state IN ('B ', 'A') AND t2.state <> 'B'",
    "NOT CASE WHEN t1.state = 'A' THEN t2.state = 'B' END",
]


@pytest.mark.parametrize("column", COLUMNS)
@pytest.mark.parametrize("constraint", CONSTRAINTS, ids=range(len(CONSTRAINTS)))
def test_a_written_string_is_compared_as_the_backend_would(db, serve, column, constraint):
    db.run(
        "CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);"
        f"CREATE TABLE t (id int, state {column}); INSERT INTO t SELECT id, state"
        f" FROM unnest(ARRAY[1, NULL]) id, unnest(ARRAY{STATES} || NULL::text) state;"
        "CREATE TABLE new (LIKE t)"
    )
    direct = db.client()
    client = serve(f"SOURCE t t1 SINK t t2 CONSTRAINT {constraint} ON FAIL REMOVE").client()
    # First all share a skeleton, and so the cache. Then each is rewritten for itself.
    for turn, state in enumerate(STATES * 3):
        padding = " " * turn if turn >= len(STATES) * 2 else ""
        direct.run(f"TRUNCATE new; INSERT INTO new VALUES (0, '{state}')")
        expected = direct.run(
            f"SELECT count(*) FROM t t1, LATERAL (SELECT t1.id, state FROM new) t2 WHERE {constraint}"
        )
        client.run("BEGIN")
        reply = client.send(f"UPDATE {padding}t SET state = '{state}'")
        assert reply.tag == f"UPDATE {expected[0]}", state
        client.run("ROLLBACK")


def test_a_null_key_in_a_child_table_equals_nothing(db, serve):
    db.run(
        machine.schema(1) + "CREATE TABLE child () INHERITS (t);"
        "ALTER TABLE child ALTER id DROP NOT NULL; INSERT INTO child VALUES (NULL, 'A')"
    )
    serve(machine.POLICY).run("UPDATE t SET state = 'B'")
    assert db.run("SELECT * FROM t ORDER BY id") == ["1|B", "NULL|A"]


def test_a_state_that_no_row_may_take_kills_only_if_a_row_is_written(db, serve):
    db.run("CREATE TABLE t (id int NOT NULL, state text); INSERT INTO t VALUES (1, 'A')")
    client = serve(
        "SOURCE t t1 SINK t t2 CONSTRAINT t1.id = t2.id AND t2.state <> 'Z' ON FAIL KILL"
    ).client()
    assert client.send("UPDATE t SET state = 'Z' WHERE id = 2").tag == "UPDATE 0"
    assert client.send("UPDATE t SET state = 'Z' WHERE id = 1").error == "stopped"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("first", "second"), ["CA", "AC"])
def test_an_update_that_waited_is_judged_on_the_new_row(db, serve, form, first, second):
    db.run(machine.schema(1) + "UPDATE t SET state = 'B';" + HISTORY)
    proxy = serve(machine.POLICY)
    winner, waiter = proxy.client(), proxy.client()
    winner.run(f"BEGIN; UPDATE t SET state = '{first}'")
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(waiter.send, FORMS[form].format(item=1, state=second))
        try:
            wait_for(
                lambda: reply.done() or db.run("SELECT 1 FROM pg_locks WHERE NOT granted"),
                "the wait",
            )
        finally:
            winner.run("COMMIT")
    assert reply.result().tag.endswith(" 0"), reply.result()
    assert db.run("SELECT step FROM history") == [f"B{first}"]


def test_an_update_of_a_keyless_table_waits_for_the_other_writer(db, serve):
    db.run("CREATE TABLE notes (n int, body text); INSERT INTO notes VALUES (1, '')")
    waiter, winner = serve("SINK notes CONSTRAINT notes.n > 0 ON FAIL KILL").client(), db.client()
    winner.run("BEGIN; UPDATE notes SET body = body || 'a'")
    with ThreadPoolExecutor(1) as pool:
        reply = pool.submit(waiter.send, "UPDATE notes SET body = body || 'b'")
        try:
            wait_for(lambda: db.run("SELECT 1 FROM pg_locks WHERE NOT granted"), "the wait")
        finally:
            winner.run("COMMIT")
    assert reply.result().tag == "UPDATE 1"
    assert db.run("SELECT body FROM notes") == ["ab"]


def test_eight_racing_connections_make_no_invalid_transition(db, serve):
    db.run(machine.schema(12) + HISTORY)
    proxy = serve(machine.POLICY)

    def race(seed, client):
        rng, written = random.Random(seed), 0
        for turn in range(240):
            # All work on one row at a time, and move on since C is a dead end.
            state = rng.choices("ABC", [10, 10, 1])[0]
            reply = client.send(
                rng.choice(list(FORMS.values())).format(item=turn // 20 + 1, state=state)
            )
            assert reply.message == ""
            written += int(reply.tag.split()[-1])
        return written

    with ThreadPoolExecutor(8) as pool:
        written = sum(pool.map(race, range(8), [proxy.client() for _ in range(8)]))
    steps = db.run("SELECT step FROM history")
    assert set(steps) == machine.TRANSITIONS
    assert len(steps) == written
