"""In a message of several statements, what the proxy finds is the error of its own statement."""

import contextlib
import json
import random

import pytest

from harness import wire as w
from harness.pgbouncer import pgbouncer
from harness.system import wait_for
from harness.wire import SYNC, Wire

MISTAKE = "SELECT itm FROM receipts"
REFUSED = "DO 'BEGIN NULL; END'"
DEEP = "SELECT 1" + "+1" * 4000
NOTES = "SELECT id FROM notes ORDER BY id"
# It lets PostgreSQL itself fail with the code of a refusal, before it describes any rows.
DENY = """CREATE FUNCTION deny() RETURNS boolean IMMUTABLE LANGUAGE plpgsql
          AS 'BEGIN RAISE insufficient_privilege; END'"""

CONTROL = ["BEGIN", "BEGIN", "COMMIT", "ROLLBACK", "SAVEPOINT a", "SAVEPOINT a", "RELEASE a"]
CONTROL += ["ROLLBACK TO a", "ROLLBACK TO a", "COMMIT AND CHAIN"]
WORK = [
    "INSERT INTO notes VALUES ({n}, 'é')",
    "INSERT INTO notes VALUES ({n}, 'one;two') -- and;\n",
    "INSERT INTO notes SELECT {n}, item FROM receipts WHERE id = 1",
    "UPDATE notes SET body = 'was {n}' WHERE id % 3 = 0",
    "SELECT item, 'ü{n}' FROM receipts WHERE id < 3 ORDER BY id",
    "SET application_name = 'n{n}'",
    "SHOW application_name",
    "",
]
NAMED = ["PREPARE p AS SELECT item FROM receipts WHERE id = 1", "EXECUTE p", "DEALLOCATE p"]
FAULTS = [
    MISTAKE,
    "UPDATE receipts SET cost = cst",
    "SELECT receipts.id FROM receipts, nowhere",
    "INSERT INTO notes SELECT id, item, cost FROM receipts",
    "SELECT {n}, bdy FROM notes",
    "SELECT pgweir_refused",
    "SELECT 1 / 0",
    "INSERT INTO notes VALUES (1), (1)",
    "EXECUTE nothing",
    "SELEC 1",
    "VACUUM notes",
    REFUSED,
    "SELECT pg_read_file('x')",
    DEEP,
]
REFUSALS = {REFUSED, "SELECT pg_read_file('x')", DEEP}


def shown(message):
    """A reply, with the position of an error about a column, which must be PostgreSQL's own."""
    exact = str(message) == "E 42703"
    return f"{message} at {message.fields['P']}" if exact else str(message)


def replies(wire, sql):
    wire.send(w.query(sql))
    # Only the proxy sends the notice about policies.
    return [shown(m) for m in wire.until("Z") if m.kind != "S" and str(m) != "N 00000"]


def random_statements(rng, kinds):
    chosen = [rng.choice(rng.choice(kinds)) for _ in range(rng.randint(1, 5))]
    if DEEP in chosen:  # what follows it is not parsed, so a syntax error there is not seen
        chosen = chosen[: chosen.index(DEEP) + 1]
    return [sql.replace("{n}", str(rng.randrange(10 ** rng.randint(1, 6)))) for sql in chosen]


@pytest.mark.parametrize("route", ["direct", "session", "transaction"])
@pytest.mark.parametrize("seed", range(2))
def test_random_messages_are_answered_as_by_postgresql(
    shop, postgres, serve, policies, route, seed
):
    rng = random.Random(f"{route} {seed}")
    kinds = [CONTROL, CONTROL, WORK, WORK, WORK, NAMED, FAULTS]
    with contextlib.ExitStack() as stack:
        twin = stack.enter_context(postgres.database(template=shop))
        twin.run(DENY)
        for database in (shop, twin):
            database.run("GRANT ALL ON notes, receipts TO agent")
        backend = shop if route == "direct" else stack.enter_context(pgbouncer(shop, route))
        ours = stack.enter_context(Wire.to(serve(policies(), backend=backend)))
        theirs = stack.enter_context(Wire.to(twin))
        for wire in (ours, theirs):
            answer = wire.ask(w.query("SET application_name = first"))
        for _ in range(600):
            statements = random_statements(rng, kinds)
            if route == "transaction" and answer[-1] == "Z E":
                # The pooler may have lost it. The test of a ROLLBACK before an EXECUTE has that.
                statements = [sql for sql in statements if sql != "EXECUTE p"]
            alike = ["SELECT deny()" if sql in REFUSALS else sql for sql in statements]
            sql = "; ".join(statements)
            answer = replies(theirs, "; ".join(alike))
            assert replies(ours, sql) == answer, sql[:1000]
        for wire in (ours, theirs):
            wire.ask(w.query("COMMIT"))
        stored = twin.run("SELECT * FROM notes ORDER BY id")
        assert len(stored) > 20
        assert shop.run("SELECT * FROM notes ORDER BY id") == stored


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (REFUSED, "DO"),
        (DEEP, "deep"),
        (f"SELECT '{';' * 30_000}'", "max_statement_bytes"),
        (f"SELECT '{';' * 3_000_000}'", "max_statement_bytes"),
        (f"CREATE RULE r AS ON DELETE TO notes DO (NOTIFY a; SELECT '{'x' * 30_000}')", "max_st"),
        (f"SELECT '{'x' * 3000}' FROM receipts", "2048 bytes"),
        ("EXPLAIN ANALYZE EXECUTE p", "row counts"),
        ('PREPARE "pgweir x" AS SELECT', "reserved"),
    ],
    ids=lambda value: value[:20],
)
def test_each_kind_of_refusal_spares_the_statements_before_it(shop, serve, policies, fault, cause):
    client = serve(policies(), "--max-statement-bytes=20kB", "--max-rewritten-bytes=2kB").client()
    client.run("PREPARE p AS TABLE receipts")
    for n in (1, 1000):  # the second finds a plan that was made for a shorter number
        before, after = (f"BEGIN; INSERT INTO notes VALUES ({i}); COMMIT" for i in (n, -n))
        reply = client.send(f"{before}; {fault}; {after}")
        assert (reply.error, cause in reply.message) == ("refused", True), reply.message[:300]
    assert shop.run(NOTES) == ["1", "1000"]


