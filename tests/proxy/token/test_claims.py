"""A claim is a value of a cached plan, in every kind of statement and in both protocols."""

import json
import struct

import pytest

from harness import tenants, tokens
from harness import wire as w
from harness.pgbouncer import pgbouncer
from harness.proxy import StartError
from harness.tap import tap
from harness.tenants import READ, become, token
from harness.wire import SYNC, Wire

STATEMENTS = [
    READ,
    "SELECT a.id FROM invoices a JOIN invoices b USING (id) WHERE a.id < 100 AND a.note <> '$1'",
    f"COPY ({READ}) TO STDOUT",
    f"DECLARE c CURSOR FOR {READ} | FETCH ALL c",
    f"CREATE TEMP TABLE t AS {READ} | TABLE t",
    f"PREPARE p AS {READ} | EXECUTE p",
    f"PREPARE p AS {READ} WHERE id < $1 AND note <> $2 | EXECUTE p (10 * (5), ')') -- )",
    f"PREPARE p (int, text) AS {READ} | CREATE TEMP TABLE t AS EXECUTE p (1, 'a') WITH DATA | TABLE t",
    f"PREPARE p AS {READ} | CREATE TEMP TABLE t AS EXECUTE p WITH DATA | TABLE t",
    "UPDATE invoices SET note = 'x' RETURNING id",
    "DELETE FROM invoices RETURNING id",
    "INSERT INTO invoices SELECT -id, tenant FROM invoices RETURNING tenant",
    "INSERT INTO invoices TABLE invoices ON CONFLICT (id) DO NOTHING | " + READ,
]


@pytest.mark.parametrize("script", STATEMENTS)
def test_each_statement_follows_the_token(client, script):
    for tenant, params in ((1, None), (2, []), (3, None), (4, [])):
        client.run(f"DEALLOCATE ALL; BEGIN; {become(tenant, 'LOCAL')}")
        assert [client.run(sql, params) for sql in script.split(" | ")][-1] == [str(tenant)]
        client.run("ROLLBACK")


def rows(replies):
    return [reply[2:] for reply in replies if reply[0] in "DE"]


def test_one_message_may_have_several_tokens(proxy):
    with Wire.to(proxy) as wire:
        for first in (1, 10):
            sql = f"{become(first)}; PREPARE p AS {READ}; EXECUTE p; {READ} WHERE id >= {first};"
            sql += f"{become(first + 1)}; EXECUTE p; DEALLOCATE p; RESET ALL; {READ}"
            assert rows(wire.ask(w.query(sql))) == [str(first), str(first), str(first + 1)]


@pytest.mark.parametrize("params", [None, []])
def test_copy_from_is_judged_by_the_token(client, params):
    for tenant, error in ((5, ""), (6, "stopped")):
        client.run(f"BEGIN; {become(tenant)}")
        assert client.send("COPY invoices FROM STDIN", params, "99\t5\tx\n").error == error
        client.run("ROLLBACK")


@pytest.mark.parametrize("params", [None, []])
def test_a_claim_uses_the_index(client, params):
    client.run(f"SET enable_seqscan = off; {become(7)}")
    assert "Index Cond: (tenant = 7)" in "".join(client.run(f"EXPLAIN {READ}", params))


def test_a_new_token_needs_no_new_parse(db, own_proxy):
    with tap(db) as tapped, Wire.to(own_proxy(backend=tapped.endpoint)) as wire:
        setter = w.parse("SELECT set_config('pgweir.token', $1, true)", "set")
        wire.ask(setter, w.parse(f"{READ} WHERE id > $1", "s"), SYNC)
        sent = len(tapped.sent["agent"])
        for tenant in (1, 2, 3):
            batch = w.bind("set", values=[token(tenant)]) + w.execute()
            batch += w.bind("s", values=["0"]) + w.execute() + SYNC
            assert rows(wire.ask(batch)) == ["", str(tenant)]
        assert tapped.sent["agent"][sent:] == list("BEBES") * 3


