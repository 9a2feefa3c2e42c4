"""With many tables, a statement waits for the catalog only if one of its own names has changed.

The proxy looks for changes once an hour here, so all that it notices is due to the statement.
"""

import pytest

from harness import wire as w
from harness.endpoints import Endpoints
from harness.wire import SYNC, Wire

ITEMS = "SELECT item FROM receipts ORDER BY id"
CHEAP = ["tea", "train"]
WAITS = "catalog_waits_total"
SPARE = ";".join(f"CREATE TABLE spare{n} ()" for n in range(510))
LEAK = "CREATE FUNCTION leak() RETURNS text LANGUAGE sql RETURN (SELECT max(item) FROM receipts)"
BLOCKED = """
CREATE FUNCTION blocked(n int) RETURNS bool LANGUAGE plpgsql STABLE
AS 'BEGIN RETURN EXISTS (SELECT FROM public.blocklist WHERE id = n); END'
"""


@pytest.fixture
def endpoints():
    return Endpoints()


@pytest.fixture
def start(shop, serve, policies, endpoints):
    shop.run(
        f"{SPARE}; GRANT ALL ON receipts TO reader; GRANT ALL ON SCHEMA public TO reader;"
        "ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO reader;"
        "ALTER DEFAULT PRIVILEGES GRANT ALL ON SEQUENCES TO reader"
    )
    return lambda more="": serve(policies() + more, "--catalog-interval", "1h", *endpoints.flags)


@pytest.mark.parametrize("user", ["agent", "reader"])
def test_unrelated_changes_make_no_statement_wait(shop, start, endpoints, user):
    proxy = start()
    shop.run(
        "DROP TABLE spare1; ALTER TABLE spare2 ADD x int; CREATE VIEW unused AS TABLE receipts;"
        "CREATE SCHEMA other; CREATE TABLE other.receipts (); GRANT SELECT ON receipts TO public"
    )
    client = proxy.client(user)
    assert client.run(ITEMS) == CHEAP
    assert client.send("TABLE mistyped").error == "42P01"
    assert client.send("SELECT mistyped FROM receipts").error == "42703"
    assert client.send("SELECT mistyped(1)").error == "42883"
    assert client.send("SELECT 1::mistyped").error == "42704"
    for turn in range(3):
        client.run(f"DROP TABLE IF EXISTS mine{turn} CASCADE")
        client.run(f"CREATE TABLE mine{turn} AS SELECT id FROM receipts")
        assert client.run(f"{ITEMS.replace('ORDER', f'JOIN mine{turn} USING (id) ORDER')}") == CHEAP
        client.run(f"DROP TABLE mine{turn}")
    assert (endpoints[WAITS], endpoints["catalog_reads_total"]) == (0, 0)


@pytest.mark.parametrize("user", ["agent", "reader"])
def test_a_plain_table_that_another_has_made_needs_no_wait(shop, start, endpoints, user):
    proxy = start()
    client = proxy.client(user)
    for name, column in (("fresh", "a"), ("fresh", "b"), ("spare3", "c")):
        shop.run(
            f"DROP TABLE IF EXISTS {name}; CREATE TABLE {name}"
            f" (id serial PRIMARY KEY, {column} varchar(9) DEFAULT 'x', at timestamptz DEFAULT now())"
        )
        client.run(f"INSERT INTO {name} ({column}) VALUES ('one'), ('two'), ('three')")
        joined = f"SELECT {column}, item FROM receipts JOIN {name} USING (id) ORDER BY id"
        assert client.run(joined) == client.run(joined, []) == ["one|tea", "two|train"]
    assert endpoints[WAITS] == 0
    shop.run(f"DROP TABLE fresh; CREATE VIEW fresh AS {ITEMS}")
    assert client.run("TABLE fresh") == CHEAP


def test_a_statement_that_is_prepared_on_such_a_table_can_be_used_again(shop, start):
    with Wire.to(start()) as wire:
        shop.run("CREATE TABLE fresh AS SELECT 1 AS id")
        wire.ask(w.parse("SELECT item FROM receipts JOIN fresh USING (id)", "s"), SYNC)
        for _ in range(2):
            assert wire.ask(w.bind("s"), w.execute(), SYNC) == ["2", "D tea", "C SELECT 1", "Z I"]
            wire.ask(w.query("SELECT 1"))


