"""Under a policy that is always true, each statement of printer.sql does what it does directly."""

import re
from pathlib import Path

import pytest

from harness.proxy import Proxy

SCHEMA, *SECTIONS = re.split(
    r"^## ", Path(__file__).with_name("printer.sql").read_text(), flags=re.M
)
# True for every row, but not so that the rewriter can tell.
SOURCES = ["t", "o", "w", "gap", '"Odd Schema"."Mixed ""Case"""']
POLICIES = {
    "remove": [
        f"SOURCE {table} s CONSTRAINT count(*) < 1000000 ON FAIL REMOVE" for table in SOURCES
    ],
    "kill": [f"SOURCE {table} s CONSTRAINT count(*) < 1000000 ON FAIL KILL" for table in SOURCES]
    + ["SINK w CONSTRAINT w.twice IS DISTINCT FROM -1 ON FAIL KILL"],
    "hide": [f"SOURCE {table} s CONSTRAINT s.id > 0 ON FAIL HIDE" for table in SOURCES[:3]],
}


def statements():
    for section in SECTIONS:
        heading, *lines = filter(None, section.splitlines())
        name, _, pattern = heading.partition(": ")
        for index, line in enumerate(lines, 1):
            yield pytest.param(name, (pattern or "{}").replace("{}", line), id=f"{name} {index}")


@pytest.fixture(scope="module")
def data(postgres):
    with postgres.database(SCHEMA) as db:
        yield db


@pytest.fixture(scope="module", params=POLICIES)
def proxy(data, request):
    with Proxy(data, "\n".join(POLICIES[request.param])) as running:
        yield running


def observe(endpoint, data, sql):
    """All that a client can tell. Writes are committed, seen directly, and undone."""
    with endpoint.client("agent") as client:
        if not re.search(r"(INTO|UPDATE|FROM|ONLY) w\b", sql):
            client.run("BEGIN")
            return client.send(sql), None
        reply = client.send(sql)
    stored = data.run("SELECT * FROM w ORDER BY id")
    filling = re.search(r"^INSERT INTO w .*", SCHEMA, re.M)[0]
    data.run(f"TRUNCATE w RESTART IDENTITY; {filling}")
    return reply, stored


@pytest.mark.parametrize(("section", "sql"), list(statements()))
def test_the_client_sees_no_trace(data, proxy, section, sql):
    if section == "parameters":
        with proxy.client() as through, data.client() as direct:
            assert through.parameter_types(sql) == direct.parameter_types(sql), sql
        return
    (expected, expected_stored), (got, stored) = observe(data, data, sql), observe(proxy, data, sql)
    assert bool(expected.error) == (section == "mistakes"), expected.message
    assert got.error == expected.error, f"{sql}\n{got.message}"
    ordered = re.search(r"ORDER BY [^()]*(\([^()]*\)[^()]*)*$", sql)
    arrange = list if ordered else sorted
    assert arrange(got.rows) == arrange(expected.rows), sql
    assert (got.columns, got.types, got.tag) == (expected.columns, expected.types, expected.tag), (
        sql
    )
    assert stored == expected_stored, sql
