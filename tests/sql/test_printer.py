"""The statements of printer.sql through the proxy, against the same statements sent directly."""

import re
from pathlib import Path

import pytest

from harness.proxy import Proxy

pytestmark = pytest.mark.bulk

CORPUS = Path(__file__).with_name("printer.sql").read_text()
SCHEMA, *SECTIONS = re.split(r"^## ", CORPUS, flags=re.M)
SOURCES = ["t", "o", "w", "gap", '"Odd Schema"."Mixed ""Case"""']


def each(tables, rule):
    return "".join(f"SOURCE {table} s CONSTRAINT {rule}\n" for table in tables)


# Policies that should leave no trace, and rows that only the proxy's database has. The counts are
# true of every row, but not so that the rewriter can tell.
TRACELESS = {
    "remove": (each(SOURCES, "count(*) < 1000000 ON FAIL REMOVE"), ""),
    "kill": (
        each(SOURCES, "count(*) < 1000000 ON FAIL KILL")
        + "SINK w CONSTRAINT w.twice IS DISTINCT FROM -1 ON FAIL KILL",
        "",
    ),
    "hide": (
        each(SOURCES[:3], "s.id > 0 ON FAIL HIDE"),
        "INSERT INTO t (id, g, i, s, b) VALUES (0, 1, 7, 'hidden', true);"
        "INSERT INTO o VALUES (-1, 1, 1, 9, 'hidden'), (0, 2, 2, 0, 'hidden')",
    ),
}


def statements():
    for section in SECTIONS:
        heading, *lines = filter(None, section.splitlines())
        name, _, pattern = heading.partition(": ")
        for index, line in enumerate(lines, 1):
            yield pytest.param(name, (pattern or "{}").replace("{}", line), id=f"{name} {index}")


def writes(sql):
    return re.search(r"(INTO|UPDATE|FROM|ONLY) w\b", sql)


def observe(endpoint, db, sql):
    """The reply, and for a write what it left in the database, which is then undone."""
    with endpoint.client("agent") as client:
        if not writes(sql):
            client.run("BEGIN")
        reply = client.send(sql)
    reply.rows = [row.replace(db.name, "this database") for row in reply.rows]
    if not writes(sql):
        return reply, None
    stored = db.run("SELECT * FROM w ORDER BY id")
    db.run("TRUNCATE w RESTART IDENTITY;" + re.search(r"^INSERT INTO w .*", SCHEMA, re.M)[0])
    return reply, stored


@pytest.fixture(scope="module")
def plain(postgres):
    with postgres.database(SCHEMA) as db:
        yield db


@pytest.fixture(scope="module", params=TRACELESS)
def traceless(postgres, plain, request):
    policies, more_rows = TRACELESS[request.param]
    with postgres.database(more_rows, template=plain) as db, Proxy(db, policies) as proxy:
        yield proxy, db


@pytest.mark.parametrize(("section", "sql"), list(statements()))
def test_the_client_sees_no_trace(plain, traceless, section, sql):
    if section == "parameters":
        with traceless[0].client() as through, plain.client() as direct:
            assert through.parameter_types(sql) == direct.parameter_types(sql), sql
        return
    (expected, expected_stored), (got, stored) = (
        observe(plain, plain, sql),
        observe(*traceless, sql),
    )
    assert bool(expected.error) == (section == "mistakes"), expected.message
    assert got.error == expected.error, f"{sql}\n{got.message}"
    arrange = list if re.search(r"ORDER BY [^()]*(\([^()]*\)[^()]*)*$", sql) else sorted
    assert arrange(got.rows) == arrange(expected.rows), sql
    assert (got.columns, got.types, got.tag) == (expected.columns, expected.types, expected.tag), (
        sql
    )
    assert stored == expected_stored, sql


def test_with_every_row_withheld_no_syntax_gives_more_than_empty_tables_do(postgres, plain):
    reads = [
        p.values[1] for p in statements() if p.values[0] != "parameters" and not writes(p.values[1])
    ]
    with (
        postgres.database(f"TRUNCATE {', '.join(SOURCES)}", template=plain) as empty,
        Proxy(plain, each(SOURCES, "false ON FAIL REMOVE")) as proxy,
    ):
        extra = {
            sql: set(observe(proxy, plain, sql)[0].rows) - set(observe(empty, empty, sql)[0].rows)
            for sql in reads
        }
    assert {sql: rows for sql, rows in extra.items() if rows} == {}
