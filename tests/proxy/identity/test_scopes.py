"""Each login gets its own policies, whatever the others have sent through the same proxy."""

import json
import random
import struct

import psycopg
import pytest

from harness import wire as w
from harness.pgbouncer import pgbouncer

SCHEMA = """
CREATE TABLE bills (id int, tenant int);
INSERT INTO bills VALUES (1, 1), (2, 2);
CREATE TABLE rates (rate int);
CREATE TABLE payroll (name text);
"""
BODY = "SOURCE bills CONSTRAINT bills.tenant = 1 ON FAIL HIDE\n"
ONLY_AGENT = "POLICY mine TO agent " + BODY
BUT_AUDITOR = "POLICY mine TO ALL EXCEPT auditor " + BODY
RATED = "POLICY rated SOURCE rates CONSTRAINT rates.rate > 0 ON FAIL KILL\n"
IDS = "SELECT id FROM bills WHERE id < 9 ORDER BY id"
ROWS = {"agent": ["1"], "auditor": ["1", "2"]}
NEVER_LOOKS = ("--catalog-interval", "1h")


@pytest.fixture(autouse=True)
def schema(db):
    db.run(SCHEMA)


@pytest.mark.parametrize("policy", [ONLY_AGENT, BUT_AUDITOR, BUT_AUDITOR + RATED])
def test_plans_notices_and_the_listing_are_each_logins_own(serve, policy):
    proxy = serve(policy, "--workers", 1)
    for user in ("auditor", "agent", "auditor", "agent"):
        for params in (None, []):
            reply = proxy.client(user).send(IDS, params)
            assert (reply.rows, bool(reply.notices)) == (ROWS[user], user == "agent")
        shown = [row.split("|")[0] for row in proxy.client(user).run("SHOW pgweir.policies")]
        assert shown == ["mine"] * (user == "agent") + ["rated"] * (RATED in policy)
        explained = json.loads(proxy.command("explain", "--json", "--user", user, IDS).stdout)
        assert len(explained["policies"]) == (user == "agent")


@pytest.mark.parametrize("policy", [ONLY_AGENT, BUT_AUDITOR])
def test_statements_of_one_name_stay_apart_behind_a_pooler(db, serve, policy):
    with pgbouncer(db, "transaction", "default_pool_size = 1", "postgres") as pooler:
        proxy = serve(policy, backend=pooler)
        connections = {user: proxy.connect(user) for user in ROWS}
        for connection in connections.values():
            connection.execute(f"PREPARE p AS {IDS}")
        for user in [*ROWS] * 2:
            for sql, prepare in ((IDS, True), ("EXECUTE p", False)):
                rows = connections[user].execute(sql, prepare=prepare).fetchall()
                assert [str(row[0]) for row in rows] == ROWS[user]
        proxy.disconnect()


def test_random_scopes_give_each_login_what_the_lists_say(db, serve):
    """Policy n hides row n, and looks up table dn."""
    logins, numbers, dice = ["agent", "auditor", "postgres"], range(4), random.Random(1)
    db.run("CREATE TABLE t AS SELECT generate_series(0, 3) AS n")
    db.run(";".join(f"CREATE TABLE d{n} AS SELECT {n} AS n" for n in numbers))
    proxy = serve(RATED, "--workers", 1)
    for _ in range(12):
        scopes = [(dice.random() < 0.4, dice.sample(logins, dice.randint(1, 2))) for _ in numbers]
        text = "".join(
            f"POLICY p{n} TO {'' if only else 'ALL EXCEPT'} {', '.join(named)} SOURCE t "
            f"CONSTRAINT t.n NOT IN (TABLE d{n}) ON FAIL HIDE\n"
            for n, (only, named) in enumerate(scopes)
        )
        assert "reloaded" in proxy.reload(text)
        for login in logins:
            with proxy.client(login) as client:
                spared = [str(n) for n in numbers if (login in scopes[n][1]) != scopes[n][0]]
                assert client.run("TABLE t ORDER BY n") == spared, (login, text)
                excepted = [not only and login in named for only, named in scopes]
                writes = [not client.send(f"UPDATE d{n} SET n = n").denied for n in numbers]
                assert writes == excepted, (login, text)
                assert client.send("DO 'BEGIN END'").denied != all(excepted), (login, text)


