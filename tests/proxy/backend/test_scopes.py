"""Scopes and default deny hold on each engine."""

import pytest

from proxy.backend.engines import loaded

SCHEMA = [
    "CREATE TABLE bills (id int, tenant int)",
    "INSERT INTO bills VALUES (1, 1), (2, 2)",
    "CREATE TABLE rates (rate int)",
    "INSERT INTO rates VALUES (2)",
    "CREATE TABLE payroll (pay int)",
    "CREATE VIEW pay AS SELECT pay FROM payroll",
]
BODY = "SOURCE bills CONSTRAINT bills.tenant = 1 ON FAIL HIDE"


def test_a_policy_holds_only_in_its_scope(site):
    for scope, count in ((f"TO {site.user}", 1), ("TO etl", 2), (f"TO ALL EXCEPT {site.user}", 2)):
        assert site.enforce(f"POLICY p {scope} {BODY}")
        assert site.run("SELECT count(*) FROM bills") == [str(count)]
        assert len(site.run("SHOW pgweir.policies")) == 2 - count


def test_another_spelling_of_a_listed_login_is_refused(site):
    assert site.enforce(f"POLICY p TO {site.user} {BODY}")
    with pytest.raises(ConnectionError, match="must be spelt"):
        site.client(site.user.upper())


def test_default_deny(engine, postgres):
    settings = {"PGWEIR_UNGOVERNED": "refuse", "PGWEIR_ALLOW_RELATIONS": "rates"}
    with loaded(engine, SCHEMA, postgres, env=settings) as site:
        assert site.enforce(BODY)
        assert site.run("SELECT id * rate FROM bills, rates") == ["2"]
        for sql in (
            "SELECT * FROM payroll",
            "SELECT (SELECT max(pay) FROM payroll) FROM bills",
            "INSERT INTO payroll VALUES (1)",
            "CREATE TABLE t (a int)",
            "DROP TABLE payroll",
        ):
            assert "closed" in site.send(sql).message, sql
        assert site.send("SELECT * FROM pay").error in ("refused", "42P01")
