"""Common subqueries read about as few rows under a policy as without, and keep their verdicts."""

import pytest

from harness.proxy import Proxy

pytestmark = pytest.mark.xdist_group("subquery plans")

# Each user has three receipts. Only receipt 7, of user 7, violates the policy.
SCHEMA = """
CREATE TABLE users AS SELECT n AS id, n % 10 AS team FROM generate_series(0, 1999) n;
CREATE TABLE receipts AS SELECT n AS id, n % 2000 AS uid, n % 2000 AS unindexed,
  CASE WHEN n = 7 THEN 900 ELSE n % 100 END AS cost FROM generate_series(0, 5999) n;
ALTER TABLE users ADD PRIMARY KEY (id);
ALTER TABLE receipts ADD PRIMARY KEY (id);
CREATE INDEX ON receipts (uid);
ANALYZE;
"""
POLICY = "SOURCE receipts CONSTRAINT max(cost) < 500 ON FAIL "
NONE_OF = "SELECT count(*) FROM users u WHERE NOT EXISTS (SELECT 1 FROM receipts r"
# None of these meets receipt 7.
QUERIES = [
    "SELECT id FROM users WHERE id IN (SELECT uid FROM receipts WHERE id < 5) ORDER BY 1",
    "SELECT count(*) FROM users u WHERE EXISTS (SELECT FROM receipts WHERE uid = u.id AND id = 9)",
    f"{NONE_OF} WHERE r.uid = u.id AND r.cost < 9)",
    f"{NONE_OF} WHERE r.uid = u.id AND r.cost < 9 LIMIT 1)",
    f"{NONE_OF} WHERE r.unindexed = u.id AND r.cost < u.team)",
    f"{NONE_OF} JOIN users v ON v.id = r.uid WHERE r.uid = u.id AND v.team = 3)",
    "SELECT id, (SELECT sum(cost) FROM receipts WHERE uid = u.id) FROM users u"
    " ORDER BY team DESC, 1 LIMIT 3 OFFSET 1",
]


@pytest.fixture(scope="module")
def db(postgres):
    with postgres.database(SCHEMA) as database:
        yield database


def scans_started(client, sql):
    """How often the statement starts to read `receipts`, by any route."""
    counter = "SELECT seq_scan + idx_scan FROM pg_stat_xact_user_tables WHERE relname = 'receipts'"
    client.run("BEGIN")
    [before] = client.run(counter)
    client.run(sql)
    [after] = client.run(counter)
    client.run("COMMIT")
    return int(after) - int(before)


@pytest.mark.parametrize("resolution", ["REMOVE", "KILL"])
def test_a_subquery_does_not_run_for_every_outer_row(db, resolution):
    with Proxy(db, POLICY + resolution) as proxy, db.client() as direct:
        for sql in QUERIES:
            assert proxy.run(sql) == direct.run(sql), sql
            rewritten = proxy.command("explain", sql).stdout.partition("rewritten:")[2]
            assert 0 < scans_started(direct, rewritten) < 50, sql


def test_the_verdicts_are_those_of_the_plain_forms(db):
    with Proxy(db, POLICY + "REMOVE") as proxy:
        among = "SELECT id FROM users WHERE id IN (SELECT uid FROM receipts WHERE id IN (6, 7))"
        assert proxy.run(among) == ["6"]
        page = (
            "SELECT id, (SELECT count(*) FROM receipts WHERE uid = u.id) FROM users u"
            " WHERE id > 5 ORDER BY id + 0 LIMIT 3"
        )
        assert proxy.run(page) == ["6|3", "8|3"]
        assert proxy.send(f"{NONE_OF} WHERE r.uid = u.id AND r.id < 9)").error == "stopped"
        # Receipt 7 is scanned, but is a row of the subquery for no user.
        assert proxy.run(f"{NONE_OF} WHERE r.uid = u.id - 1993 AND r.id < 9)") == ["1993"]