def test_a_refusal_names_no_policy_that_the_login_is_not_shown(db, serve):
    db.run("CREATE TYPE mood AS ENUM ('calm'); ALTER TABLE bills ADD mood mood")
    proxy = serve(
        "POLICY mine TO agent SOURCE bills CONSTRAINT bills.id IN (TABLE rates) ON FAIL HIDE"
    )
    for sql in ("DELETE FROM rates", "DROP TABLE bills", "ALTER TYPE mood RENAME TO temper"):
        inside, outside = (proxy.client(user).send(sql) for user in ROWS)
        assert 'refused: policy "mine" ' in inside.message
        assert outside.message == inside.message.replace('policy "mine"', "a policy")


def test_default_deny_spares_only_a_login_that_every_policy_excepts(serve):
    proxy = serve(BUT_AUDITOR, "--ungoverned", "refuse")
    closed = ["TABLE payroll", "TABLE bills", "CREATE TABLE fresh ()", "DO 'BEGIN END'"]
    assert not any(proxy.client("auditor").send(sql).error for sql in closed)
    for other in (RATED, RATED.replace("rated", "rated TO agent")):
        assert "reloaded" in proxy.reload(BUT_AUDITOR + other)
        assert all(proxy.client("auditor").send(sql).denied for sql in closed)


def test_many_logins_with_a_policy_each(serve):
    rows = "".join(f"tenant-{n},{n}\n" for n in range(3, 1500)) + "agent,1\nauditor,2\n"
    proxy = serve(
        "POLICY own TO {login} SOURCE bills CONSTRAINT bills.tenant = {n} ON FAIL HIDE "
        "INSTANCES FROM 'logins.csv'",
        files={"logins.csv": "login,n\n" + rows},
    )
    assert [proxy.client(user).run(IDS) for user in ROWS] == [["1"], ["2"]]
    assert len(proxy.client("agent").run("SHOW pgweir.policies")) == 1
    assert proxy.client("postgres").run("SHOW pgweir.policies") == []


def test_a_login_that_every_policy_excepts_passes_as_without_a_proxy(db, serve):
    proxy = serve(BUT_AUDITOR)
    script = [
        "DO 'BEGIN RAISE NOTICE ''%'', (SELECT max(id) FROM bills); END'",
        "CREATE OR REPLACE FUNCTION f() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 7; END'",
        "SELECT f(), query_to_xml('TABLE bills', false, true, '')",
        "SET session_replication_role = replica",
        "GRANT SELECT ON bills TO reader",
        "SELECT ('x' || id)::int FROM bills",
        "SELEC 1",
        "SELECT " + "(" * 3000 + "1" + ")" * 3000 + "; SELECT 2",
        "CREATE OR REPLACE FUNCTION g() RETURNS int BEGIN ATOMIC SELECT 1; SELECT 2; END; "
        "PREPARE p AS SELECT g(); EXECUTE p; DEALLOCATE p",
        "COPY bills TO STDOUT",
        "COPY bills FROM PROGRAM 'true'",
        "SET standard_conforming_strings = off",
        r"SELECT 'it\'s'",
        "SET client_encoding = SJIS",
        "SELECT count(*) >= 0 FROM pg_statistic",
    ]
    through, direct = proxy.client("auditor"), db.client("auditor")
    for sql in script:
        assert through.send(sql) == direct.send(sql), sql[:80]
    assert through.send("COPY bills FROM STDIN", None, "3\t3\n").tag == "COPY 1"
    assert proxy.client("agent").send(script[0]).denied


def test_it_may_set_anything_at_start_up_and_make_fast_path_calls(db, serve):
    proxy = serve(BUT_AUDITOR)
    options = {"options": "-c session_replication_role=replica"}
    assert proxy.connect("auditor", **options).execute("SELECT 1").fetchall() == [(1,)]
    with pytest.raises(psycopg.OperationalError, match="refused"):
        proxy.connect("agent", **options)
    (pi,) = db.run("SELECT 'pi'::regproc::oid")
    call = w.message("F", struct.pack("!IHHH", int(pi), 0, 0, 0))
    proxy.reload("POLICY mine TO ALL EXCEPT agent " + BODY)
    with w.Wire.to(proxy) as wire:
        assert [reply[0] for reply in wire.ask(call, call, count=2)] == [*"VZVZ"]


