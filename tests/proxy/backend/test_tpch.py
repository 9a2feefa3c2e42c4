"""The monotone TPC-H queries give through the proxy, under a policy, what PostgreSQL gives."""

import pytest

from harness import tpch
from proxy.backend.engines import Site, over_parquet
from proxy.backend.test_dialect import same_row

ENGINES = ["duckdb", "datafusion"]
SCALE = 0.01


@pytest.fixture(scope="module")
def answers(postgres):
    with postgres.database() as database:
        tpch.load(database, SCALE)
        return {number: database.send(tpch.QUERIES[number]) for number in tpch.MONOTONE}


@pytest.fixture(scope="module")
def running(engine, tmp_path_factory):
    tpch.generate(SCALE, folder := tmp_path_factory.mktemp("tpch"), "parquet")
    with over_parquet(engine, folder) as url, Site(engine, url) as proxy:
        yield proxy


def test_queries(site, answers):
    assert site.enforce(tpch.POLICY)
    for number, wanted in answers.items():
        rows, types = site.run(tpch.QUERIES[number]), [oid for oid, _ in wanted.types]
        assert len(rows) == len(wanted.rows), f"Q{number}"
        for row, wanted_row in zip(rows, wanted.rows, strict=True):
            # PostgreSQL's tables pad their text.
            padless = "|".join(value.rstrip() for value in wanted_row.split("|"))
            row = "|".join(value.rstrip() for value in row.split("|"))
            assert same_row(row, padless, types), f"Q{number}: {row} is not {padless}"
    assert site.enforce(tpch.POLICY.replace(">= 1", "> 50"))
    assert [
        n for n in tpch.MONOTONE if any("NULL" not in r for r in site.run(tpch.QUERIES[n]))
    ] == []


def test_duckdb_groups_only_the_matches_of_an_exists(site):
    if site.engine != "duckdb":
        pytest.skip("the other engine has no lateral join")
    assert site.enforce(tpch.POLICY)
    plan = "\n".join(site.run(f"EXPLAIN {tpch.QUERIES[4]}"))
    # That join hands the outer rows' keys to the subquery.
    assert "LEFT JOIN LATERAL" in plan
