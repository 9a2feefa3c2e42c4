"""What a client is told: nothing governed, and all that it needs to mend its query."""

import pytest

from harness.postgres import Postgres
from harness.proxy import Proxy

SECRET = "FROM receipts WHERE id = 6"


@pytest.mark.parametrize(
    ("sql", "sqlstate"),
    [
        (f"SELECT sum(item::int) {SECRET}", "22P02"),
        (f"SELECT count(item::json) {SECRET}", "22P02"),
        (f"SELECT count(item::regtype) {SECRET}", "42601"),
        (f"SELECT count(('\"' || item || '\"')::regtype) {SECRET}", "42704"),
        (f"SELECT count((item || '!')::jsonpath) {SECRET}", "42601"),
        (f"SELECT count(item::xml::text || xmlparse(document item)) {SECRET}", "2200M"),
        (f"SELECT count(current_setting(item)) {SECRET}", "42704"),
        (f"SELECT count(date_trunc(item, now())) {SECRET}", "22023"),
        (f"SELECT count(complain(item)) {SECRET}", "23505"),
        (f"SELECT count(shout(item)) {SECRET}", ""),
        (f"SELECT count(to_regtype(repeat(replace(item, '-', '_'), 9))) {SECRET}", ""),
        (f"PREPARE p AS SELECT sum(item::int) {SECRET}; EXECUTE p", "22P02"),
        (f"BEGIN; DECLARE c CURSOR FOR SELECT sum(item::int) {SECRET}; FETCH c", "22P02"),
        (f"BEGIN; DECLARE c CURSOR WITH HOLD FOR SELECT sum(item::int) {SECRET}; COMMIT", "22P02"),
        (f"DECLARE c CURSOR WITH HOLD FOR SELECT sum(item::int) {SECRET}; SELECT 1", "22P02"),
        (f"DECLARE c CURSOR WITH HOLD FOR SELECT sum(item::int) {SECRET}", "22P02"),
        (f"COPY (SELECT sum(item::int) {SECRET}) TO STDOUT", "22P02"),
        ("INSERT INTO bookings VALUES ('me', 2, '[0,999999)')", "23P01"),
    ],
)
@pytest.mark.parametrize("params", [None, []], ids=["simple", "extended"])
def test_no_value_is_in_an_error_or_a_notice(client, sql, sqlstate, params):
    if params is None:
        replies = [client.send(sql)]
    else:
        replies = [client.send(part, params) for part in sql.split("; ")]
    assert "hush" not in repr(replies)
    assert "424242" not in repr(replies)
    assert "".join(reply.error for reply in replies) == sqlstate


def test_the_log_has_the_original(guarded):
    seen = len(guarded.log)
    guarded.send(f"SELECT sum(item::int) {SECRET}")
    guarded.wait_for_log("invalid input syntax.*hush-hush", seen)


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT sum(cots) FROM receipts",
        "SELECT 'é', sum(r.cost) FROM receipts",
        "SELECT sum(cost) FROM receipts, reciepts",
        "SELECT sum(item) FROM receipts",
        "SELECT summ(cost) FROM receipts",
        "SELECT count(*) FROM receipts WHERE id = 'one'",
        "SELECT count(*) FROM receipts WHERE item > 1",
        "SELECT 1; SELECT count(*) FROM receipts WHERE item::nothing IS NULL",
        "SELECT count(*) FROM receipts WHERE",
        "SELECT sum(cost / 0) FROM receipts",
        "SET search_path = other; SELECT abs(item), 1 FROM receipts",
    ],
)
def test_a_mistake_keeps_its_text_hint_and_position(routes, client, sql):
    assert client.send(sql).message == routes.send(sql).message


def test_a_bad_parameter_keeps_its_text(client):
    reply = client.send("SELECT count(*) FROM receipts WHERE id > $1", ["one"])
    assert 'invalid input syntax for type integer: "one"' in reply.message


def test_a_violated_key_keeps_its_name(client):
    reply = client.send("INSERT INTO receipts (id) VALUES (1)")
    assert 'violates unique constraint "receipts_pkey"' in reply.message


def test_a_kill_names_the_policy_and_aborts_the_transaction(client):
    client.run("BEGIN")
    reply = client.send("INSERT INTO expenses (uid, cost) VALUES (1, 999)")
    assert 'pgweir: stopped by policy "capped"\nDETAIL:  Stay within the limit.' in reply.message
    assert client.send("SELECT 1").error == "25P02"
    assert client.run("ROLLBACK; SELECT 1") == ["1"]


def test_the_notice_comes_whether_or_not_a_row_is_left_out(client):
    for sql in ("TABLE receipts", "SELECT count(*) FROM receipts"):
        (notice,) = client.send(sql).notices
        assert '"private"' in notice
        assert "Aggregate over several people." in notice
    assert client.send("TABLE people").notices == []


@pytest.mark.parametrize("params", [None, []], ids=["simple", "extended"])
def test_show_lists_the_policies(client, params):
    reply = client.send("SHOW pgweir.policies", params)
    assert reply.columns == [
        "name",
        "sources",
        "sink",
        "resolution",
        "description",
        "masked",
        "keys",
        "totals",
    ]
    assert len(reply.rows) == 7
    assert reply.rows[:2] == [
        "private|receipts||REMOVE|Aggregate over several people.|||",
        "capped||expenses|KILL|Stay within the limit.|||",
    ]


def test_a_view_needs_grants_on_its_tables(db, serve):
    db.run("CREATE TABLE t (x int); CREATE VIEW v AS TABLE t; GRANT SELECT ON v TO reader")
    reply = serve("SOURCE t CONSTRAINT t.x > 0 ON FAIL REMOVE").client("reader").send("TABLE v")
    assert "permission denied for table t" in reply.message
    assert "expands views" in reply.message


@pytest.fixture
def alone():
    """A database on a server of its own, which has none of the roles that other tests create."""
    with Postgres() as server, server.database() as database:
        yield database


def test_check_warns_of_what_no_policy_covers(alone):
    alone.run("""
        CREATE TABLE people (id int PRIMARY KEY);
        CREATE TABLE receipts (id int, who int CONSTRAINT owned REFERENCES people ON DELETE CASCADE);
        CREATE TABLE expenses (id int);
        CREATE TABLE roles (id int);
        CREATE MATERIALIZED VIEW copied AS TABLE receipts;
        CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
        CREATE TRIGGER fired BEFORE INSERT ON expenses FOR EACH ROW EXECUTE FUNCTION f();
        CREATE RULE ruled AS ON DELETE TO people DO ALSO DELETE FROM expenses;
        CREATE FUNCTION known(int) RETURNS bool LANGUAGE sql AS 'SELECT $1 IN (SELECT id FROM people)';
        GRANT ALL ON receipts TO reader""")
    policy = """SOURCE REQUIRED receipts SINK expenses DIMENSION roles
        CONSTRAINT receipts.id = expenses.id AND roles.id = receipts.who AND known(expenses.id) ON FAIL KILL"""
    with Proxy(alone, policy, env={"PGWEIR_ALLOW_FUNCTIONS": "f"}) as proxy:
        done = proxy.command("check")
    assert done.returncode == 0
    for warning in (
        "trigger fired on expenses",
        "rule ruled on people",
        "foreign key owned cascades from people to receipts",
        "materialized view public.copied holds a copy of public.receipts",
        "function f is in allow_functions",
        "required source receipts can be forged by agent, auditor, postgres, reader",
        "function known(integer), which a policy calls",
        "role reader may not read dimension roles",
    ):
        assert warning in done.stdout + done.stderr
