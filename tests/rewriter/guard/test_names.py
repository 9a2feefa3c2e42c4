"""Names resolve as on the backend, and the catalog follows the database."""

import pytest

from harness.system import wait_for

TABLE = "CREATE TABLE t (x text); INSERT INTO t VALUES ('hush-hush')"
NOTHING = "POLICY nothing SOURCE t CONSTRAINT t.x = 'open' ON FAIL REMOVE"
ITEMS = "SELECT item FROM receipts"


@pytest.mark.parametrize(
    ("before", "rows"),
    [
        (["SET search_path = other, public"], ["open"]),
        (["SET search_path = other", "RESET search_path"], []),
        (["SET search_path = other", ITEMS, "DISCARD ALL"], []),
        (["SELECT set_config('search_path', 'other', false)"], ["open"]),
        (["BEGIN", "SET LOCAL search_path = other"], ["open"]),
        (["BEGIN", "SET LOCAL search_path = other", ITEMS, "COMMIT"], []),
        (["BEGIN", "SAVEPOINT s", "SET search_path = other", ITEMS, "ROLLBACK TO s"], []),
        (["BEGIN", "SET search_path = other", ITEMS, "SELECT 1/0", ITEMS, "COMMIT"], []),
        (["SET search_path = other; SELECT 1/0"], []),
        (["CREATE TEMP TABLE receipts AS SELECT 'temporary' AS item"], ["temporary"]),
        (["CREATE TEMP TABLE receipts (item text)", ITEMS, "DROP TABLE receipts"], []),
        (["SET search_path = other", "CREATE TEMP TABLE receipts ()", "DISCARD TEMP"], ["open"]),
        (["SET search_path = other, pg_temp", "CREATE TEMP TABLE receipts ()"], ["open"]),
        (
            ["SET search_path = other", "BEGIN", "CREATE TEMP TABLE receipts () ON COMMIT DROP"]
            + ["TABLE receipts", "COMMIT"],
            ["open"],
        ),
    ],
    ids=lambda value: "; ".join(value),
)
@pytest.mark.parametrize("params", [None, []], ids=["simple", "extended"])
def test_a_bare_name_follows_the_session(client, before, rows, params):
    assert client.run(ITEMS, params) == []
    for sql in before:
        client.send(sql, None if ";" in sql else params)
    assert client.run(ITEMS, params) == rows


def test_the_search_path_changes_inside_a_pipeline(guarded):
    connection = guarded.connect()
    with connection.pipeline():
        cursors = []
        for schema in ("other", "public", "other"):
            connection.execute(f"SELECT set_config('search_path', '{schema}', false)")
            cursors.append(connection.execute(ITEMS))
    assert [cursor.fetchall() for cursor in cursors] == [[("open",)], [], [("open",)]]


def test_a_prepared_statement_does_not_drift_to_a_source(client):
    client.run("SET search_path = other")
    client.run(f"PREPARE p AS {ITEMS}")
    client.run("SET search_path = public")
    assert client.run("EXECUTE p") in ([], ["open"])


def test_a_search_path_that_changes_unseen_leaks_nothing(client):
    client.run("SET search_path = other")
    client.run("BEGIN; DECLARE c CURSOR FOR SELECT set_config('search_path', 'public', false)")
    assert client.run(ITEMS) == ["open"]
    client.run("FETCH c")
    assert client.run(ITEMS) in ([], ["open"])


def test_a_table_of_the_open_transaction_joins_a_source(client):
    client.run("BEGIN; CREATE TABLE mine (x int); INSERT INTO mine VALUES (1), (2)")
    assert client.run("SELECT sum(cost) FROM receipts JOIN mine ON x = id") == ["140"]
    client.run("ALTER TABLE mine RENAME x TO y")
    assert client.run("SELECT sum(cost) FROM receipts JOIN mine ON y = id") == ["140"]


def test_no_probe_precedes_set_transaction(client):
    client.run("BEGIN")
    assert client.run("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; TABLE notes") == ["a|mine"]


