"""A query on one table is sent with no name that it can do without, and keeps its meaning."""

import pytest

SCHEMA = "CREATE TABLE t (id int, a int, t int, secret int); INSERT INTO t VALUES (1, 2, 3, 4), (2, 1, 3, 4)"


@pytest.fixture
def client(db, serve):
    db.run(SCHEMA)
    policy = "SOURCE t CONSTRAINT max(t.id) < 9 ON FAIL REMOVE"
    return serve(policy, "--catalog-interval", "1h").client()


def test_a_lookup_has_no_aliases_or_qualifiers(client):
    (row,) = client.run("SELECT a, current_query() FROM t WHERE id = 1")
    assert row.startswith('2|SELECT "a", ')
    assert ' FROM "public"."t" WHERE (("id" = 1) AND ("id" ' in row


def test_an_output_name_does_not_capture_a_column(client):
    assert client.run("SELECT a AS id, id AS a FROM t WHERE id > 0 ORDER BY t.id") == ["2|1", "1|2"]
    assert client.run("SELECT (SELECT t.a FROM (SELECT 7 AS a) s) FROM t WHERE id = 1") == ["2"]


def test_a_dropped_column_does_not_become_the_whole_row(client, db):
    assert client.run("SELECT t FROM t WHERE id = 1") == ["3"]
    db.run("ALTER TABLE t DROP t")
    assert client.send("SELECT t FROM t WHERE id = 1").error == "42703"
