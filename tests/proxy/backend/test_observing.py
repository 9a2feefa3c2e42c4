"""Observed policies change no reply on the other engines, and give verdicts where they can."""

import json
from collections import Counter

import pytest

from harness.observed import AUDIT
from harness.system import wait_for
from proxy.backend.engines import loaded
from reference import observing
from reference.generate.dice import ALL, features
from reference.generate.worlds import worlds

FEATURES = ALL - features("writes udf array view joined_dimension")


def lines_for(site, count):
    def complete():
        text = (site.folder / "audit.log").read_text()
        return text.count("\n") >= count and text.splitlines()

    return [json.loads(line) for line in wait_for(complete, "the audit log")[-count:]]


def test_generated_reads(engine, postgres):
    chosen = worlds(1, 40, FEATURES)
    cases = [case for world in chosen for case in world.cases()]
    named = [item for world in chosen for item in observing.named_policies(world).items()]
    schema = [sql for world in chosen for sql in world.schema()]

    def replies(site):
        client = site.client()
        found = [client.send(case.sql, [] if at % 2 else None) for at, case in enumerate(cases)]
        return [(sorted(r.rows), r.columns, r.types, r.tag, r.message, r.notices) for r in found]

    with loaded(engine, schema, postgres, env=AUDIT) as site:
        wanted = replies(site)
        assert site.enforce("\n".join(f"POLICY {name} OBSERVE {policy}" for name, policy in named))
        assert replies(site) == wanted
        lines, results = lines_for(site, 2 * len(cases))[len(cases) :], Counter()
    for case, line in zip(cases, lines, strict=True):
        assert not list(observing.check_verdicts(case, line, results)), case.sql
    assert results["passed"] >= 3 and results["violated"] >= 3, results


def test_writes(engine, postgres):
    if engine == "datafusion":
        pytest.skip("DataFusion does not write")
    with loaded(
        engine, ["CREATE TABLE t (id int PRIMARY KEY, n int)"], postgres, env=AUDIT
    ) as site:
        assert site.enforce("POLICY p OBSERVE SINK t CONSTRAINT t.n > 0 ON FAIL KILL")
        client = site.client()
        writes = ["INSERT INTO t VALUES (1, 1), (2, 0)", "UPDATE t SET n = -1 WHERE id = 1"]
        replies = [client.send(sql) for sql in writes]
        assert [(r.tag, r.columns) for r in replies] == [("INSERT 0 2", []), ("UPDATE 1", [])]
        results = [line["observed"]["p"] for line in lines_for(site, 2)]
        assert client.run("SELECT n FROM t ORDER BY id") == ["-1", "0"]
    assert results == ["violated" if engine == "duckdb" else "unknown", "unknown"]