def test_a_failed_transaction_says_so(client):
    client.send("BEGIN; SELECT 1/0")
    assert client.send(ITEMS).error == "25P02"
    assert client.run("ROLLBACK; TABLE notes") == ["a|mine"]


def test_another_encoding_hides_no_name(guarded):
    connection = guarded.connect(client_encoding="LATIN1")
    total = connection.execute("SELECT 'é', sum(cost) FROM receipts WHERE cat IN ('Meal', 'é')")
    assert total.fetchall() == [("é", 200)]
    with pytest.raises(Exception, match="pgweir: refused"):
        connection.execute('TABLE "Ünï"')


def test_a_new_name_is_known_at_once(db, serve):
    db.run(TABLE)
    client = serve(NOTHING).client()
    assert client.send("TABLE v").error == "42P01"
    db.run("CREATE VIEW v AS TABLE t")
    assert client.run("TABLE v") == []
    db.run("CREATE FUNCTION f() RETURNS text RETURN (SELECT x FROM t)")
    assert client.send("SELECT f()").error == "refused"


def test_a_changed_view_is_seen_soon(db, serve):
    db.run(f"{TABLE}; CREATE VIEW v AS SELECT 'a'::text AS x")
    client = serve(NOTHING).client()
    assert client.run("TABLE v") == ["a"]
    db.run("CREATE OR REPLACE VIEW v AS TABLE t")
    wait_for(lambda: client.run("TABLE v") == [], "the new view to be governed", 20)


def test_a_table_that_is_made_again_stays_governed(db, serve):
    db.run(TABLE)
    client = serve(NOTHING).client()
    db.run("DROP TABLE t")
    assert client.send("TABLE unknown").error == "42P01"  # which refreshes the catalog
    assert client.send("CREATE TABLE t (x text)").error == "refused"
    db.run(f"{TABLE}, ('open')")
    assert client.run("TABLE t") == ["open"]


@pytest.mark.parametrize(
    ("change", "relation"), [("RENAME x TO y", "t"), ("RENAME TO u", "u")], ids=str
)
def test_a_policy_that_no_longer_fits_refuses(db, serve, change, relation):
    db.run(f"{TABLE}; CREATE TABLE plain ()")
    client = serve(NOTHING).client()
    db.run(f"ALTER TABLE t {change}")
    client.send("TABLE unknown")
    reply = client.send(f"TABLE {relation}")
    assert reply.error == "refused"
    assert '"nothing"' in reply.message
    assert client.run("TABLE plain") == []


@pytest.mark.parametrize(
    "made",
    [
        "CREATE TEMP VIEW mine AS TABLE t",
        "BEGIN; CREATE VIEW mine AS TABLE t",
        "CREATE TEMP TABLE mine () INHERITS (t)",
    ],
)
def test_what_a_client_made_obeys_a_later_policy(db, serve, made):
    db.run(f"{TABLE}; CREATE TABLE u (x text)")
    proxy = serve("SOURCE u CONSTRAINT false ON FAIL REMOVE")
    client = proxy.client()
    client.run(made)
    client.run("TABLE mine")
    assert "reloaded" in proxy.reload(NOTHING)
    assert client.send("TABLE mine").error == "refused"


def test_a_lock_does_not_stop_the_catalog(db, serve):
    db.run(f"{TABLE}; CREATE TABLE mine (x int DEFAULT 1); CREATE VIEW held AS TABLE mine")
    client = serve(NOTHING).client()
    client.run("BEGIN; LOCK mine")
    db.run("CREATE VIEW v AS TABLE t")
    assert client.run("TABLE v") == []
    client.run("COMMIT")
    assert client.run("TABLE held") == []


def test_a_new_built_in_is_not_trusted(db, serve):
    db.run(f"{TABLE}; ALTER FUNCTION pg_catalog.pi RENAME TO pg_newer")
    reply = serve(NOTHING).send("SELECT pg_newer()")
    assert reply.error == "refused"
    assert "not known to be safe" in reply.message
