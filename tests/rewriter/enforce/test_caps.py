"""What the cases of caps.toml cannot show: portals, concurrency, plans, and the digest of ASK."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import wire
from harness.system import wait_for
from harness.wire import Wire

SCHEMA = """
CREATE TABLE t (id int PRIMARY KEY, n int, x float8, note text);
INSERT INTO t SELECT g, g * 10, g, 'a' FROM generate_series(1, 5) g;
GRANT ALL ON t TO reader
"""
FEW = "POLICY few SINK t FOR UPDATE, DELETE CONSTRAINT count(*) OVER () <= 2 ON FAIL KILL"
SMALL = "POLICY small SINK t CONSTRAINT t.n < 25 AND t.x < 9 ON FAIL ASK"
DIGEST = re.compile(r'/((?:-\d+-[0-9a-f]+-[0-9a-f]{64})+)"')


@pytest.fixture(autouse=True)
def schema(db):
    db.run(SCHEMA)


def rewritten(proxy, sql):
    return json.loads(proxy.command("explain", "--json", sql).stdout)["sql"]


def test_no_row_of_a_portal_leaves_before_the_cap_is_judged(serve):
    proxy = serve("SOURCE t CONSTRAINT count(*) OVER () <= 3 OR t.id = 1 ON FAIL KILL")
    with Wire.to(proxy) as client:
        for sql, first in (("id <= 3", "D"), ("true", "E")):
            parse = wire.parse(f"SELECT id FROM t WHERE {sql} ORDER BY id")
            replies = client.ask(parse, wire.bind(), wire.execute(rows=1), wire.SYNC)
            assert replies[2][0] == first, replies


def test_an_update_of_one_row_is_sent_without_a_count(serve):
    sql = rewritten(serve(FEW), "UPDATE t SET n = 1 WHERE id = 3")
    assert "SELECT" not in sql and "CASE" not in sql


def test_each_copy_of_a_transaction_counts_afresh(serve):
    proxy = serve("SINK t CONSTRAINT count(*) OVER () <= 2 ON FAIL KILL")
    with proxy.client("reader") as client:
        client.run("BEGIN")
        for rows in ("6\n7\n", "8\n9\n"):
            assert client.send("COPY t (id) FROM STDIN", copy=rows).tag == "COPY 2"
        assert client.send("COPY t (id) FROM STDIN", copy="10\n11\n12\n").error == "stopped"


@pytest.mark.parametrize(
    ("change", "outcome"),
    [("n = 45", "stopped"), ("n = 35", "DELETE 2"), ("note = 'b'", "DELETE 1")],
)
def test_a_sum_is_of_the_versions_that_are_deleted(db, serve, change, outcome):
    proxy = serve("SINK t FOR DELETE CONSTRAINT sum(t.n) OVER () <= 50 ON FAIL KILL")
    with db.client() as other, proxy.client("reader") as client, ThreadPoolExecutor() as pool:
        other.run(f"BEGIN; UPDATE t SET {change} WHERE id = 2")
        reply = pool.submit(client.send, "DELETE FROM t WHERE id < 3 AND note = 'a'")
        wait_for(lambda: db.run("SELECT 1 FROM pg_locks WHERE NOT granted"), "the wait")
        other.run("COMMIT")
        assert (reply.result().error or reply.result().tag) == outcome


@pytest.mark.parametrize("where", ["n < 25", "id < 3"])
def test_a_row_that_changes_meanwhile_counts_once(db, serve, where):
    proxy = serve(FEW)
    with db.client() as other, proxy.client("reader") as client, ThreadPoolExecutor() as pool:
        other.run("BEGIN; UPDATE t SET x = 100 WHERE id = 2")
        reply = pool.submit(client.send, f"UPDATE t SET x = x + 1 WHERE {where}")
        wait_for(lambda: db.run("SELECT 1 FROM pg_locks WHERE NOT granted"), "the wait")
        other.run("COMMIT")
        assert reply.result().tag == "UPDATE 2"
    assert db.run("SELECT x FROM t WHERE id = 2") == ["101"]


def test_a_plain_aggregate_without_a_source_earns_a_warning(serve):
    proxy = serve("SINK t CONSTRAINT count(*) <= 2 ON FAIL KILL")
    checked = proxy.command("check")
    assert re.search(r":1:19: .*OVER \(\)", checked.stdout + checked.stderr)


def attempt(db, sql, approved=None, before="RESET ALL"):
    """Runs rewritten SQL on the backend, and undoes it. Returns its digest, or None if it passes."""
    with db.client() as client:
        client.run(f"BEGIN; {before}")
        reply = client.send(sql.replace("$1", f"'{approved}'" if approved else "NULL"))
    return DIGEST.search(reply.message)[1] if reply.error else None


@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE t SET note = 'b'",
        "INSERT INTO t SELECT id + 10, n, x FROM t",
        "INSERT INTO t SELECT id, n, x FROM t ON CONFLICT (id) DO UPDATE SET n = excluded.n",
        "MERGE INTO t USING t s ON s.id = t.id AND s.id < 5 WHEN MATCHED THEN UPDATE SET n = s.n"
        " WHEN NOT MATCHED THEN INSERT VALUES (s.id + 10, s.n, s.x)",
    ],
)
def test_an_approval_holds_for_what_is_read_in_the_violating_rows(db, serve, sql):
    sent = rewritten(serve(SMALL), sql)
    digest = attempt(db, sent)
    assert digest.startswith("-3-")
    for same in (
        "SET TimeZone = 'Asia/Tokyo'",
        "UPDATE t SET note = 'c' WHERE id = 3",  # which also moves the row to the end
        "UPDATE t SET n = 11 WHERE id = 1",
    ):
        assert attempt(db, sent, digest, same) is None, same
    for other in (
        "UPDATE t SET n = 31 WHERE id = 3",
        "UPDATE t SET n = 30 WHERE id = 1",
        "SET extra_float_digits = -15; UPDATE t SET x = 3.01 WHERE id = 3",
    ):
        assert attempt(db, sent, digest, other) not in (None, digest), other
    assert attempt(db, sent, digest.replace("-3-", "-1-", 1)) == digest


def test_an_approval_holds_for_the_witnesses_of_a_group(db, serve):
    policy = "SOURCE t CONSTRAINT bool_and(t.n < 25) ON FAIL ASK"
    sent = rewritten(serve(policy), "SELECT count(*) FROM t")
    digest = attempt(db, sent)
    assert attempt(db, sent, digest, "UPDATE t SET x = 0 WHERE id = 1") is None
    assert attempt(db, sent, digest, "UPDATE t SET n = 41 WHERE id = 4")


def test_one_digest_covers_all_policies(db, serve):
    sent = rewritten(serve(f"{SMALL}; {FEW.replace('KILL', 'ASK')}"), "UPDATE t SET x = 1")
    digest = attempt(db, sent)
    assert digest.startswith("-5-") and attempt(db, sent, digest) is None


@pytest.mark.parametrize(
    ("sql", "approvals"),
    [
        ("INSERT INTO t VALUES (1, 5, 1) ON CONFLICT (id) DO UPDATE SET n = 99", 1),
        ("INSERT INTO t VALUES (1, 99, 1) ON CONFLICT (id) DO UPDATE SET n = excluded.n", 1),
        ("WITH u AS (UPDATE t SET n = 98 WHERE id = 1) UPDATE t SET n = 99 WHERE id = 2", 2),
    ],
)
def test_a_statement_that_is_judged_in_two_places_can_be_approved(db, serve, sql, approvals):
    sent, digest = rewritten(serve(SMALL), sql), None
    for _ in range(approvals):
        assert (digest := attempt(db, sent, digest))
    assert attempt(db, sent, digest) is None


def test_a_client_sees_no_digest(serve):
    with serve(SMALL).client("reader") as client:
        replies = [client.send(f"{verb} UPDATE t SET x = 1") for verb in ("", "EXPLAIN VERBOSE")]
    assert [reply.error for reply in replies] == ["stopped", ""]
    assert not re.search("[0-9a-f]{64}", repr(replies))
