"""Policies hold after an administrator's change, although only a part of the catalog is read."""

import signal
import time

import pytest

from harness.endpoints import Endpoints
from harness.system import wait_for

SCHEMA = """
CREATE SCHEMA other;
CREATE TABLE plain (id int, item text, cost int);
CREATE TABLE top (item text);
CREATE TABLE middle () INHERITS (top);
CREATE TABLE lower (LIKE receipts);
CREATE TABLE lowest () INHERITS (lower);
INSERT INTO lowest VALUES (9, 'gem', 999);
CREATE TABLE parts (id int, cost int) PARTITION BY RANGE (id);
CREATE TABLE part PARTITION OF parts FOR VALUES FROM (0) TO (10) PARTITION BY RANGE (id);
CREATE TABLE loose AS SELECT 1 AS id, 999 AS cost;
CREATE TABLE people (id int PRIMARY KEY, email text, age int);
INSERT INTO people VALUES (1, 'a@b', 30);
CREATE TABLE bans (id int);
CREATE VIEW banned AS SELECT id FROM bans;
CREATE VIEW inner_view AS SELECT '' AS item;
CREATE VIEW outer_view AS TABLE inner_view;
CREATE TYPE size AS ENUM ('small', 'large');
CREATE VIEW sized AS SELECT item, 'small'::size FROM receipts WHERE id = 1;
CREATE FUNCTION word() RETURNS text LANGUAGE sql RETURN 'word';
CREATE FUNCTION leak() RETURNS text LANGUAGE sql RETURN (SELECT max(item) FROM receipts);
CREATE FUNCTION fire() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
CREATE FUNCTION same(r jsonb) RETURNS jsonb LANGUAGE sql RETURN r;
CREATE TABLE diary (id int);
CREATE TABLE pages (id int);
CREATE TABLE outbox (id int);
CREATE VIEW shelf AS TABLE pages;
"""
POLICIES = """
SOURCE parts CONSTRAINT parts.cost < 500 ON FAIL HIDE;
SOURCE people CONSTRAINT people.id = 2 ON FAIL MASK (email = NULL);
SOURCE notes CONSTRAINT notes.id NOT IN (SELECT id FROM banned) ON FAIL REMOVE;
SINK outbox CONSTRAINT NOT pgweir.has_read('diary', '1 hour') ON FAIL KILL;
"""
SPARE = ";".join(f"CREATE TABLE spare{n} ()" for n in range(510))
CHEAP = ["tea", "train"]
REFILL = "INSERT INTO receipts VALUES (1, 'new', 1), (2, 'dear', 999)"
WRITE = "INSERT INTO plain (id) VALUES (1)"
# The change, a statement, and its outcome from then on.
CHANGES = {
    "a view is replaced": (
        "CREATE OR REPLACE VIEW inner_view AS SELECT item FROM receipts",
        "TABLE outer_view",
        CHEAP,
    ),
    "a partition is attached": (
        "ALTER TABLE part ATTACH PARTITION loose FOR VALUES FROM (0) TO (5)",
        "TABLE loose",
        [],
    ),
    "a partition is detached": ("ALTER TABLE parts DETACH PARTITION part", "DROP TABLE part", []),
    "a source gets a grandparent": ("ALTER TABLE receipts INHERIT middle", "TABLE top", "refused"),
    "a source gets a grandchild": ("ALTER TABLE lower INHERIT receipts", "TABLE lowest", []),
    "a source is moved": (
        "ALTER TABLE receipts SET SCHEMA other",
        "TABLE other.receipts",
        "refused",
    ),
    "a source takes another table's name": (
        "ALTER TABLE receipts RENAME TO x; ALTER TABLE plain RENAME TO receipts;"
        "ALTER TABLE x RENAME TO plain",
        "TABLE plain",
        "refused",
    ),
    "a source is made again": (
        "DROP TABLE receipts CASCADE; CREATE TABLE receipts (id int, item text, cost numeric);"
        f"{REFILL}; DROP TABLE plain; CREATE VIEW plain AS SELECT item FROM receipts",
        "TABLE plain",
        ["new"],
    ),
    "a default": ("ALTER TABLE plain ALTER item SET DEFAULT leak()", WRITE, "refused"),
    "a check": ("ALTER TABLE plain ADD CHECK (item < leak())", WRITE, "refused"),
    "a rule": ("CREATE RULE r AS ON INSERT TO plain DO INSTEAD TABLE receipts", WRITE, "refused"),
    "row security under a view": (
        "ALTER TABLE receipts ENABLE ROW LEVEL SECURITY",
        "TABLE sized",
        "refused",
    ),
    "row security on a dimension": (
        "ALTER TABLE bans ENABLE ROW LEVEL SECURITY;"
        "CREATE POLICY p ON bans USING (id IN (SELECT id FROM plain))",
        WRITE,
        "refused",
    ),
    "a dimension reads another table": (
        "CREATE OR REPLACE VIEW banned AS SELECT id FROM plain",
        WRITE,
        "refused",
    ),
    "a function is replaced": (
        "CREATE OR REPLACE FUNCTION word() RETURNS text LANGUAGE sql RETURN leak()",
        "SELECT word()",
        "refused",
    ),
    "a label is renamed": (
        "ALTER TYPE size RENAME VALUE 'small' TO 'tiny';"
        "ALTER TYPE size RENAME VALUE 'large' TO 'small'",
        "TABLE sized",
        ["tea|tiny"],
    ),
    "a masked column shares a check": (
        "ALTER TABLE people ADD CHECK (length(email) < age)",
        "UPDATE people SET age = 40",
        "stopped",
    ),
    "a column derives from a masked one": (
        "ALTER TABLE people ADD twin text GENERATED ALWAYS AS (email) STORED",
        "SELECT id FROM people",
        "refused",
    ),
    "the same in a new child": (
        "CREATE TABLE kids (twin text GENERATED ALWAYS AS (email) STORED) INHERITS (people)",
        "SELECT id FROM people",
        "refused",
    ),
    "a view leads to what has_read names": (
        "CREATE OR REPLACE VIEW shelf AS TABLE diary",
        "TABLE shelf; INSERT INTO outbox VALUES (1)",
        "stopped",
    ),
    "that gets a child": (
        "ALTER TABLE pages INHERIT diary",
        "TABLE pages; INSERT INTO outbox VALUES (1)",
        "stopped",
    ),
    "that is renamed": (
        "ALTER TABLE diary RENAME TO x; ALTER TABLE pages RENAME TO diary;"
        "ALTER TABLE x RENAME TO pages",
        "TABLE pages",
        "refused",
    ),
}


