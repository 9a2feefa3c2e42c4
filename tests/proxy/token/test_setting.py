"""How a session gets its token, how long that lasts, and that nothing else ever holds it."""

import contextlib
import random
import re
import time

import pytest

from harness import tenants, tokens
from harness import wire as w
from harness.postgres import Postgres
from harness.proxy import Proxy
from harness.tenants import READ, become, token
from harness.wire import SYNC, Wire

SPELLINGS = [
    "SET pgweir.token = '{0}'",
    "set session PGWEIR.Token to '{0}';",
    "SET \"pgweir.token\" = E'{0}'",
    'SET "pgweir" /* ; */ . "token"="{0}"',
    "; -- ;'\n SET pgweir.token TO $x${0}$x$",
    "SET pgweir.token = U&'{0}'",
    "SET pgweir.token = '{1}' \n '{2}'",
    "SET pgweir.token = E'\\x65{2}'",
    "SET pgweir.token = U&'!0065{2}' UESCAPE '!'",
    "SET U&\"pgw\\0065ir\".token = '{0}'",
    "SET U&\"pgw!0065ir\" UESCAPE '!' . U&\"\\0074oken\" = '{0}'",
    "SELECT set_config(E'pgw\\x65ir.token', '{0}', false)",
    "SELECT set_config('pgw' \n 'eir.token', '{0}', false)",
    "SELECT set_config(text 'pgweir.token', text '{0}', false)",
    "SELECT set_config('pgweir.token', '{0}', false)",
    "SELECT pg_catalog.set_config('PGWEIR.TOKEN'::text, CAST('{0}' AS varchar), 'f') AS x",
    "SELECT $$;$$, E'\\';'; SELECT set_config(CAST('pgweir.token' AS text), $${0}$$, NULL)",
]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(client, spelling):
    sql = spelling.format(token(2), token(2)[0], token(2)[1:])
    for params in (None, []) if "$$;" not in sql else (None,):
        client.run(become(1))
        assert client.run(sql, params) == ([""] if "set_config" in sql else [])
        assert client.run(READ) == ["2"]


@pytest.mark.parametrize("value", ["%s", "%b", "%s::text", "CAST(%t AS varchar)"])
@pytest.mark.parametrize("local", [False, True])
def test_set_config_takes_parameters(proxy, value, local):
    connection = proxy.connect()
    sql = f"SELECT set_config('pgweir.token', {value}, {value[:2] if value[0] == '%' else '%t'})"
    for tenant in range(1, 9):  # psycopg prepares from the sixth on
        with connection.transaction():
            cursor = connection.execute(sql, [token(tenant), local])
            assert (cursor.description[0].name, cursor.fetchall()) == ("set_config", [("",)])
            assert connection.execute(READ).fetchall() == [(tenant,)]
        assert connection.execute(READ).fetchall() == ([] if local else [(tenant,)])


def test_the_name_may_be_a_parameter_too(client):
    sql = "SELECT set_config($1::varchar, $2::varchar, $3)"
    assert client.run(sql, ["pgweir.token", token(1), False]) == [""]
    assert client.run(sql, ["work_mem", "5MB", False]) == ["5MB"]
    assert client.run(READ) == ["1"]
    assert client.send(sql + ", 1", ["pgweir.token", token(2), False]).error == "refused"
    assert client.run(READ) == []


@pytest.mark.parametrize(
    "options", ["-c pgweir.token={}", "-cPGWEIR.TOKEN={} -c work_mem=5MB", "--pgweir.token={}"]
)
def test_a_token_in_the_options(proxy, options):
    client = proxy.client(options="-c application_name=a\\ b " + options.format(token(3)))
    assert client.run(f"BEGIN; ROLLBACK; {READ}") == ["3"]
    assert client.run("SELECT current_setting('pgweir.token', true)") == ["NULL"]
    assert client.run("SHOW application_name") == ["a b"]
    assert client.run(f"RESET pgweir.token; {READ}") == []


