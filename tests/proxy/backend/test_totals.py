"""On each engine, a source with cells gives the plain query's answer on the passing cells' rows."""

import re

import pytest

from rewriter.enforce.cells import world

SCHEMA = world.tables(plain=False)


@pytest.fixture(scope="module")
def plain(postgres):
    with postgres.database(";".join(world.tables(plain=True))) as database:
        yield database


def essence(reply):
    """A decimal's trailing zeros are the engine's."""
    rows = [
        re.sub(r"(\.\d*?)0+\b", r"\1", row).replace(".|", "|").rstrip(".") for row in reply.rows
    ]
    return reply.error, sorted(rows), reply.columns, [oid for oid, _ in reply.types]


def test_permitted_uses_give_the_plain_answer(site, plain):
    assert site.enforce(world.policy(world.NARROW)), site.log
    wrong = []
    for sql in world.statements("allowed.sql", until="-- Only PostgreSQL"):
        reply, wanted = site.send(sql), essence(plain.send(sql))
        if essence(reply) != wanted:
            wrong.append(f"{sql}\n  got {essence(reply)} {reply.message}\n  not {wanted}")
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT max(cost) FROM receipts",
        "SELECT sum(cost) FROM receipts WHERE id = 1",
        "INSERT INTO receipts (id, uid) VALUES (99, 99)",
        "DELETE FROM receipts WHERE cat = 'Meal'",
    ],
)
def test_other_uses_are_refused(site, sql):
    assert site.enforce(world.policy(world.NARROW)), site.log
    assert site.send(sql).error == "refused"


def test_a_condition_does_not_fail_on_a_hidden_cell(site):
    assert site.enforce(world.policy(world.NARROW)), site.log
    sql = "SELECT count(*) FROM receipts WHERE 100 / (ascii(cat) - ascii('G')) <> 0"
    assert site.run(sql) == ["9"]