def test_the_client_is_told_only_of_its_own_parameters(client):
    assert client.parameter_types(READ) == []
    assert client.parameter_types(f"{READ} WHERE note = $2 AND id = $1") == [23, 25]


def test_a_client_cannot_fill_a_claims_place(proxy):
    def bind(formats, values):
        body = b"\0s\0" + struct.pack(f"!h{len(formats)}hh", len(formats), *formats, len(values))
        return w.message(
            "B", body + b"".join(struct.pack("!i", len(v)) + v for v in values) + b"\0\0"
        )

    with Wire.to(proxy) as wire:
        wire.ask(w.query(f"{become(1)}; PREPARE p AS {READ} WHERE id > $1"))
        wire.ask(w.parse(f"{READ} WHERE id > $1", "s"), SYNC)
        for attempt, expected in (
            (bind([1], [b"\0\0\0\0"]), "1"),
            (bind([], [b"0", b"2"]), "08P01"),
            (bind([], []), "08P01"),
            (bind([0, 1], [b"0"]), "08P01"),
            (w.bind("p", values=["0"]), "1"),
            (w.bind("p", values=["0", "2"]), "08P01"),
            (w.parse("EXECUTE p (0, 2)") + w.bind(), "42601"),
            (w.parse("EXECUTE s (0)") + w.bind(), "1"),
        ):
            assert rows(wire.ask(attempt, w.execute(), SYNC)) == [expected]
        for sql, expected in (
            ("EXECUTE p (0, 2)", "42601"),
            ("EXECUTE p", "42601"),
            ("SELECT $1 FROM invoices", "42P02"),
            ("SELECT $65535 FROM invoices", "42501"),
        ):
            assert rows(wire.ask(w.query(sql))) == [expected]


def test_sql_cannot_run_a_command_without_its_claims(proxy):
    with Wire.to(proxy) as wire:
        wire.ask(w.parse(f"EXPLAIN {READ}", "s"), SYNC)
        assert rows(wire.ask(w.query("EXECUTE s"))) == ["42501"]


def test_a_wrong_count_of_arguments_is_told_in_the_clients_terms(client):
    client.run(f"PREPARE p AS {READ} WHERE id > $1")
    for params in (None, []):
        assert "Expected 1 parameters but got 2." in client.send("EXECUTE p (1, 2)", params).message


@pytest.mark.parametrize("name", ["", "s"])
def test_a_portal_has_the_token_in_force_when_it_runs(proxy, name):
    with Wire.to(proxy) as wire:
        wire.ask(w.query(f"{become(1)}; BEGIN"))
        wire.ask(w.parse(f"{READ} WHERE id > $1", name), w.bind(name, "c", ["0"]), SYNC)
        wire.ask(w.query(become(2)))
        assert wire.ask(w.execute("c"), SYNC) == ["D 2", "C SELECT 1", "Z T"]


def test_big_parameters(own_proxy):
    client = own_proxy(tenants.POLICIES, "--max-statement-bytes", "1MB").client()
    client.run(become(1))
    sql = "SELECT length($1) FROM invoices"
    assert client.run(sql, ["x" * 900_000]) == ["900000"]
    assert "max_statement_bytes" in client.send(sql, ["x" * 2_000_000]).message
    assert client.run(f"{READ} WHERE id IN ({', '.join(map(str, range(20_000)))})") == ["1"]


def test_a_claim_of_the_wrong_type_fails_whatever_the_rows(client):
    client.run(become("one"))
    for sql in (READ, f"{READ} WHERE id = -1", f"{READ} WHERE false"):
        assert [client.send(sql, params).error for params in (None, [])] == ["22P02"] * 2


