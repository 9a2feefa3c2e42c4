"""What only a Ballista cluster shows: its own planner, and the loss of an executor."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import tpch
from harness.system import wait_for
from proxy.backend import ballista
from proxy.backend.engines import Site, datafusion_url, loaded

pytestmark = pytest.mark.skipif(not ballista.PROGRAM, reason="needs ./dev test cluster")

POLICIES = """
POLICY no_urgent SOURCE orders CONSTRAINT orders.o_orderpriority <> '1-URGENT' ON FAIL HIDE;
POLICY crowds SOURCE lineitem CONSTRAINT count(DISTINCT lineitem.l_suppkey) >= 5 ON FAIL REMOVE;
POLICY one_part SOURCE partsupp CONSTRAINT UNIQUE partsupp.ps_partkey ON FAIL KILL;
"""
STATEMENTS = [
    *(tpch.QUERIES[number] for number in (1, 3, 4, 12)),
    "SELECT ps_suppkey, count(*) FROM partsupp GROUP BY 1",
]


def outcome(reply):
    return reply.error or reply.rows


def jobs(executor):
    """The executor has a folder for each job that it works on, or lately has."""
    return set(os.listdir(executor.args[executor.args.index("--work-dir") + 1]))


@pytest.mark.timeout(900)
def test_an_executor_is_killed_while_it_works(tmp_path):
    """An answer may then be late or an error, never wrong."""
    tpch.generate(0.01, tmp_path, "parquet")
    with (
        ballista.Cluster(tmp_path) as cluster,
        Site("datafusion", datafusion_url(cluster.port), POLICIES) as site,
        ThreadPoolExecutor(len(STATEMENTS)) as pool,
    ):
        wanted = [outcome(site.send(sql)) for sql in STATEMENTS]
        assert wanted[-1] == "stopped" and all(isinstance(rows, list) for rows in wanted[:-1])
        assert wanted[2] and not any("URGENT" in row for row in wanted[2])

        victim = cluster.executors[0]
        before = jobs(victim)
        running = [pool.submit(site.send, sql) for sql in STATEMENTS]
        wait_for(lambda: jobs(victim) - before, "the executor to get work", 120)
        victim.kill()
        for future, right in zip(running, wanted, strict=True):
            reply = future.result()
            assert outcome(reply) == right or (reply.error and not reply.denied), reply.message

        assert [outcome(site.send(sql)) for sql in STATEMENTS] == wanted


def test_a_sorted_subquery_keeps_its_limit(postgres):
    """Ballista's own planner would take three rows of each branch."""
    first = "SELECT id FROM r UNION ALL SELECT id + 40 FROM r ORDER BY 1 LIMIT 3"
    schema = ["CREATE TABLE r (id int)", "INSERT INTO r VALUES (1), (2), (3), (4)"]
    with loaded("datafusion", schema, postgres) as site:
        rows = site.run(f"SELECT q.id, r.id FROM ({first}) q LEFT JOIN r USING (id) ORDER BY 1")
    assert rows == ["1|1", "2|2", "3|3"]


def test_a_policy_that_no_row_meets_kills_only_for_a_row(postgres):
    schema = ["CREATE TABLE r (id int)", "INSERT INTO r VALUES (1)"]
    with loaded("datafusion", schema, postgres) as site:
        assert site.enforce("SOURCE r CONSTRAINT false ON FAIL KILL")
        assert site.run("SELECT id FROM r WHERE id = 5") == []
        assert site.send("SELECT id FROM r").error == "stopped"
