"""The column that carries observed policies' verdicts never shows, whatever a client sends."""

import struct

import pytest

from harness.endpoints import Endpoints
from harness.observed import AUDIT, AuditTail, exchange, transcript
from harness.proxy import Proxy
from harness.wire import SYNC, Wire, bind, close, describe, execute, message, parse, query, text

SCHEMA = """CREATE TABLE t (id int PRIMARY KEY, note text);
    INSERT INTO t SELECT g, 'n' FROM generate_series(1, 5) g"""
POLICY = """POLICY p OBSERVE SOURCE t CONSTRAINT t.id < 5 ON FAIL KILL;
    POLICY cap OBSERVE SINK t FOR DELETE CONSTRAINT count(*) OVER () < 9 ON FAIL KILL"""
READ, WRITE = "SELECT id, note FROM t ORDER BY id", "UPDATE t SET note = 'm'"
ONE = "SELECT id, note FROM t WHERE id = $1"
LENGTH = "SELECT id, length($1) FROM t ORDER BY id"


def bind_formats(*formats):
    listed = struct.pack(f"!h{len(formats)}h", len(formats), *formats)
    return message("B", text("") + text("") + b"\0\0\0\0" + listed)


def batch(*messages):
    return [[*messages, SYNC]]


def queries(*texts):
    return [[query(sql)] for sql in texts]


# Each is some exchanges, and what the audit log then says of p.
DIALOGUES = {
    "one format": (batch(parse(READ), bind_formats(1), describe("P"), execute()), "violated"),
    "each format": (batch(parse(READ), bind_formats(1, 0), describe("P"), execute()), "violated"),
    "too many formats": (batch(parse(READ), bind_formats(1, 0, 0), execute()), "unknown"),
    "formats for no rows": (batch(parse(WRITE), bind_formats(1, 0, 1), execute()), "violated"),
    "a limit on no rows": (batch(parse(WRITE), describe("S"), bind(), execute(rows=1)), "violated"),
    "in parts": (batch(parse(READ), bind(), *[execute(rows=2)] * 3), "violated"),
    "given up early": (batch(parse(READ), bind(), execute(rows=2), close("P")), "passed"),
    "an early violation": (
        batch(parse(f"{READ} DESC"), bind(), execute(rows=1), execute()),
        "violated",
    ),
    "prepared": (
        batch(parse(ONE, "s"), *(m for v in "15" for m in (bind("s", values=v), execute()))),
        "passed violated",
    ),
    "cached": (queries(*(ONE.replace("$1", n) for n in "151")), "passed violated passed"),
    "PREPARE": (queries(f"PREPARE s AS {ONE}", "EXECUTE s(1)", "EXECUTE s(5)"), "passed violated"),
    "a wrong argument": (queries(f"PREPARE s AS {ONE}", "EXECUTE s('x')"), "unknown"),
    "PREPARE of a write": (queries(f"PREPARE s AS {WRITE}; EXECUTE s"), "violated"),
    "a bound EXECUTE": (
        queries(f"PREPARE s AS {READ}") + batch(parse("EXECUTE s"), bind_formats(0, 1), execute()),
        "violated",
    ),
    "EXPLAIN EXECUTE": (
        queries(f"PREPARE s AS {READ}", "EXPLAIN (VERBOSE, COSTS off) EXECUTE s"),
        "unknown",
    ),
    "a table from EXECUTE": (
        queries(f"PREPARE s AS {READ}", "CREATE TEMP TABLE c AS EXECUTE s", "COPY c TO STDOUT"),
        "unknown",
    ),
    "the same in one message": (
        queries(f"PREPARE s AS {READ}; CREATE TEMP TABLE c AS EXECUTE s", "COPY c TO STDOUT"),
        "unknown",
    ),
    "FETCH from a portal": (
        batch(parse(READ), bind(portal="c")) + queries("FETCH 9 c"),
        "violated",
    ),
    "a cursor with a closed portal's name": (
        batch(parse(READ), bind(portal="c"))
        + queries("CLOSE c", "DECLARE c CURSOR FOR SELECT 1, 2, 3", "FETCH c"),
        "",
    ),
    "several statements": (
        queries(f"SELECT 1; {WRITE} WHERE id = 1; {READ}; SELECT x FROM t"),
        "passed violated unknown",
    ),
    "big rows": (queries("SELECT repeat(note, 700000) FROM t ORDER BY id"), "violated"),
    "a big Bind": (batch(parse(LENGTH), bind(values=["x" * 300000]), execute()), "violated"),
    "a huge Bind": (batch(parse(LENGTH), bind(values=["x" * 2000000]), execute()), "unknown"),
    "read only": (queries("SET TRANSACTION READ ONLY", "DELETE FROM t"), "unknown"),
}


@pytest.fixture(scope="module")
def pair(postgres):
    env = AUDIT | {"PGWEIR_MAX_STATEMENT_BYTES": "1000000"}
    with postgres.database(SCHEMA) as db, Proxy(db, POLICY, env=env) as proxy:
        yield db, proxy, AuditTail(proxy)


def hold(endpoint, dialogue):
    with Wire.to(endpoint) as wire:
        steps = [[query("BEGIN")], *dialogue, [query("ROLLBACK")]]
        return transcript(reply for step in steps for reply in exchange(wire, *step))


@pytest.mark.parametrize(("dialogue", "results"), DIALOGUES.values(), ids=DIALOGUES)
def test_dialogue(pair, dialogue, results):
    db, proxy, audit = pair
    audit.take()
    assert hold(proxy, dialogue) == hold(db, dialogue)
    assert [observed["p"] for observed in audit.observed()] == results.split()


def test_a_prepared_statement_outlives_a_reload_that_adds_the_column(db, serve):
    db.run(SCHEMA)
    proxy = serve("POLICY p OBSERVE SINK t FOR INSERT CONSTRAINT true ON FAIL KILL", env=AUDIT)
    with Wire.to(proxy) as wire:
        wire.ask(parse(ONE, "s"), describe("S", "s"), SYNC)
        assert "reloaded" in proxy.reload(POLICY)
        answer = wire.ask(bind("s", values="5"), execute(), SYNC)
    assert answer == ["2", "D 5|n", "C SELECT 1", "Z I"]
    assert AuditTail(proxy).observed() == [{"p": "violated"}]


def test_the_metric_counts_each_statement_once_without_an_audit_log(db, serve):
    db.run(SCHEMA)
    endpoints = Endpoints()
    proxy = serve(POLICY.replace("POLICY p", 'POLICY "p""1"'), *endpoints.flags)
    for name in ("in parts", "given up early", "cached"):
        hold(proxy, DIALOGUES[name][0])
    page = endpoints.get("/metrics")[1]
    assert 'pgweir_observed_total{policy="p\\"1",result="violated"} 2\n' in page
    assert 'pgweir_observed_total{policy="p\\"1",result="passed"} 3\n' in page