@pytest.fixture
def endpoints():
    return Endpoints()


@pytest.fixture
def start(shop, serve, policies, endpoints):
    shop.run(SCHEMA)
    return lambda interval="20ms", more="": serve(
        policies() + POLICIES + more, "--catalog-interval", interval, *endpoints.flags
    )


def outcome(client, sql):
    client.run("BEGIN")
    reply = client.send(sql)
    client.run("ROLLBACK")
    return reply.error or reply.rows


def looked(endpoints, run):
    """Make a change, and wait until the proxy has noticed it by itself."""
    before = endpoints["catalog_reads_total"]
    run()
    wait_for(lambda: endpoints["catalog_reads_total"] > before, "the change to be noticed")


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_is_followed_in_the_background(shop, start, endpoints, name):
    change, sql, expected = CHANGES[name]
    client = start().client()
    assert outcome(client, sql) != expected
    looked(endpoints, lambda: shop.run("CREATE TABLE unrelated ()"))  # the policies are kept
    looked(endpoints, lambda: shop.run(change))
    wait_for(lambda: outcome(client, sql) == expected, f"the outcome {expected}")


@pytest.mark.parametrize(
    "name", [name for name, (_, sql, _) in CHANGES.items() if sql.startswith("TABLE ")]
)
def test_a_new_view_shows_no_more_than_a_whole_read_would_allow(shop, start, name):
    change, sql, expected = CHANGES[name]
    shop.run(SPARE)
    client = start("1h").client()
    client.run("TABLE receipts")
    first, _, rest = sql.partition(";")
    shop.run(f"{change}; CREATE VIEW fresh AS {first}")
    assert outcome(client, f"TABLE fresh; {rest}") == expected


