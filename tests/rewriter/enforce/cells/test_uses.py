"""Each permitted use of a source with cells gives the plain answer, and each other is refused."""

import re

import pytest

from harness.proxy import Proxy
from rewriter.enforce.cells import world


@pytest.fixture(scope="module")
def sides(postgres):
    """A proxy on all the rows, and a database with only those of the passing cells."""
    schemas = [
        ";".join([*world.tables(plain), world.WIDEN, *world.VIEWS])
        + "; GRANT ALL ON ALL TABLES IN SCHEMA public TO reader"
        for plain in (False, True)
    ]
    with (
        postgres.database(schemas[0]) as real,
        postgres.database(schemas[1]) as plain,
        Proxy(real, world.policy(world.WIDE)) as proxy,
    ):
        yield proxy, plain


def outcome(client, sql):
    client.run("BEGIN")
    reply = client.send(sql)
    client.run("ROLLBACK")
    return reply, (reply.error, sorted(reply.rows), reply.columns, reply.types, reply.tag)


@pytest.mark.parametrize("user", ["agent", "reader"])
def test_permitted_uses_give_the_plain_answer(sides, user):
    proxy, plain = (side.client(user) for side in sides)
    wrong = []
    for sql in world.statements("allowed.sql"):
        (reply, got), (direct, wanted) = outcome(proxy, sql), outcome(plain, sql)
        assert direct.error in ("", "21000"), direct.message
        if got != wanted:
            wrong.append(f"{sql}\n  got {got} {reply.message}\n  not {wanted}")
    assert not wrong, "\n".join(wrong)


def test_other_uses_are_refused_with_a_query_that_works(sides):
    client, wrong = sides[0].client(), []
    for line in world.statements("refused.sql"):
        sql, reason = line.split(" -- ")
        reply = client.send(sql)
        told = all(text in reply.message for text in (reason, "(cat, day, shop)", "(cost, tip, "))
        if reply.error != "refused" or not told:
            wrong.append(f"{sql}\n  {reply.message or reply.rows}")
    assert not wrong, "\n".join(wrong)
    assert "Fuel|2|95" in client.run(re.search("For example: (.*)", reply.message)[1])


def test_the_example_works_for_names_that_need_quotes(postgres):
    table = """CREATE TABLE "table" ("user" text, "Sum" int); INSERT INTO "table" VALUES ('a', 5)"""
    policy = 'SOURCE "table" GROUP BY "user" TOTALS "Sum" CONSTRAINT true ON FAIL HIDE'
    with postgres.database(table) as db, Proxy(db, policy) as proxy:
        hint = proxy.send('TABLE "table"').message
        assert proxy.run(re.search("For example: (.*)", hint)[1]) == ["a|1|5"]