def test_a_token_as_a_start_up_parameter(proxy):
    for text, expected in ((token(4), ["T", "D 4", "C SELECT 1", "Z I"]), ("junk", ["E 28000"])):
        with Wire(proxy.port) as wire:
            start = w.startup(user="agent", database=proxy.name, **{"pgweir.token": text})
            replies = wire.ask(start)
            assert (wire.ask(w.query(READ)) if replies[-1] == "Z I" else replies) == expected


# Each starts with tenant 1's token. A "|" separates messages, and 2 stands for tenant 2's token.
LIFETIMES = {
    "RESET pgweir.token": [],
    "SET pgweir.token TO DEFAULT": [],
    "SET pgweir.token = ''": [],
    "SELECT set_config('pgweir.token', NULL, false)": [],
    "RESET ALL": [],
    "BEGIN | RESET ALL | ROLLBACK": [],
    "DISCARD ALL": [],
    "DISCARD TEMP | RESET work_mem | SELECT 1/0": ["1"],
    "BEGIN | SAVEPOINT a | SELECT 1/0 | ROLLBACK TO a | ROLLBACK": ["1"],
    "LOCAL 2": [],
    "BEGIN | LOCAL 2": ["2"],
    "BEGIN | LOCAL 2 | COMMIT AND CHAIN": [],
    "BEGIN | 2 | COMMIT AND CHAIN | ROLLBACK": ["2"],
    "BEGIN | 2 | SELECT 1/0 | COMMIT": [],
    "2; SELECT 1/0": [],
    "2; COMMIT; SELECT 1/0": ["2"],
    "SELECT 1/0; 2": [],
    "DO ''; 2": [],
    "2; SELEC": [],
    "BEGIN | SELECT 1/0 | 2 | ROLLBACK": [],
    "BEGIN | SAVEPOINT a | 2 | ROLLBACK TO a": [],
    "BEGIN | SAVEPOINT a | 2 | RELEASE a | COMMIT": ["2"],
    "BEGIN | LOCAL 2 | SAVEPOINT a | SELECT 1/0 | ROLLBACK TO a | ROLLBACK TO a": ["2"],
    "BEGIN | SAVEPOINT a | 2 | SAVEPOINT a | ROLLBACK TO a": ["2"],
    "BEGIN | SAVEPOINT a | 2 | SAVEPOINT a | RELEASE a | ROLLBACK TO a": [],
    "BEGIN | SAVEPOINT a | SAVEPOINT b | 2 | RELEASE b | ROLLBACK TO a": [],
    "BEGIN | 2 | SAVEPOINT a | SET pgweir.token = 'x' | ROLLBACK TO a": [],
    "SET pgweir.token = 7": [],
    "SET U&\"pgw\\0065ir\".token = 'x'": [],
    "SELECT set_config('pgweir.token', 'x', false), 1": [],
}


@pytest.mark.parametrize(("script", "expected"), LIFETIMES.items())
def test_lifetimes(proxy, script, expected):
    spelt = {"2": become(2), "LOCAL 2": become(2, "LOCAL")}
    messages = [[spelt.get(s, s) for s in each.split("; ")] for each in script.split(" | ")]
    simple = [w.query("; ".join(each)) for each in messages]
    extended = [b"".join(map(w.run, each)) + SYNC for each in messages]
    for sent in (simple, extended):
        for pipelined in (False, True):
            with Wire.to(proxy) as wire:
                wire.ask(w.query(become(1)))
                wire.send(*sent if pipelined else ())
                for each in sent if not pipelined else ():
                    wire.ask(each)
                wire.send(w.run(READ), SYNC)
                replies = wire.until("Z", len(sent) * pipelined + 1)
                last = w.brief(replies)[-5:]
                assert [
                    reply[2:] for reply in last[last.index("2") :] if reply[0] == "D"
                ] == expected


def random_batch(dice):
    """Statements, each with the tenant that it sets, if it does."""
    plain = ["BEGIN", "COMMIT", "ROLLBACK", "SELECT 1/0", "DO ''", "RESET ALL", READ, READ, READ]
    plain += [f"{verb} {name}" for verb in ("SAVEPOINT", "RELEASE", "ROLLBACK TO") for name in "a"]
    return [
        (become(tenant, dice.choice(["", "LOCAL"])), tenant)
        if (tenant := dice.choice([0, 0, 0, dice.randint(1, tenants.COUNT)]))
        else (dice.choice(plain), 0)
        for _ in range(dice.randint(1, 4))
    ]


