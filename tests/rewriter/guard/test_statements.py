"""What is refused, and what must not be, for a superuser and for a role that is none."""

from dataclasses import replace
from pathlib import Path

import pytest

HERE = Path(__file__).parent


def read(name):
    """The file's statements by the heading above them."""
    groups, heading = {}, ""
    for line in (HERE / name).read_text().splitlines():
        if line.startswith("-- "):
            heading = line[3:]
        elif line:
            groups.setdefault(heading, []).append(line)
    return groups


REFUSED = read("refused.sql")
(ALLOWED,) = read("allowed.sql").values()


def in_transaction(client, sql):
    client.run("BEGIN")
    reply = client.send(sql)
    client.run("ROLLBACK; DEALLOCATE ALL")
    return reply


@pytest.mark.parametrize("words", REFUSED)
def test_refused(client, words):
    wrong = []
    for sql in REFUSED[words]:
        reply = in_transaction(client, sql)
        if reply.error != "refused" or words not in reply.message or "HINT" not in reply.message:
            wrong.append(f"{sql}\n    {reply.message or reply}")
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize("user", ["agent", "reader"])
def test_allowed(routes, guarded, user):
    wrong = []
    for sql in ALLOWED:
        with routes.client(user) as direct, guarded.client(user) as proxied:
            wanted, got = (replace(in_transaction(c, sql), notices=[]) for c in (direct, proxied))
        if got != wanted:
            wrong.append(f"{sql}\n    wanted {wanted}\n    got {got}")
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize(
    "sql",
    [
        'SELECT item FROM "receipts"',
        "SELECT item FROM PUBLIC . /* */ Receipts",
        "SELECT item FROM U&\"!0072eceipts\" UESCAPE '!'",
        "SELECT item FROM a23456789b23456789c23456789d23456789e23456789f23456789g23456789_cut",
        'TABLE U&"\\00dcn\\00ef"',
        "WITH receipts AS (TABLE receipts) SELECT item FROM receipts",
        "WITH a AS (TABLE receipts), receipts AS (SELECT 1) SELECT item FROM a",
        "WITH receipts AS (SELECT 1) SELECT item FROM public.receipts",
        "SELECT item FROM (WITH receipts AS (SELECT 1) TABLE receipts) a, receipts",
        "TABLE named",
        "TABLE events_closed",
        "COPY receipts (item) TO STDOUT (FORMAT csv)",
        "DECLARE c CURSOR FOR TABLE receipts; FETCH ALL c",
        "PREPARE p AS TABLE receipts; EXECUTE p",
        "PREPARE p AS TABLE receipts; CREATE TABLE mine AS EXECUTE p; TABLE mine",
        "SELECT * INTO TEMP mine FROM receipts; TABLE mine",
        "WITH gone AS (DELETE FROM receipts RETURNING item) TABLE gone",
        "SELECT 1; SELECT 2; TABLE receipts",
    ],
)
def test_another_spelling_is_enforced(client, sql):
    reply = in_transaction(client, sql)
    assert (reply.error, reply.rows) == ("", []), reply.message


def test_a_parent_shows_no_row_of_a_governed_partition(client):
    reply = client.send("SELECT body FROM events")
    assert reply.error == "refused" or reply.rows == ["open"]


def test_explain_analyze_of_a_prepared_statement(client):
    client.run("PREPARE governed AS TABLE receipts; PREPARE plain AS TABLE people")
    assert client.send("EXPLAIN ANALYZE EXECUTE governed").error == "refused"
    assert client.run("EXPLAIN EXECUTE governed")
    assert client.run("EXPLAIN ANALYZE EXECUTE plain")


@pytest.mark.parametrize("relation", ["limits", "expenses", "caps"])
def test_a_view_of_the_client_writes_no_sink_or_dimension(client, relation):
    client.run(f"CREATE TEMP VIEW mine AS TABLE {relation}")
    client.run("TABLE mine")
    assert client.send("INSERT INTO mine (uid) VALUES (2)").error == "refused"


def test_a_prepared_write_cannot_be_redirected_through_a_view(routes, client):
    client.run("CREATE TEMP TABLE mine (uid int); PREPARE p AS INSERT INTO mine (uid) VALUES (2)")
    client.run("DROP TABLE mine; CREATE TEMP VIEW mine AS TABLE limits")
    assert client.send("EXECUTE p").error
    assert routes.run("SELECT uid FROM limits") == ["1"]


def test_a_view_of_the_client_hides_no_default(client):
    made = "CREATE TEMP VIEW mine AS TABLE stamped"
    assert client.send(f"{made}; INSERT INTO mine (id) VALUES (1) RETURNING *").error == "55000"


@pytest.mark.parametrize(
    "options",
    [
        {"options": "-c app.tenant=b"},
        {"options": "--standard-conforming-strings=off"},
        {"options": "-cwork_mem=1MB -capp.ten\\ant=b"},
        {"options": "-P"},
        {"client_encoding": "SJIS"},
        {"replication": "database"},
    ],
    ids=str,
)
def test_start_up_follows_the_rules_of_set(guarded, options):
    with pytest.raises(ConnectionError, match="pgweir: refused"):
        guarded.client(**options)


def test_start_up_options_pass(guarded):
    client = guarded.client(options="-c search_path=other --work-mem=5MB")
    assert client.run("SELECT item, current_setting('work_mem') FROM receipts") == ["open|5MB"]


def test_every_built_in_function_is_decided(routes, guarded):
    """Only those that handle the server's own kinds of value may be unknown."""
    calls = routes.run("""
        SELECT DISTINCT format('%s.%I(%s)', pronamespace::regnamespace, proname,
                               array_to_string(array_fill('NULL'::text, ARRAY[pronargs]), ','))
        FROM pg_proc
        WHERE oid < 16384
          AND NOT proargtypes::regtype[] && '{internal,cstring,cstring[]}'
          AND prorettype::regtype::text !~ 'trigger|internal|handler'
          AND proname !~ '^(binary_upgrade|pg_event_trigger)_|validat(e|or)$'""")
    assert len(calls) > 1500
    client, unknown = guarded.client(), []
    # The unknown table keeps the backend from running them.
    while calls:
        reply = client.send("SELECT " + ",\n".join(calls[:100]) + " FROM pg_temp.nothing")
        if reply.error != "refused":
            del calls[:100]
            continue
        culprit = int(reply.message.split("LINE ")[1].split(":")[0]) - 1
        if "not known to be safe" in reply.message:
            unknown.append(calls[culprit])
        del calls[: culprit + 1]
    assert not unknown
