"""Each statement of dialect.sql means on every engine what it means on PostgreSQL."""

import math
import re
from pathlib import Path

import pytest

from proxy.backend.engines import WITH_HYPER, split

ENGINES = WITH_HYPER
_schema, _statements = Path(__file__).with_name("dialect.sql").read_text().split("\n\n")
SCHEMA = split(_schema.split("\n", 2)[2])
STATEMENTS = _statements.splitlines()
INEXACT = {700, 701, 1700}  # a numeric may differ in its scale, and a quotient past 15 digits


@pytest.fixture(scope="module")
def reference(postgres):
    with postgres.database(";".join(SCHEMA)) as database:
        yield database.client(options="-c timezone=UTC")


def same_row(ours, theirs, types):
    pairs = zip(ours.split("|"), theirs.split("|"), types, strict=False)
    return all(
        a == b or (oid in INEXACT and "NULL" not in (a, b) and math.isclose(float(a), float(b)))
        for a, b, oid in pairs
    )


@pytest.mark.parametrize("line", STATEMENTS, ids=range(1, len(STATEMENTS) + 1))
def test_statement(site, reference, line):
    sql, _, refusing = line.partition(" -- ")
    if site.engine == "hyper" and re.search(r"WITHIN GROUP|_agg\(", sql):
        refusing = "umbra"  # it may ignore an aggregate's ORDER BY
    with site.client() as client:
        if site.engine == "hyper":
            client.run("SET intervalstyle = postgres")
        reply, wanted = client.send(sql), reference.send(sql)
    if site.engine.replace("hyper", "umbra") in refusing:
        assert reply.error == "refused", sql
        return
    assert reply.error == wanted.error, f"{reply.message}{sql}"
    types = [oid for oid, _ in wanted.types]
    if site.engine == "hyper":  # it pads the seconds of an interval with zeros
        reply.rows = [re.sub(r"(:\d\d\.\d+?)0+\b", r"\1", row) for row in reply.rows]
    assert (reply.columns, [oid for oid, _ in reply.types]) == (wanted.columns, types), sql
    arrange = list if "ORDER BY" in sql.rpartition(")")[2] else sorted
    rows, wanted_rows = arrange(reply.rows), arrange(wanted.rows)
    assert len(rows) == len(wanted_rows), f"{rows} for {sql}"
    for row, wanted_row in zip(rows, wanted_rows, strict=True):
        assert same_row(row, wanted_row, types), f"{row} is not {wanted_row} in {sql}"