@pytest.mark.parametrize(
    ("change", "sql", "outcome"),
    [
        (f"CREATE VIEW x AS {ITEMS}", "TABLE x", CHEAP),
        (f"CREATE SCHEMA s; CREATE VIEW s.x AS {ITEMS}", "SET search_path = s; TABLE x", CHEAP),
        ("CREATE MATERIALIZED VIEW x AS TABLE receipts", "TABLE x", "refused"),
        ("ALTER TABLE receipts RENAME TO x", "TABLE x", "refused"),
        ("CREATE TABLE x (item text); ALTER TABLE receipts INHERIT x", "TABLE x", "refused"),
        (
            "CREATE TABLE x () INHERITS (receipts); INSERT INTO x VALUES (4, 'gem', 999)",
            "TABLE x",
            [],
        ),
        (LEAK, "SELECT leak()", "refused"),
        (
            f"{LEAK}; CREATE TABLE x (a text DEFAULT leak())",
            "INSERT INTO x DEFAULT VALUES",
            "refused",
        ),
        (
            "CREATE TABLE x (a xml DEFAULT table_to_xml('receipts', true, true, ''))",
            "INSERT INTO x DEFAULT VALUES",
            "refused",
        ),
        (
            f"{LEAK}; CREATE TABLE x (a text CHECK (a < leak()))",
            "INSERT INTO x VALUES ('a')",
            "refused",
        ),
        (
            f"{LEAK}; CREATE DOMAIN d text CHECK (VALUE < leak()); CREATE TABLE x (a d)",
            "INSERT INTO x VALUES ('a')",
            "refused",
        ),
        (
            "CREATE TABLE x (a int); CREATE RULE r AS ON INSERT TO x DO INSTEAD TABLE receipts",
            "INSERT INTO x VALUES (1)",
            "refused",
        ),
        (
            "CREATE TABLE x (id int PRIMARY KEY);"
            "ALTER TABLE receipts ADD FOREIGN KEY (id) REFERENCES x NOT VALID",
            "DROP TABLE x CASCADE",
            "refused",
        ),
        ("CREATE TABLE x (id serial)", "DROP TABLE x CASCADE", []),
        ("ALTER TABLE receipts ADD n int", "SELECT * FROM receipts WHERE id = 1", ["1|tea|3|NULL"]),
        (
            "CREATE SCHEMA agent; CREATE TABLE agent.receipts AS SELECT 1 id, 'own' item",
            ITEMS,
            ["own"],
        ),
    ],
)
def test_a_change_to_a_statements_own_names_is_seen(shop, start, endpoints, change, sql, outcome):
    proxy = start()
    shop.run(change)
    reply = proxy.send(sql)
    assert (reply.error or reply.rows) == outcome
    assert endpoints["catalog_reads_total"] == 1


@pytest.mark.parametrize("user", ["agent", "reader"])
def test_a_new_view_or_function_needs_no_whole_read(shop, start, endpoints, user):
    client = start().client(user)
    shop.run(f"CREATE VIEW x AS {ITEMS}; CREATE VIEW y AS TABLE x; CREATE VIEW unnamed AS SELECT")
    assert client.run("TABLE y") == CHEAP
    shop.run("CREATE FUNCTION one() RETURNS int LANGUAGE sql RETURN 1")
    assert client.run("SELECT one()") == ["1"]
    shop.run("ALTER TABLE receipts ADD n int DEFAULT 7")
    assert client.run("SELECT n FROM receipts") == ["7", "7"]
    assert endpoints["catalog_updates_total"] == endpoints["catalog_reads_total"] == 3
    assert client.run("TABLE unnamed") is not None
    assert endpoints["catalog_updates_total"] == 4  # so the others looked at their own names only


@pytest.mark.parametrize(
    ("change", "sql", "outcome"),
    [
        ("CREATE VIEW x AS TABLE old", "TABLE x", CHEAP),
        ("CREATE VIEW x AS TABLE older", "TABLE x", CHEAP),
        ("CREATE VIEW x AS SELECT was_harmless()", "TABLE x", "refused"),
        (
            "CREATE FUNCTION x() RETURNS SETOF text LANGUAGE sql AS 'TABLE public.older'",
            "SELECT public.x()",
            "refused",
        ),
    ],
)
def test_all_that_a_new_name_leads_to_is_brought_up_to_date(shop, start, change, sql, outcome):
    shop.run(
        "CREATE VIEW old AS SELECT '' AS item; CREATE VIEW older AS TABLE old;"
        "CREATE FUNCTION was_harmless() RETURNS text LANGUAGE sql RETURN ''"
    )
    client = start().client()
    client.run(ITEMS)
    shop.run(f"CREATE OR REPLACE VIEW old AS {ITEMS}; {change}")
    if "was_harmless" in change:
        shop.run(LEAK.replace("FUNCTION leak", "OR REPLACE FUNCTION was_harmless"))
    reply = client.send(sql)
    assert (reply.error or reply.rows) == outcome


