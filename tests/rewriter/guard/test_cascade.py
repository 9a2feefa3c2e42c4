"""What CASCADE takes with a type or a table."""

import pytest

SCHEMA = """
CREATE TYPE mood AS ENUM ('calm');
CREATE TABLE people (id int PRIMARY KEY);
CREATE TABLE orders (id int, buyer int REFERENCES people, note text);
"""
POLICY = "POLICY open SOURCE orders CONSTRAINT {} ON FAIL REMOVE"
FUNCTION = "CREATE FUNCTION f(mood) RETURNS int RETURN 1"


def test_it_drops_what_only_the_client_needs(db, serve):
    db.run(f"""{SCHEMA} CREATE DOMAIN moods AS mood[]; CREATE TABLE diary (day int, felt moods);
        CREATE VIEW calm AS SELECT 'calm'::mood""")
    serve(POLICY.format("true")).run("DROP TYPE mood CASCADE")
    assert db.run("SELECT to_regclass('calm'), to_regtype('moods')") == ["NULL|NULL"]
    assert db.send("TABLE diary").columns == ["day"]


@pytest.mark.parametrize(
    ("setup", "constraint", "before"),
    [
        ("CREATE DOMAIN moods AS mood[]; ALTER TABLE orders ADD m moods", "true", ""),
        ("ALTER TABLE orders ADD CHECK (note::mood = 'calm')", "true", ""),
        ("ALTER TABLE orders ALTER note SET DEFAULT 'calm'::mood", "true", ""),
        ("CREATE INDEX ON orders (id) WHERE 'calm'::mood IS NULL", "true", ""),
        ("CREATE POLICY p ON orders USING (note::mood = 'calm')", "true", ""),
        ("CREATE VIEW v AS SELECT 'calm'::mood::text m", "orders.note IN (SELECT m FROM v)", ""),
        ("SELECT", "orders.note::mood = 'calm'", ""),
        (FUNCTION, "true", ""),
        (FUNCTION, "true", "BEGIN; ALTER TYPE mood RENAME TO old; CREATE TYPE mood AS ENUM ()"),
    ],
)
def test_it_stops_at_what_a_policy_needs_and_at_code(db, serve, setup, constraint, before):
    db.run(SCHEMA + setup)
    with serve(POLICY.format(constraint)).client() as client:
        client.run(before or "SELECT")
        assert client.send(f"DROP TYPE {'old' if before else 'mood'} CASCADE").error == "refused"


def test_it_counts_on_what_is_not_committed(db, serve):
    db.run(SCHEMA)
    with serve(POLICY.format("true")).client() as client:
        client.run("BEGIN; CREATE DOMAIN key AS int; ALTER TABLE people ALTER id TYPE key")
        assert client.send("DROP DOMAIN key CASCADE").error == "refused"


TABLES = (
    f"{SCHEMA} CREATE SCHEMA s; CREATE TABLE s.x (id serial, n int); SET search_path = public, s;"
)
DEFAULT = "ALTER TABLE orders ALTER id SET DEFAULT nextval('x_id_seq')"
DROP = "DROP TABLE s.x CASCADE"


@pytest.mark.parametrize(
    ("setup", "statements"),
    [
        (DEFAULT, [DROP]),
        (DEFAULT, ["ALTER TABLE s.x DROP id CASCADE"]),
        (DEFAULT, ["TRUNCATE s.x RESTART IDENTITY"]),
        (f"CREATE TABLE p (); ALTER TABLE x INHERIT p; {DEFAULT}", ["DROP TABLE p CASCADE"]),
        (DEFAULT, ["BEGIN", "ALTER TABLE s.x RENAME TO y", "DROP TABLE s.y CASCADE"]),
        (DEFAULT, ["ALTER TABLE s.x RENAME TO y; DROP TABLE s.y CASCADE"]),
        ("ALTER TABLE orders ADD CHECK (id < currval('x_id_seq'))", [DROP]),
        ("CREATE DOMAIN d int DEFAULT nextval('x_id_seq'); ALTER TABLE orders ADD d d", [DROP]),
        ("ALTER TABLE orders ADD whole x[]", [DROP]),
        ("CREATE VIEW v AS TABLE x; ALTER TABLE orders ADD whole v", [DROP]),
        ("CREATE POLICY p ON orders USING (id IN (SELECT id FROM x))", [DROP]),
        ("CREATE POLICY p ON orders USING (id IN (SELECT id FROM x))", ["DROP SCHEMA s CASCADE"]),
        ("CREATE FUNCTION f() RETURNS int RETURN (SELECT max(n) FROM x)", [DROP]),
    ],
)
def test_a_table_takes_nothing_of_a_source_and_no_code_with_it(db, serve, setup, statements):
    db.run(f"{TABLES} {setup}; RESET search_path")
    with serve(POLICY.format("true")).client() as client:
        for sql in statements[:-1]:
            client.run(sql)
        assert client.send(statements[-1]).error == "refused"


def test_a_table_takes_its_own_parts_with_it(db, serve):
    db.run(f"""{TABLES} CREATE VIEW v AS TABLE x; CREATE POLICY p ON x USING (n > 0);
        CREATE TRIGGER t BEFORE UPDATE OF n ON x EXECUTE FUNCTION suppress_redundant_updates_trigger();
        ALTER TABLE x ADD CHECK (n > 0), ADD FOREIGN KEY (n) REFERENCES people;
        CREATE TABLE other (id int DEFAULT nextval('x_id_seq'), whole x); RESET search_path""")
    with serve(POLICY.format("true")).client() as client:
        client.run("TRUNCATE s.x RESTART IDENTITY CASCADE")
        client.run("BEGIN; ALTER TABLE s.x RENAME TO y")
        client.run("DROP TABLE s.y CASCADE; COMMIT")
    assert db.send("TABLE other").columns == ["id"]


def test_a_table_whose_sequence_a_source_uses_can_still_be_changed(db, serve):
    db.run(f"{TABLES} {DEFAULT}; RESET search_path")
    serve(POLICY.format("true")).run("TRUNCATE s.x CASCADE; ALTER TABLE s.x ADD more int")
    assert db.send("TABLE s.x").columns == ["id", "n", "more"]


def test_a_transaction_can_choose_its_isolation_and_drop_in_one_message(db, serve):
    db.run(SCHEMA)
    with serve(POLICY.format("true")).client() as client:
        client.run("CREATE TABLE mine (id serial)")
        client.run("BEGIN")
        client.run("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; DROP TABLE mine CASCADE; COMMIT")
    assert db.run("SELECT to_regclass('mine')") == ["NULL"]