def test_a_prepared_statement_follows_a_reload_to_another_claim(own_proxy):
    proxy = own_proxy()
    connection = proxy.connect()
    connection.execute(f"SET pgweir.token = '{tokens.sign({'tenant': 1, 'org': 2})}'")
    connection.execute(f"PREPARE p AS {READ}")
    for policies, expected in (
        (tenants.POLICIES, 1),
        (tenants.POLICIES.replace("'tenant'", "'org'"), 2),
        ("SOURCE invoices CONSTRAINT id = 3 ON FAIL HIDE", 3),
        (tenants.POLICIES, 1),
    ):
        assert "reloaded" in proxy.reload(policies)
        assert connection.execute(READ, prepare=True).fetchall() == [(expected,)]
        assert connection.execute("EXECUTE p").fetchall() == [(expected,)]


@pytest.mark.parametrize("mode", ["session", "transaction"])
def test_behind_a_pooler(db, own_proxy, mode):
    with pgbouncer(db, mode, "default_pool_size = 3", "postgres") as pooler:
        proxy = own_proxy(backend=pooler)
        first, second = proxy.connect(), proxy.connect(options=f"-c pgweir.token={token(9)}")
        for tenant in range(1, 15):
            first.execute("SELECT set_config('pgweir.token', %s, false)", [token(tenant)])
            assert second.execute(READ, prepare=True).fetchall() == [(9,)]
            assert first.execute(READ, prepare=True).fetchall() == [(tenant,)]
        proxy.stop()


