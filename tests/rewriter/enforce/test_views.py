"""An expanded view keeps its grants and its barrier."""

import pytest

from harness.proxy import Proxy

SCHEMA = """
CREATE TABLE t (id int PRIMARY KEY, item text, cost int);
INSERT INTO t VALUES (1, 'steak', 120), (2, 'salad', 20), (3, 'hush-hush', 900);
CREATE TABLE notes (id int, body text);
INSERT INTO notes VALUES (1, '');
CREATE TABLE teams AS SELECT 1 AS team;
CREATE VIEW closed AS TABLE t;
CREATE VIEW partly AS TABLE t;
CREATE VIEW whole AS TABLE t;
CREATE VIEW as_owner AS TABLE closed;
CREATE VIEW as_invoker WITH (security_invoker) AS TABLE closed;
CREATE VIEW closed_totals AS SELECT team, count(*) FROM teams GROUP BY team;
CREATE VIEW fenced WITH (security_barrier) AS SELECT * FROM t WHERE md5(item) <> md5('salad');
CREATE VIEW fenced_set WITH (security_barrier) AS TABLE t INTERSECT SELECT * FROM t WHERE id = 1;
GRANT ALL ON t, notes, teams TO reader;
GRANT SELECT ON whole, as_owner, as_invoker, fenced, fenced_set TO reader;
GRANT SELECT (id) ON partly TO reader;
"""
POLICY = "POLICY p SOURCE t CONSTRAINT sum(t.cost) < 500 ON FAIL REMOVE"


@pytest.fixture(scope="module")
def views(postgres):
    with postgres.database(SCHEMA) as db, Proxy(db, POLICY) as proxy:
        yield db, proxy


@pytest.mark.parametrize(
    "sql",
    [
        "TABLE closed",
        "SELECT count(*) FROM closed",
        "SELECT item FROM partly",
        "SELECT id FROM partly WHERE cost > 0",
        "SELECT p FROM partly p",
        "TABLE as_invoker",
        "SELECT id FROM whole FOR UPDATE",
        "SELECT id FROM (SELECT id FROM whole) q FOR SHARE OF q",
        "SELECT 1 WHERE EXISTS (SELECT FROM closed WHERE id = 1)",
        "SELECT t.id FROM t, closed_totals",
        "COPY (TABLE closed) TO STDOUT",
        "EXPLAIN TABLE closed",
        "CREATE TEMP TABLE mine AS TABLE closed",
        "INSERT INTO notes SELECT id, item FROM closed",
        "UPDATE notes SET body = item FROM closed c WHERE c.id = notes.id",
        "MERGE INTO notes n USING closed c ON c.id = n.id WHEN MATCHED THEN DELETE",
    ],
)
def test_what_the_grants_deny_stays_denied(views, sql):
    for endpoint in views:
        with endpoint.client("reader") as client:
            assert "permission denied for view" in client.send(sql).message


@pytest.mark.parametrize("view", ["partly", "whole", "as_owner"])
def test_what_they_allow_is_answered_by_the_same_plan(views, view):
    with views[1].client("reader") as client:
        assert client.run(f"SELECT id FROM {view} ORDER BY id") == ["1", "2"]
        plan = client.run(f"EXPLAIN SELECT id FROM {view}")
        assert plan[0] == client.run("EXPLAIN SELECT id FROM t")[0]


def test_a_grant_is_checked_at_each_execution(views):
    db, proxy = views
    db.run("GRANT SELECT ON closed TO reader")
    with proxy.client("reader") as client:
        client.run("PREPARE p AS SELECT id FROM closed WHERE id = 1")
        assert client.run("EXECUTE p") == ["1"]
        db.run("REVOKE SELECT ON closed FROM reader")
        assert "permission denied for view" in client.send("EXECUTE p").message


@pytest.mark.parametrize("view", ["fenced", "fenced_set"])
def test_no_condition_fails_on_a_row_behind_a_barrier(views, view):
    with views[1].client("reader") as client:
        assert client.run(f"SELECT item FROM {view} WHERE 100 / (cost - 20) = 1") == ["steak"]


def test_a_leakproof_condition_uses_an_index_behind_a_barrier(views):
    with views[1].client("reader") as client:
        client.run("SET enable_seqscan = off")
        assert "Index Cond: (id = 1)" in str(
            client.run("EXPLAIN SELECT * FROM fenced WHERE id = 1")
        )
