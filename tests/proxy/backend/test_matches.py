"""On DuckDB, UPDATE ... FROM writes, counts and returns a row once, however many rows match it."""

import pytest

ENGINES = ["duckdb"]
TABLES = {
    "keyed": "id int PRIMARY KEY, a int, b int",
    "loose": "id int, a int, b int",
    "named": "id int PRIMARY KEY, a int, b int, rowid int",
    "nameless": "id int, a int, b int, rowid int",
}
SCHEMA = [
    *(f"CREATE TABLE {name} ({columns})" for name, columns in TABLES.items()),
    *(f"INSERT INTO {name} (id, a, b) VALUES (1, 0, 0), (2, 0, 0), (3, 0, 0)" for name in TABLES),
    "CREATE TABLE offers (k int, x int)",
    "INSERT INTO offers VALUES (1, 1), (1, 2), (1, 3), (2, 4), (4, 5), (4, 6)",
]
POLICIES = {
    "none": "SINK offers CONSTRAINT false ON FAIL KILL",
    "in where": "SINK {} t CONSTRAINT t.a > 1 ON FAIL REMOVE",
    "in a stage": "SINK {} t CONSTRAINT t.a > 0 ON FAIL KILL",
    "hidden": "SOURCE offers CONSTRAINT offers.x > 1 ON FAIL HIDE",
}
UPDATES = [
    "UPDATE {} t SET a = t.b + x, b = -x FROM offers WHERE id = k",
    "UPDATE {} t SET a = x, b = (SELECT -x) FROM offers o, LATERAL generate_series(1, x) g"
    " WHERE EXISTS (SELECT FROM offers WHERE k = t.id AND x = o.x)",
    "WITH o AS (TABLE offers) UPDATE {} t SET a = o.x, b = -o.x FROM o JOIN o p USING (k) WHERE id = k",
]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("table", ["keyed", "loose", "named"])
def test_a_row_is_written_once(site, table, policy):
    assert site.enforce(POLICIES[policy].format(table))
    client = site.client()
    for update in UPDATES:
        for returning in ("", " RETURNING id, a, b"):
            client.run(f"BEGIN; INSERT INTO {table} (id, a, b) VALUES (4, 9, 0)")
            reply = client.send(update.format(table) + returning)
            assert reply.tag == "UPDATE 3", reply.message
            written = client.run(f"SELECT id, a, b FROM {table} WHERE b < 0 AND a = -b ORDER BY id")
            assert len(written) == 3
            assert sorted(reply.rows) == (written if returning else [])
            client.run("ROLLBACK")


def test_equal_rows_are_each_written(site):
    client = site.client()
    client.run("BEGIN; INSERT INTO loose SELECT * FROM loose")
    assert client.send("UPDATE loose SET a = 1 FROM offers").tag == "UPDATE 6"


def test_rows_that_cannot_be_told_apart_are_refused(site):
    reply = site.send("UPDATE nameless SET a = x FROM offers WHERE id = k")
    assert reply.error == "refused"
    assert '"rowid" and no primary key' in reply.message