@pytest.mark.parametrize("seed", range(3))
def test_a_pipeline_gets_what_its_batches_get_one_by_one(proxy, seed):
    """And every row is that of a token from its own batch, or else of the last that was sent."""
    dice = random.Random(seed)
    batches = [random_batch(dice) for _ in range(300)]
    messages = [
        w.query("; ".join(sql for sql, _ in batch))
        if dice.random() < 0.5
        else b"".join(w.run(sql) for sql, _ in batch) + SYNC
        for batch in batches
    ]
    with Wire.to(proxy) as stepwise, Wire.to(proxy) as pipelined:
        replies = [stepwise.ask(each) for each in messages]
        pipelined.send(*messages)
        assert [pipelined.ask() for _ in messages] == replies
    latest, rows = 0, 0
    for batch, answer in zip(batches, replies, strict=True):
        allowed = [latest, *(tenant for _, tenant in batch if tenant)]
        seen = [int(reply[2:]) for reply in answer if reply[0] == "D"]
        assert set(seen) <= set(allowed), batch
        latest, rows = allowed[-1], rows + len(seen)
    assert rows > 10


def test_a_bad_token_is_the_error_of_its_own_statement(proxy):
    with Wire.to(proxy) as wire:
        sql = f"{become(1)}; {READ}; COMMIT; SET pgweir.token = 'junk'; {READ}"
        assert wire.ask(w.query(sql))[-5:] == ["D 1", "C SELECT 1", "C COMMIT", "E 28000", "Z I"]
        assert wire.ask(w.query(READ)) == ["T", "C SELECT 0", "Z I"]
        call = w.parse("SELECT set_config('pgweir.token', $1, false)") + w.bind(values=["junk"])
        assert wire.ask(w.query("BEGIN"), call, w.execute(), SYNC, count=2)[-2:] == [
            "E 28000",
            "Z E",
        ]


def test_sql_cannot_run_a_drivers_statement_that_set_an_earlier_token(proxy):
    with Wire.to(proxy) as wire:
        wire.ask(w.parse(become(1), "s"), w.bind("s"), w.execute(), SYNC)
        wire.ask(w.query(become(2)))
        assert wire.ask(w.query("EXECUTE s")) == ["E 42501", "Z I"]
        assert "D 2" in wire.ask(w.query(READ))


def test_an_error_after_a_token_has_its_position(proxy):
    sql = f"{become(1)}; {READ}; PREPARE p AS {READ}; EXECUTE p; SELECT 'é', nothing"
    with Wire.to(proxy) as wire:
        wire.send(w.query(sql))
        assert wire.until("E")[-1].fields["P"] == str(sql.index("nothing") + 1)


def test_a_token_in_the_unread_part_of_a_long_message_discards_the_one_before(own_proxy):
    client = own_proxy(tenants.POLICIES, "--max-statement-bytes", "4096").client()
    long = "SELECT 1" + " " * 2_000_000
    for params in (None, []):
        client.run(become(1))
        assert client.send(long, params).error == "refused"
        assert client.run(READ) == ["1"]
        assert client.send(f"{long}; {become(2)}", params).error == "refused"
        assert client.run(READ) == []


def test_a_token_expires(client):
    expiry = int(time.time()) + 2
    client.run(f"SET pgweir.token = '{tokens.sign({'tenant': 1, 'exp': expiry})}'")
    client.run(f"PREPARE p AS {READ}")
    time.sleep(max(expiry + 0.05 - time.time(), 0))
    for sql, params in ((READ, None), (READ, []), ("EXECUTE p", None), ("EXECUTE p", [])):
        assert client.send(sql, params).error == "28000"
    assert client.run("SELECT 1") == ["1"]