THINGS = """
CREATE TABLE things (id int, word text, key uuid, at timestamptz, day date, doc jsonb, tags text[]);
INSERT INTO things VALUES
  (1, E'it''s \\\\ é', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '2024-01-02 00:30Z', '2024-01-02', '{"a": 1}', '{x}'),
  (2, 'b', NULL, '2024-01-01 23:30Z', '2024-02-01', '{"a": 2}', '{y}');
"""
C = "pgweir.claim('c')"
# A constraint, and a claim with which only the first row meets it.
USES = [
    (f"word = {C}", "it's \\ é"),
    (f"key = {C}", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"),
    (f"id = ANY ({C})", [1, 5]),
    (f"id IN ({C}, 7) AND id BETWEEN {C} AND {C} + 0", 1),
    (f"tags && {C}", ["x", 'a"b']),
    (f"doc @> {C}", {"a": 1}),
    (f"id = 1 AND {C} AND {C} IS DISTINCT FROM NULL", True),
    (f"id = 1 OR {C} IS NULL OR {C} = 'admin'", "guest"),
    (f"id = 1 AND {C} IS NOT NULL AND concat({C}, id) = 'a1' AND {C} COLLATE \"C\" < 'b'", "a"),
    (f"id = coalesce({C}::int, 0) AND (id, id) = ({C}, {C})", 1),
    (f"word LIKE {C} || '%' AND f\"{{{C}}}!\" = 'it!'", "it"),
    (f"id IN (SELECT n FROM generate_series(1, {C}::int) n)", 1),
    (f"id = CASE {C} WHEN 'a' THEN 1 ELSE 2 END AND word <> (SELECT {C})", "a"),
    (f"at >= {C}", "2024-01-02T00:00:00Z"),
    (f"at >= {C}", "2024-01-02"),
    (f"day = {C}", "2024-01-02"),
]


def test_a_claim_is_typed_like_a_literal_in_every_session(db, own_proxy):
    db.run(THINGS + f"ALTER DATABASE {db.name} SET timezone = 'UTC'")
    proxy = own_proxy()
    client = proxy.client(options="-c timezone=Asia/Tokyo -c datestyle=ISO,DMY")
    for constraint, claim in USES:
        for ending in ("HIDE", "REMOVE"):
            assert "reloaded" in proxy.reload(
                f"SOURCE things CONSTRAINT {constraint} ON FAIL {ending}"
            )
            client.run(f"SET pgweir.token = '{tokens.sign({'c': claim})}'")
            for params in (None, []):
                assert client.run("SELECT id FROM things", params) == ["1"], constraint
    client.run(f"SET pgweir.token = '{tokens.sign({'c': '01/02/2024'})}'")
    assert "ISO 8601" in client.send("SELECT id FROM things").message


def test_another_encoding_cannot_change_a_claim(own_proxy):
    client = own_proxy(f"SOURCE invoices CONSTRAINT note = {C} ON FAIL HIDE").client()
    client.run(f"SET client_encoding = LATIN1; SET pgweir.token = '{tokens.sign({'c': 'é'})}'")
    assert [client.send(READ, params).error for params in (None, [])] == ["refused"] * 2


@pytest.mark.parametrize(
    ("policy", "sql", "expected"),
    [
        (
            "SOURCE invoices CONSTRAINT id {op} pgweir.claim({name}) ON FAIL HIDE"
            " INSTANCES (op, name) VALUES (>=, 'low'), (>=, 'c'), (<=, 'high')",
            READ,
            ["3", "4"],
        ),
        (
            f"SOURCE invoices CONSTRAINT id <> {{n}} OR {C} <> {{n}} ON FAIL HIDE"
            " INSTANCES (n) VALUES (1), (2), (3), (4)",
            f"{READ} WHERE id < 5",
            ["1", "2", "4"],
        ),
        (
            f"SOURCE invoices CONSTRAINT count(*) >= {C} ON FAIL REMOVE",
            "SELECT count(*) FROM invoices GROUP BY id < 3",
            ["18"],
        ),
        (f"SOURCE invoices CONSTRAINT _OUTPUT_.id = {C} ON FAIL REMOVE", READ, ["3"]),
        (
            f"SOURCE invoices CONSTRAINT id = {C} ON FAIL MASK (note = 'for ' || {C})",
            "SELECT note FROM invoices GROUP BY note ORDER BY note",
            ["for 3", "note 3"],
        ),
        (
            "SOURCE invoices GROUP BY (id > 3)::int AS id TOTALS tenant"
            f" CONSTRAINT count(*) > {C} ON FAIL HIDE",
            "SELECT id, count(*) FROM invoices GROUP BY id",
            ["1|17"],
        ),
    ],
)
def test_claims_in_other_kinds_of_policy(own_proxy, policy, sql, expected):
    claims = tokens.sign({"c": 3, "low": 2, "high": 4})
    client = own_proxy(policy).client(options=f"-c pgweir.token={claims}")
    assert [client.run(sql, params) for params in (None, [])] == [expected] * 2


@pytest.mark.parametrize(
    ("call", "says"),
    [
        ("pgweir.claim(note)", "takes 1 quoted string"),
        ("pgweir.claim('a', 'b')", "takes 1 quoted string"),
        ("pgweir.claims('a')", "pgweir.claim"),
    ],
)
def test_a_wrong_call_does_not_load(own_proxy, call, says):
    with pytest.raises(StartError, match=f"(?s)test.pgn:1:.*{says}"):
        own_proxy(f"SOURCE invoices CONSTRAINT note = {call} ON FAIL HIDE")


def test_a_claim_does_not_load_without_a_key(db, serve):
    db.run(tenants.SCHEMA)
    with pytest.raises(StartError, match="token_key_file"):
        serve(tenants.POLICIES)


def test_explain_takes_claims(proxy):
    def explained(*flags):
        return json.loads(
            proxy.command("explain", "--json", *flags, f"{READ} WHERE id = $1").stdout
        )

    assert "'it''s'" in explained("--claim", "tenant=it's")["sql"]
    assert "NULL" in explained()["sql"]
    assert "$1" in explained()["sql"]


@pytest.mark.parametrize("params", [None, []], ids=["simple", "extended"])
def test_a_kept_point_query_follows_the_token(client, params):
    for tenant in [1, 2, 3] * 4:
        client.run(become(tenant))
        found = [client.run(f"{READ} WHERE id = {key}", params) for key in (1, 2, 3)]
        assert found == [[str(key)] if key == tenant else [] for key in (1, 2, 3)]
    assert client.run("SELECT generic_plans > 0 FROM pg_prepared_statements") == ["t"]