@pytest.mark.parametrize("policy", [BUT_AUDITOR, BUT_AUDITOR + RATED])
def test_others_are_judged_by_the_new_schema_once_its_ddl_is_answered(serve, policy):
    proxy = serve(policy, *NEVER_LOOKS)
    etl, agent = proxy.client("auditor"), proxy.client("agent")
    etl.run("CREATE VIEW v AS SELECT 0 AS id")
    assert agent.run("TABLE v") == ["0"]
    etl.run("CREATE OR REPLACE VIEW v AS SELECT id FROM bills", [])
    assert agent.run("TABLE v") == ["1"]
    # As dbt rebuilds a model.
    for sql in (
        "BEGIN",
        "CREATE TABLE bills__tmp AS SELECT id + 10 AS id, tenant, 'new' AS note FROM bills",
        "ALTER TABLE bills RENAME TO bills__backup",
        "ALTER TABLE bills__tmp RENAME TO bills",
        "COMMIT",
    ):
        etl.run(sql)
    assert agent.run("TABLE bills") == ["11|1|new"]
    assert agent.send("TABLE bills__backup").denied
    etl.run("DROP TABLE bills__backup CASCADE")
    etl.run("ALTER TABLE bills DROP tenant")
    assert agent.send("TABLE bills").denied
    assert len(etl.run("TABLE bills")) == 2


def test_a_reload_binds_an_open_connection_or_closes_it(serve):
    proxy = serve(BUT_AUDITOR)
    reader, coder = proxy.client("auditor"), proxy.connect("auditor")
    reader.run(f"PREPARE p AS {IDS}")
    coder.execute("DO 'BEGIN CREATE TEMP VIEW v AS TABLE bills; END'")
    assert reader.run("EXECUTE p") == ["1", "2"]
    assert "reloaded" in proxy.reload("POLICY mine " + BODY)
    assert reader.run("EXECUTE p") == ["1"]
    with pytest.raises(psycopg.OperationalError, match="connect again"):
        coder.execute("TABLE v")


def test_default_deny_closes_what_is_newer_than_the_catalog(db, serve):
    agent = serve(ONLY_AGENT, "--ungoverned", "refuse", *NEVER_LOOKS).client()
    agent.run("CREATE TEMP TABLE mine (a int)")
    agent.run("DROP TABLE mine")
    for creation, use in (
        ("CREATE TABLE mine AS SELECT 1", "TABLE mine"),
        ("CREATE TABLE fresh AS SELECT 1", "TABLE fresh"),
        ("CREATE SEQUENCE later", "SELECT nextval('later')"),
    ):
        db.run(creation)
        assert agent.send(use).denied, use


def test_check_lists_the_tables_and_strict_fails_on_a_warning(serve):
    proxy = serve(RATED + ONLY_AGENT)
    done = proxy.command("check", "--strict")
    assert done.returncode == 0
    assert done.stdout.splitlines()[:-1] == [
        "governed: public.bills (for the logins after TO, and open to the others)",
        "governed: public.rates",
        "open: public.payroll",
    ]
    assert "closed: public.payroll\n" in proxy.command("check", "--ungoverned", "refuse").stdout
    proxy.reload("POLICY mine TO ALL EXCEPT auditor, etll " + BODY)
    done = proxy.command("check")
    assert done.returncode == 0
    assert 'test.pgn:1:36: login "etll" does not exist' in done.stdout
    assert "unchecked: login auditor" in done.stdout
    assert proxy.command("check", "--strict").returncode == 1


def test_check_warns_of_grants_only_for_the_logins_in_scope(db, serve):
    db.run("GRANT SELECT ON bills TO reader")
    body = "SOURCE bills DIMENSION rates CONSTRAINT rates.rate = bills.id ON FAIL HIDE"
    proxy = serve(f"POLICY p TO agent {body}")
    assert "reader" not in proxy.command("check").stdout
    proxy.reload(f"POLICY p TO reader {body}")
    assert "role reader may not read dimension" in proxy.command("check").stdout