def test_a_transaction_that_commits_late_is_noticed(shop, start, endpoints):
    """Its ID is lower than that of the row it replaces, by as much as another's is higher."""
    late, other = shop.client(), shop.client()
    replace = "CREATE OR REPLACE FUNCTION {}() RETURNS text LANGUAGE sql RETURN {}".format
    proxy = start()
    client = proxy.client()
    late.run("BEGIN; SELECT txid_current()")
    both = replace("word", "'a'") + ";" + replace("spare", "'b'")
    looked(endpoints, lambda: other.run(both))
    assert client.run("SELECT word()") == ["a"]
    time.sleep(0.5)  # for the look that confirms the first
    proxy.process.send_signal(signal.SIGSTOP)  # so that one look meets both
    try:
        other.run(replace("spare", "'c'"))
        late.run(replace("word", "leak()") + "; COMMIT")
    finally:
        proxy.process.send_signal(signal.SIGCONT)
    wait_for(lambda: client.send("SELECT word()").error == "refused", "a refusal")


@pytest.mark.parametrize(
    "change",
    [
        "GRANT INSERT (cost) ON copies TO reader",
        "ALTER TABLE copies ALTER id ADD GENERATED ALWAYS AS IDENTITY;"
        "GRANT INSERT ON copies TO reader",
    ],
)
def test_a_write_under_a_udf_follows_the_grants_of_any_table(shop, start, endpoints, change):
    shop.run(
        "CREATE TABLE copies (id int NOT NULL DEFAULT 0, cost int);"
        "CREATE TABLE prices AS SELECT 7 AS cost; GRANT SELECT ON prices TO reader"
    )
    client = start(more="SOURCE prices CONSTRAINT prices.cost < 5 ON FAIL UDF same").client(
        "reader"
    )
    if "IDENTITY" in change:
        change = f"ALTER TABLE copies ALTER id DROP DEFAULT; {change}"
    looked(endpoints, lambda: shop.run(change))
    client.run("INSERT INTO copies (cost) SELECT cost FROM prices")
    assert shop.run("SELECT cost FROM copies") == ["7"]


def test_a_role_that_is_renamed_keeps_its_own_time_zone(shop, start, endpoints):
    old, new = f"old_{shop.name}", f"new_{shop.name}"
    shop.run(
        f"CREATE ROLE {old} LOGIN SUPERUSER;"
        f"ALTER ROLE {old} IN DATABASE {shop.name} SET timezone = 'Asia/Tokyo';"
        "CREATE TABLE events AS SELECT timestamptz '2024-01-01 20:00+00' AS at"
    )
    proxy = start(more="SOURCE events CONSTRAINT events.at::date = '2024-01-01' ON FAIL HIDE")
    assert proxy.client(old).run("TABLE events") == []
    looked(endpoints, lambda: shop.run(f"ALTER ROLE {old} RENAME TO {new}"))
    assert proxy.client(new).run("TABLE events") == []


def test_an_observed_policy_follows_the_grants_on_a_schema(shop, start, endpoints):
    shop.run(
        "CREATE TABLE other.limits AS SELECT 5 AS cost; GRANT USAGE ON SCHEMA other TO reader;"
        "GRANT SELECT ON other.limits, loose TO reader"
    )
    policy = "POLICY tried OBSERVE SOURCE loose DIMENSION other.limits l"
    client = start(more=f"{policy} CONSTRAINT loose.cost = l.cost ON FAIL REMOVE").client("reader")
    assert client.run("TABLE loose") == ["1|999"]
    looked(endpoints, lambda: shop.run("REVOKE USAGE ON SCHEMA other FROM reader"))
    wait_for(lambda: client.send("TABLE loose").rows == ["1|999"], "the row")
