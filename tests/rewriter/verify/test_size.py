"""The verifier passes statements that are long, wide or deep."""

import pytest

from harness.proxy import Proxy

POLICIES = """
SOURCE r CONSTRAINT max(r.cost) < 500 ON FAIL REMOVE;
SOURCE r CONSTRAINT r.id > 0 ON FAIL HIDE;
"""


def chain(length, step):
    steps = (f"w{n + 1} AS ({step.format(f'w{n}')})" for n in range(length))
    return f"WITH w0 AS (SELECT id FROM r), {', '.join(steps)} SELECT id FROM w{length}"


@pytest.mark.parametrize(
    "sql",
    [
        chain(300, "SELECT id FROM {0} WHERE id > 0"),
        chain(8, "SELECT a.id FROM {0} a JOIN {0} b USING (id)"),
        " UNION ".join(["SELECT id FROM r"] * 200),
    ],
    ids=["a chain of CTEs", "CTEs that double", "a long union"],
)
def test_big_statement(postgres, sql):
    schema = "CREATE TABLE r (id int, cost int); INSERT INTO r VALUES (0, 1), (1, 1), (2, 900)"
    with postgres.database(schema) as db, Proxy(db, POLICIES) as proxy, proxy.client() as client:
        assert client.run(sql) == ["1"]


def test_endless_chain_is_refused(postgres):
    schema = "CREATE TABLE r (id int, cost int)"
    with postgres.database(schema) as db, Proxy(db, POLICIES) as proxy, proxy.client() as client:
        reply = client.send(chain(2001, "TABLE {0}"))
        assert "more than 2000 CTEs" in reply.message