def test_policies_are_checked_again_only_if_a_change_concerns_them(postgres, shop, start):
    shop.run(BLOCKED.replace("blocked(", f"blocked_{shop.name}("))
    shop.run(f"ALTER DATABASE {shop.name} SET log_min_duration_statement = 0")
    policy = f"SOURCE notes CONSTRAINT NOT blocked_{shop.name}(notes.id) ON FAIL REMOVE"
    client = start(policy).client()

    def checks_after(change, name):
        shop.run(change)
        before = postgres.log.count(f"blocked_{shop.name}")
        client.run(f"TABLE {name}")
        return postgres.log.count(f"blocked_{shop.name}") - before

    assert checks_after(f"CREATE VIEW x AS {ITEMS}", "x") == 0
    assert checks_after("CREATE VIEW blocklist AS SELECT 1 AS id", "blocklist") > 0
    assert checks_after("CREATE VIEW y AS TABLE blocklist", "y") == 0
    assert client.run("TABLE x") == CHEAP


def test_a_session_that_has_dropped_many_tables_still_knows_the_rest(shop, start):
    client = start().client()
    client.run("CREATE TEMP TABLE kept AS SELECT 1 AS id; DROP TABLE spare1")
    joined = "SELECT item FROM receipts JOIN {} USING (id)".format
    for turn in range(40):
        client.run(f"CREATE TABLE mine{turn} AS SELECT 2 AS id")
        assert client.run(joined(f"mine{turn}")) == ["train"]
        client.run(f"DROP TABLE mine{turn}")
    assert client.run(joined("kept")) == ["tea"]
    assert client.send(joined("spare1")).error == client.send(joined("mine0")).error == "42P01"
    shop.run(f"CREATE VIEW mine1 AS {ITEMS}")
    assert client.run("TABLE mine1") == CHEAP


def test_updates_do_not_pile_up(shop, start, endpoints):
    client = start().client()
    sizes = []
    for turn in range(12):
        shop.run(f"CREATE FUNCTION f{turn}() RETURNS int LANGUAGE sql RETURN 1")
        client.run(f"SELECT f{turn}()")
        sizes.append(endpoints["memory_bytes"])
    assert 0 < endpoints["catalog_updates_total"] < endpoints["catalog_reads_total"]
    assert max(sizes[6:]) < 1.3 * max(sizes[:6])


def test_a_new_column_is_found_by_an_old_connection(shop, start):
    client = start().client()
    client.run(ITEMS)
    shop.run("ALTER TABLE receipts ADD n int DEFAULT 7")
    assert client.run("SELECT n FROM receipts") == ["7", "7"]


def test_a_new_table_that_a_policys_code_reads_cannot_be_written(shop, start):
    shop.run(BLOCKED)
    proxy = start("SOURCE notes CONSTRAINT NOT blocked(notes.id) ON FAIL REMOVE")
    shop.run("CREATE TABLE blocklist (id int)")
    assert proxy.send("DELETE FROM blocklist").error == "refused"


def test_a_transactions_old_snapshot_hides_no_new_view(shop, start):
    client = start().client()
    client.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    shop.run(f"CREATE VIEW x AS {ITEMS}")
    assert client.run("TABLE x") == CHEAP


def test_a_rollback_brings_back_no_unchecked_view(shop, start):
    client = start().client()
    client.run("CREATE TABLE mine AS SELECT 1 AS one")
    shop.run("CREATE VIEW x AS SELECT item FROM receipts, mine ORDER BY id")
    client.run("BEGIN; DROP TABLE mine CASCADE")
    assert "view public.x is locked" in client.send("ROLLBACK; TABLE x").message


def test_a_role_that_may_not_read_the_catalog_keeps_its_transaction(shop, start):
    shop.run("REVOKE SELECT ON pg_rewrite FROM public")
    client = start().client("reader")
    shop.run(f"CREATE VIEW x AS {ITEMS}")
    client.run("BEGIN")
    assert client.run(ITEMS) == client.run("TABLE x") == CHEAP
