"""The returned row of an upsert is never judged by a version that it did not replace."""

from concurrent.futures import ThreadPoolExecutor

from harness.system import wait_for

UPSERT = """WITH saved AS (INSERT INTO t VALUES (1, 0), (2, 0) ON CONFLICT (id) DO UPDATE SET n = 5
  RETURNING n) SELECT sum(n) FROM saved"""


def test_a_concurrent_change_fails_an_upsert_whose_rows_are_judged_again(db, serve):
    db.run("CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 1), (2, 1)")
    proxy = serve("SOURCE t CONSTRAINT count(DISTINCT t.n) = 1 ON FAIL REMOVE")
    with db.client() as other, proxy.client() as client, ThreadPoolExecutor() as pool:
        other.send("BEGIN; UPDATE t SET n = 2 WHERE id = 2")
        reply = pool.submit(client.send, UPSERT)
        wait_for(lambda: db.run("SELECT 1 FROM pg_locks WHERE NOT granted"), "the wait")
        other.send("COMMIT")
        assert reply.result().error == "40001"
        again = client.send(UPSERT)
        assert (again.error, again.rows) == ("", [])