def test_text_that_could_be_lexed_otherwise_spares_the_statements_before_it(shop, proxy):
    shop.run(f'ALTER ROLE agent IN DATABASE "{shop.name}" SET client_encoding = SJIS')
    with Wire.to(proxy) as wire:
        sent = w.query("BEGIN; SELECT '表'; COMMIT".encode("sjis"))
        assert wire.ask(sent) == ["C BEGIN", "E 42501", "Z E"]


def test_a_full_table_of_prepared_statements_fails_the_prepare_alone(shop, serve, policies):
    with Wire.to(serve(policies(), "--max-prepared-bytes=2kB")) as wire:
        sent = w.query(f"BEGIN; PREPARE p AS SELECT '{'x' * 3000}'")
        assert wire.ask(sent) == ["C BEGIN", "E 42501", "Z E"]


def test_a_rollback_runs_before_an_execute_that_must_be_prepared_again(proxy, policies):
    with Wire.to(proxy) as wire:
        wire.ask(w.query("PREPARE p AS SELECT item FROM receipts; BEGIN; SELECT 1 / 0"))
        assert "reloaded" in proxy.reload(policies(50))
        assert wire.ask(w.query("ROLLBACK; EXECUTE p")) == ["C ROLLBACK", "E 42501", "Z I"]
        assert wire.ask(w.query("EXECUTE p")) == ["T", "D tea", "C SELECT 1", "Z I"]


def test_nothing_after_the_failing_statement_is_believed(shop, proxy):
    client = proxy.client()
    shop.run("CREATE SCHEMA other; CREATE TABLE other.receipts AS SELECT 'other' AS item")
    client.run("PREPARE kept AS SELECT 1")
    later = "DEALLOCATE kept; PREPARE late AS SELECT 3; SET search_path = other; TABLE receipts"
    reply = client.send(f"PREPARE early AS SELECT 2; {MISTAKE}; {later}")
    assert (reply.error, reply.notices) == ("42703", [])
    assert client.run("EXECUTE kept") + client.run("EXECUTE early") == ["1", "2"]
    assert client.send("EXECUTE late").error == "26000"
    assert client.run("SELECT item FROM receipts ORDER BY id") == ["tea", "train"]


def test_an_earlier_error_is_the_answer_even_if_it_is_like_the_stand_ins(proxy):
    assert proxy.send(f"SELECT pgweir_refused; {REFUSED}").error == "42703"
    assert proxy.send(f"TABLE secrets; {REFUSED}").error == "stopped"
    reply = proxy.send(f"SELECT item::int FROM receipts; {REFUSED}")
    assert (reply.error, "tea" in reply.message) == ("22P02", False)


@pytest.mark.parametrize("aborted", [False, True])
@pytest.mark.parametrize("sql", [MISTAKE, f"COMMIT; {MISTAKE}", f"{MISTAKE}; COMMIT", "SELEC"])
def test_a_parse_fails_as_in_postgresql(shop, proxy, sql, aborted):
    def answer(endpoint):
        with Wire.to(endpoint) as wire:
            wire.ask(w.query("BEGIN; SELECT 1 / 0" if aborted else "BEGIN"))
            return wire.ask(w.run(sql), SYNC)

    assert answer(proxy) == answer(shop)


@pytest.mark.parametrize("flags", [[], ["--audit-literals"]])
def test_each_statement_up_to_the_failing_one_is_audited(shop, serve, policies, tmp_path, flags):
    path = tmp_path / "audit"
    client = serve(policies(), "--audit-log", path, *flags).client()
    client.send("TABLE receipts; CALL p(); TABLE notes")
    client.send(f"{MISTAKE}; TABLE notes")
    client.send("TABLE notes; EXECUTE nothing; TABLE notes")
    wait_for(lambda: path.exists() and path.read_text().count("\n") >= 5, "the audit log")
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    assert [(line["statement"].strip(), line["outcome"]) for line in lines] == [
        ("TABLE receipts", "enforced"),
        ("CALL p()", "refused"),
        (MISTAKE, "failed"),
        ("TABLE notes", "passed"),
        ("EXECUTE nothing", "failed"),
    ]
