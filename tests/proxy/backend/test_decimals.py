"""A verdict on decimals is exact at its boundary, on each engine."""

from decimal import Decimal

import psycopg
import pytest

from harness import tokens
from proxy.backend.engines import WITH_HYPER

ENGINES = WITH_HYPER
SCHEMA = [
    "CREATE TABLE loans (id int PRIMARY KEY, risk numeric(3,2), rate numeric(9,8))",
    "INSERT INTO loans VALUES (1, 0.25, 0.00000001), (2, 0.50, 0.5), (3, 0.90, 0.50000004)",
]
READ = "SELECT id FROM loans ORDER BY id"


@pytest.mark.parametrize(
    ("constraint", "passing"),
    [
        ("risk < 0.5", "1"),
        ("risk < 0.504", "12"),
        ("risk < '0.504'", "12"),
        ("risk <= pgweir.claim('limit')", "1"),
        ("risk <= CAST('0.' || '496' AS numeric)", "1"),
        ("round(risk, 1) < 0.3", ""),
        ("round(risk) < 1", "1"),
        ("rate / 2 <= 0.25", "12"),
        ("avg(rate) <= 0.5", "12"),
        ("sum(rate) * 0.001 <= 0.0005", "12"),
    ],
)
def test_the_boundary(site, constraint, passing):
    assert site.enforce(f"SOURCE loans CONSTRAINT {constraint} ON FAIL REMOVE")
    client = site.client(options=f"-c pgweir.token={tokens.sign({'limit': 0.496})}")
    assert client.run(READ) == list(passing)


@pytest.mark.parametrize(
    ("sql", "rows"),
    [
        ("SELECT DISTINCT risk / 2 FROM loans ORDER BY risk / 2 LIMIT 2", [0.125, 0.25]),
        ("SELECT (risk / 0.2)::int FROM loans WHERE id = 2", [3]),
    ],
)
def test_a_quotient_is_still_a_decimal(site, sql, rows):
    assert [float(row) for row in site.run(sql)] == rows


def test_an_average_on_a_half_rounds_up(site):
    """1.65 / 3 is the double just below 0.55."""
    assert site.run("SELECT round(avg(risk), 1), round(avg(-risk), 1) FROM loans") == ["0.6|-0.6"]
    assert site.run("SELECT round(avg(risk - 0.00000001), 1) FROM loans") == ["0.5"]


def test_a_parameter_keeps_its_decimals_or_is_refused(site):
    connection, sql = site.connect(), "SELECT id FROM loans WHERE risk < %s ORDER BY id"
    assert connection.execute(sql, [0.504]).fetchall() == [(1,), (2,)]
    if site.engine == "hyper":
        with pytest.raises(psycopg.Error, match="would round the numeric parameter"):
            connection.execute(sql, [Decimal("0.504")])
    else:
        assert connection.execute(sql, [Decimal("0.504")]).fetchall() == [(1,), (2,)]


def test_a_recursion_keeps_its_decimals(site):
    if site.engine not in ("umbra", "hyper"):
        pytest.skip("only Umbra's dialect sizes the terms")
    halves = "SELECT 1.0 UNION ALL SELECT x / 2 FROM c WHERE x > 0.2"
    rows = site.run(f"WITH RECURSIVE c(x) AS ({halves}) SELECT min(x) FROM c")
    assert float(rows[0]) == 0.125
