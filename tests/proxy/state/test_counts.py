"""pgweir.rows_written(): exact counts, messages and pipelines, and writes at the same time."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.history import HOURLY, as_task, count, forget, hourly, meter, set_task
from harness.system import wait_for
from harness.wire import COPY_DONE, SYNC, Wire, bind, execute, message, parse, query, run

EXTRAS = """
CREATE VIEW cheap AS SELECT * FROM orders WHERE total < 900;
CREATE VIEW cheaper AS SELECT * FROM cheap;
CREATE VIEW answered AS SELECT * FROM replies WHERE EXISTS (SELECT FROM orders);
CREATE VIEW odd AS SELECT * FROM orders;
CREATE FUNCTION nothing() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
CREATE TRIGGER instead INSTEAD OF DELETE ON odd FOR EACH ROW EXECUTE FUNCTION nothing();
CREATE FUNCTION wipe() RETURNS void LANGUAGE sql AS 'DELETE FROM orders';
CREATE TABLE old_orders () INHERITS (orders);
GRANT ALL ON ALL TABLES IN SCHEMA public TO reader;
"""
COUNTED = {
    "INSERT INTO orders VALUES (2001, 1), (2002, 1)": 2,
    "INSERT INTO old_orders VALUES (3001, 1)": 1,
    "INSERT INTO orders VALUES (1, 1), (2003, 1) ON CONFLICT DO NOTHING": 1,
    "INSERT INTO orders VALUES (1, 1), (2004, 1) ON CONFLICT (id) DO UPDATE SET total = 1": 2,
    "UPDATE orders SET total = 0 WHERE id <= 7 RETURNING id": 7,
    "BEGIN; DELETE FROM orders WHERE id <= 5; ROLLBACK": 5,
    "DELETE FROM cheaper WHERE id IN (10, 11, 950)": 2,
    "MERGE INTO orders USING secrets s ON s.id = orders.id WHEN MATCHED THEN DELETE": 3,
    "COPY orders FROM STDIN": 2,
    "PREPARE p AS DELETE FROM orders WHERE id = $1; EXECUTE p (20); EXECUTE p (21)": 2,
    "PREPARE p AS DELETE FROM orders; EXPLAIN EXECUTE p": 0,
    "EXPLAIN DELETE FROM orders": 0,
    "INSERT INTO answered VALUES ('x')": 0,
    "INSERT INTO orders VALUES (5000, 1), (500, 1)": 0,
}
UNCOUNTABLE = [
    "WITH gone AS (DELETE FROM orders RETURNING id) SELECT count(*) FROM gone",
    "WITH gone AS (DELETE FROM orders) DELETE FROM orders WHERE false",
    "COPY (DELETE FROM orders RETURNING id) TO STDOUT",
    "EXPLAIN ANALYZE DELETE FROM orders",
    "PREPARE p AS DELETE FROM orders; EXPLAIN ANALYZE EXECUTE p",
    "SELECT wipe()",
    "DELETE FROM odd",
    "TRUNCATE orders",
    "ALTER TABLE orders RENAME TO other",
]


def delete(*ids):
    return "; ".join(f"DELETE FROM orders WHERE id = {each}" for each in ids)


def gone(desk):
    return 1000 - int(desk.run("SELECT count(*) FROM orders")[0])


@pytest.mark.parametrize("user", ["agent", "reader"])
def test_counts_are_exact_or_the_write_is_refused(desk, start, user):
    desk.run(EXTRAS)
    proxy = start(meter("orders"))
    proxy.user = user
    for sql in [*COUNTED, *UNCOUNTABLE]:
        client = as_task(proxy, sql)
        reply = client.send(sql, copy="4001\t1\n4002\t1\n")
        assert reply.denied == (sql in UNCOUNTABLE), (sql, reply.message)
        assert count(client) == COUNTED.get(sql, 0), sql
        client.close()
    assert count(proxy) == sum(COUNTED.values())


@pytest.mark.parametrize("resolution", ["REMOVE", "KILL", "HIDE"])
def test_a_write_that_is_rewritten_as_a_query_is_counted_or_refused(desk, start, resolution):
    policy = f"SOURCE secrets CONSTRAINT secrets.id < 3 ON FAIL {resolution}"
    client = start(meter("orders") + policy).client()
    returning = "RETURNING (SELECT value FROM secrets WHERE id = orders.id)"
    for sql in (
        f"PREPARE q AS DELETE FROM orders WHERE id < 3 {returning}; CREATE TABLE t AS EXECUTE q",
        f"DELETE FROM orders WHERE id <= 10 {returning}",
        f"DELETE FROM orders WHERE id BETWEEN 11 AND 20 {returning}",
    ):
        client.send(sql)
        assert count(client) == gone(desk), sql
    assert gone(desk) == {"REMOVE": 0, "KILL": 10, "HIDE": 20}[resolution]


def test_rows_that_a_policy_removes_are_not_counted(start):
    proxy = start(meter("orders") + "SINK orders CONSTRAINT orders.total < 3 ON FAIL REMOVE")
    assert proxy.send("UPDATE orders SET total = id").tag == "UPDATE 2"
    assert count(proxy) == 2


def test_a_write_to_the_parent_of_a_counted_partition_is_refused(desk, start):
    desk.run(
        "CREATE TABLE whole (k int) PARTITION BY LIST (k);"
        "CREATE TABLE one PARTITION OF whole FOR VALUES IN (1);"
        "CREATE TABLE two PARTITION OF whole FOR VALUES IN (2)"
    )
    proxy = start(meter("one"))
    assert proxy.send("INSERT INTO whole VALUES (1)").error == "refused"
    proxy.run("INSERT INTO one VALUES (1); INSERT INTO two VALUES (2)")
    assert count(proxy) == 1


def test_a_count_ages(start, state):
    proxy = start(hourly(1, "300 ms"), "--state", state)
    proxy.run(delete(1))
    wait_for(lambda: not proxy.send(delete(2)).error, "the count to age")


@pytest.mark.parametrize(
    "sql",
    [
        delete(1, 2),
        f";; {delete(1)} -- ;\n; SELECT 'é;'; {delete(2)};",
        f"{delete(1, 2)}; SELECT 1 / 0; SELECT 2",
        f"{delete(1)}; SELECT 'é', nothing; {delete(2)}",
        f"{delete(1)}; SELECT 'é'; {delete(2)}; SELECT nothing",
        f"BEGIN; {delete(1, 2)}; COMMIT",
        f"BEGIN; {delete(1, 2)}",
        f"BEGIN; {delete(1, 2)}; SELECT 1 / 0; COMMIT",
        f"{delete(1)}; COMMIT; {delete(2, 3)}; SELECT 1 / 0",
        f"{delete(1, 2)}; ROLLBACK; {delete(3)}",
        f"{delete(1, 2)}; BEGIN; {delete(3)}",
        f"BEGIN; {delete(1)}; SAVEPOINT s; {delete(2)}; ROLLBACK TO s; {delete(3)}; END",
    ],
)
def test_a_message_that_is_split_is_answered_as_a_whole(desk, start, sql):
    def outcome(endpoint):
        with Wire.to(endpoint) as wire:
            wire.send(query(sql))
            replies = [
                (str(each), each.kind == "E" and each.fields.get("P"))
                for each in wire.until("Z")
                if each.kind not in "NS"
            ]
            wire.ask(query("COMMIT"))
        left = desk.run("SELECT id FROM orders WHERE id < 5 ORDER BY 1")
        desk.run("INSERT INTO orders SELECT generate_series(1, 4) ON CONFLICT DO NOTHING")
        return replies, left

    assert outcome(start(meter("orders"))) == outcome(desk)


def test_a_message_cannot_pass_the_limit(desk, start):
    with Wire.to(start(HOURLY)) as wire:
        replies = wire.ask(query(delete(1, 2, 3, 4, 5)), query("SELECT 1"), count=2)
    assert replies == ["C DELETE 1"] * 3 + ["E 42501", "Z I", "T", "D 1", "C SELECT 1", "Z I"]
    assert gone(desk) == 0


def test_a_split_message_may_copy(start):
    proxy = start(meter("orders"))
    with Wire.to(proxy) as wire:
        wire.ask(query(f"{delete(1)}; COPY orders FROM STDIN; {delete(2)}"), until="G")
        assert wire.ask(message("d", b"1\t1\n"), COPY_DONE) == ["C COPY 1", "C DELETE 1", "Z I"]
    assert count(proxy) == 3


def test_a_token_that_a_split_message_skips_ends_the_one_before(start):
    proxy = start(meter("orders"))
    as_task(proxy, "other").run(delete(9))
    client = as_task(proxy, "a")
    assert client.send(f"{delete(1)}; SELECT 1 / 0; {delete(2)}; {set_task('b')}").error
    assert count(client) == 2


def test_a_pipeline_cannot_pass_the_limit(desk, start):
    with Wire.to(start(HOURLY)) as wire:
        replies = wire.ask(*(run(delete(i)) + SYNC for i in range(1, 7)), count=6)
    assert (replies.count("C DELETE 1"), replies.count("E 42501")) == (3, 3)
    assert gone(desk) == 3


@pytest.mark.parametrize("limits", [[1], [2, 2, 2, 2], [5, 5], [2, 0], [9]])
def test_a_write_that_is_fetched_in_parts_is_counted_whole(desk, start, limits):
    def replies(endpoint):
        with Wire.to(endpoint) as wire:
            wire.ask(query("BEGIN"))
            write = parse("DELETE FROM orders WHERE id <= 5 RETURNING id"), bind(portal="p")
            got = wire.ask(*write, *(execute("p", limit) for limit in limits), SYNC)
            wire.ask(query("ROLLBACK"))
            return got

    proxy = start(meter("orders"))
    assert replies(proxy) == replies(desk)
    assert count(proxy) == 5


def blocked_delete(desk, proxy, pool):
    """Start a delete of order 1 that runs until the returned client commits."""
    holder = desk.client()
    holder.run("BEGIN; SELECT FROM orders WHERE id = 1 FOR UPDATE")
    slow = pool.submit(as_task(proxy, "a").send, delete(1))
    wait_for(lambda: desk.run("SELECT 1 FROM pg_locks WHERE NOT granted"), "the delete to block")
    return holder, slow


def test_a_concurrent_write_waits_and_then_fails(desk, start, state):
    proxy = start(HOURLY, "--state", state, "--state-timeout", "700ms")
    with ThreadPoolExecutor() as pool:
        holder, slow = blocked_delete(desk, proxy, pool)
        assert as_task(proxy, "a").send(delete(2)).error == "40001"
        assert as_task(proxy, "b").send(delete(3)).tag == "DELETE 1"
        assert as_task(proxy, "a").send("INSERT INTO orders VALUES (0, 0)").tag == "INSERT 0 1"
        holder.run("COMMIT")
        assert slow.result().tag == "DELETE 1"
    assert as_task(proxy, "a").send(delete(2)).tag == "DELETE 1"


def test_a_lost_count_blocks_until_it_is_forgotten(desk, start, state):
    proxy = start(HOURLY, "--state", state, "--state-timeout", "700ms")
    with ThreadPoolExecutor() as pool:
        holder, slow = blocked_delete(desk, proxy, pool)
        desk.run("SELECT pg_terminate_backend(pid) FROM pg_locks WHERE NOT granted")
        assert slow.result().error
        holder.run("COMMIT")
    client = as_task(proxy, "a")
    assert client.send(delete(2)).error == "40001"
    assert client.send("INSERT INTO orders VALUES (0, 0)").error == "40001"
    assert client.run("SELECT count(*) FROM orders") == ["1000"]
    forget(state, "agent", "a")
    client.run(delete(2))


def test_a_write_is_counted_although_its_client_has_left(desk, start):
    proxy = start(meter("orders"))
    with Wire.to(proxy) as wire:
        wire.send(query("DELETE FROM orders WHERE id = 1 AND pg_sleep(0.1) IS NOT NULL"))
    wait_for(lambda: gone(desk), "the delete")
    assert count(proxy) == 1
