"""DROP TYPE and DROP DOMAIN with CASCADE."""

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
