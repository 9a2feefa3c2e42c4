"""Tokens and claims on each engine."""

import pytest

from harness import tenants, tokens
from harness.tenants import READ, become, token

SCHEMA = [
    "CREATE TABLE invoices (id int PRIMARY KEY, tenant int, note text)",
    "INSERT INTO invoices VALUES (1, 1, 'a'), (2, 2, 'it''s'), (3, 3, 'c')",
]


@pytest.fixture
def client(site):
    assert site.enforce(tenants.POLICIES)
    return site.client(options="")


@pytest.mark.parametrize("params", [None, []])
def test_the_token_picks_the_rows_for_as_long_as_it_lasts(client, params):
    for statements, expected in (
        ([], []),
        ([become(1)], ["1"]),
        ([f"SELECT set_config('pgweir.token', '{token(2)}', false)"], ["2"]),
        (["BEGIN", become(3, "LOCAL")], ["3"]),
        (["COMMIT"], []),
        ([become(1), "BEGIN", become(2), "ROLLBACK"], []),
        ([become(1), "RESET pgweir.token"], []),
    ):
        for sql in statements:
            client.run(sql, params)
        assert client.run(READ, params) == expected
    assert client.send("SET pgweir.token = 'junk'", params).error == "28000"


def test_a_prepared_statement_follows_the_token(site, client):
    connection = site.connect(options=f"-c pgweir.token={token(3)}")
    assert connection.execute(READ).fetchall() == [(3,)]
    for tenant in (1, 2, 3):
        sql = "SELECT set_config('pgweir.token', %s, %s)"
        assert connection.execute(sql, [token(tenant), False], prepare=True).fetchall() == [("",)]
        rows = connection.execute(f"{READ} WHERE id > %s", [0], prepare=True).fetchall()
        assert rows == [(tenant,)]
    assert len(client.parameter_types(f"{READ} WHERE id > $1")) == 1


@pytest.mark.parametrize("params", [None, []])
def test_a_cursor(client, params):
    client.run(f"BEGIN; {become(2)}")
    client.run(f"DECLARE c CURSOR FOR {READ}", params)
    assert client.run("FETCH ALL c") == ["2"]


@pytest.mark.parametrize("params", [None, []])
def test_a_write(site, client, params):
    if site.engine == "datafusion":
        pytest.skip("DataFusion does not write")
    client.run(f"{become(2)}; COMMIT; BEGIN")
    assert client.send("INSERT INTO invoices VALUES (9, 2, 'x')", params).tag == "INSERT 0 1"
    assert client.send("INSERT INTO invoices VALUES (8, 1, 'x')", params).error == "stopped"


@pytest.mark.parametrize(
    ("constraint", "claim"),
    [
        ("note = pgweir.claim('c')", "it's"),
        ("id = ANY (pgweir.claim('c'))", [2, 7]),
        ("id = 2 AND pgweir.claim('c') IS NOT NULL AND pgweir.claim('c') <> 'x'", "\\' OR 1=1 --"),
    ],
)
def test_kinds_of_claim(site, constraint, claim):
    assert site.enforce(f"SOURCE invoices CONSTRAINT {constraint} ON FAIL HIDE")
    for claims, expected in (({"c": claim}, ["2"]), ({}, [])):
        client = site.client(options=f"-c pgweir.token={tokens.sign(claims)}")
        assert [client.run(READ, params) for params in (None, [])] == [expected] * 2