def test_a_token_stops_counting_when_its_key_is_gone(own_proxy):
    proxy = own_proxy()
    client = proxy.client()
    client.run(become(1))
    assert "reloaded" in proxy.reload()
    assert client.run(READ) == ["1"]
    (proxy.folder / "secret").write_text(tokens.SECRET[::-1])
    assert "reloaded" in proxy.reload()
    assert client.send(READ).error == "28000"


def test_without_a_key_every_token_is_bad(db, serve):
    db.run(tenants.SCHEMA)
    assert serve("SOURCE invoices CONSTRAINT true ON FAIL HIDE").send(become(1)).error == "28000"


MISHAPS = [
    "SET pgweir.token = '{0}'; SELEC",
    "SET pgweir.token = '{0}",
    "SET pgweir.token = {0}",
    "SET pgweir.token '{0}'",
    "SET pgweir.token = '{0}', '{0}'",
    "SETT pgweir.token = '{0}'",
    "SET pgweir.token = '{0}x'",
    "DO ''; SET pgweir.token = '{0}'",
    "ALTER ROLE agent SET pgweir.token = '{0}'",
    "SELECT set_config('pgweir.token', '{0}', false) FROM invoices",
    "SELECT set_config('pgweir.token', '{0}' || '', false)",
    "SELECT set_config('pgweir.token', '{0}')",
    "SELECT set_confg('pgweir.token', '{0}', false)",
    "SELECT set_config(setting_name => 'pgweir.token', new_value => '{0}', is_local => false)",
    "SELECT set_config('pg' || 'w' || 'eir.token', '{0}', false)",
    "SELECT set_config($1, '{0}', false)",
    "DO $$BEGIN SET pgweir.token = '{0}'; END$$",
    "PREPARE p AS SELECT set_config('pgweir.token', '{0}', false)",
    "EXPLAIN SELECT set_config('pgweir.token', '{0}', false)",
]


@pytest.mark.parametrize("policies", ["", "TO ALL EXCEPT agent"])
def test_the_token_reaches_no_backend_log_or_error(policies):
    flags = "--audit-log", "audit", "--audit-literals", "on", "--log-level", "debug"
    policy = f"POLICY p {policies} SOURCE invoices CONSTRAINT tenant = pgweir.claim('tenant') ON FAIL HIDE"
    secret, said = token(1), []
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(Postgres({"log_statement": "all"}))
        db = stack.enter_context(server.database(tenants.SCHEMA))
        proxy = stack.enter_context(Proxy(db, policy, *tokens.FLAGS, *flags, files=tokens.FILES))
        client = proxy.client(options=f"-c pgweir.token={secret}")
        for params in (None, []):
            for spelling in SPELLINGS:
                said.append(client.send(spelling.format(secret, secret[0], secret[1:]), params))
            for mishap in MISHAPS:
                said.append(client.send(mishap.format(secret), params))
                assert said[-1].error, mishap
        client.run("SELECT set_config('pgweir.token', $1, false)", [secret])
        said.append(client.send("SELECT set_config('pgweir.token', $1, false), 1", [secret]))
        said.append(client.send("SELECT set_config($1, $2, false)", ["pgweir.token", secret]))
        both = "SELECT set_config($1, $2, false), set_config($3, $4, false)"
        said.append(client.send(both, ["a.b", "c", "PGWEIR.token", secret]))
        assert said[-1].error == "refused"
        assert client.run(both, ["a.b", "c", "a.d", "e"]) == ["c|e"]
        assert client.run("SELECT $1::text", ["pgweir.token"]) == ["pgweir.token"]
        other = tokens.encode(b'{"for": "another setting"}')
        assert client.run(f"SELECT set_config(('a.jwt'), '{other}', false)") == [other]
        said.append(client.send("SHOW pgweir.token"))
        proxy.stop()
        logs = proxy.log, (proxy.folder / "audit").read_text(), server.log
    assert all("pgweir.token" in log for log in logs[1:])
    # libpq adds the line of its own statement to an error.
    errors = [re.sub("LINE .*", "", reply.message) + str(reply.rows) for reply in said]
    for text in (*logs, *errors):
        assert not any(part in text for part in secret.split(".")), text[-2000:]
