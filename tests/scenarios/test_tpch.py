"""TPC-H at a small scale, through the proxy and directly."""

import pytest

from harness import tpch
from harness.proxy import Proxy

pytestmark = [pytest.mark.xdist_group("tpch"), pytest.mark.bulk]

SETTINGS = [{}, {"PGWEIR_SHORTCUT_ROWS": "0"}]
SETTINGS += [{"PGWEIR_STRATEGY": name} for name in ("full-push", "partial-push", "logical")]


@pytest.fixture(scope="module")
def data(postgres):
    with postgres.database() as db:
        tpch.load(db, 0.02)
        db.run(
            "CREATE INDEX ON lineitem (l_partkey); ALTER DATABASE "
            + db.name
            + " SET statement_timeout = '30s'"
        )
        yield db


@pytest.fixture(scope="module")
def direct(data):
    return {number: data.send(sql) for number, sql in tpch.QUERIES.items()}


@pytest.fixture(scope="module", params=SETTINGS, ids=lambda env: "".join(env.values()) or "auto")
def permissive(data, request):
    with Proxy(data, tpch.POLICY, env=request.param) as proxy:
        yield proxy


@pytest.mark.parametrize("number", tpch.QUERIES, ids="Q{}".format)
def test_the_papers_policy_changes_no_row(permissive, direct, number):
    expected, got = direct[number], permissive.send(tpch.QUERIES[number])
    assert expected.rows not in ([], ["NULL"]), "the data should give each query an answer"
    assert got.message == ""
    assert (got.columns, got.types, got.rows) == (expected.columns, expected.types, expected.rows)


def test_a_policy_that_no_row_meets_leaves_none(data):
    with Proxy(data, tpch.POLICY.replace(">= 1", "< 1")) as proxy:
        answers = {number: proxy.run(tpch.QUERIES[number]) for number in tpch.MONOTONE}
    assert answers == {number: [] for number in tpch.MONOTONE}


@pytest.mark.parametrize("env", SETTINGS[:2], ids=["auto", "shortcuts"])
@pytest.mark.parametrize(("number", "least"), [(1, 200), (3, 6), (7, 4), (9, 12), (10, 12)])
def test_k_anonymity_keeps_the_groups_that_having_would(data, number, least, env):
    sql = tpch.QUERIES[number]
    counted = sql.replace("(SELECT ", "(SELECT l_suppkey, ").replace(
        "SELECT", "SELECT count(DISTINCT l_suppkey),", 1
    )
    groups = [row.split("|", 1) for row in data.run(counted)]
    policy = (
        f"SOURCE lineitem CONSTRAINT count(DISTINCT lineitem.l_suppkey) >= {least} ON FAIL REMOVE"
    )
    with Proxy(data, policy, env=env) as proxy:
        assert proxy.run(sql) == [row for suppliers, row in groups if int(suppliers) >= least]
