"""Statements that are short, but huge once written out, and ones that are big and must work."""

import pytest

CHEAP = "SOURCE r CONSTRAINT max(r.a) < 5 ON FAIL REMOVE"


def nested(template, levels, core):
    for _ in range(levels):
        core = template.format(core)
    return core


@pytest.fixture
def table(db):
    db.run("CREATE TABLE r (a int); INSERT INTO r VALUES (1), (9)")


@pytest.mark.usefixtures("table")
@pytest.mark.parametrize(
    ("sql", "says"),
    [
        (nested("SELECT ({}) FROM r GROUP BY 1", 60, "SELECT 1"), "grows by more than"),
        (nested("SELECT *, * FROM ({}) q", 60, "TABLE r"), "at most 1664"),
        (
            "WITH c0 AS (TABLE r)"
            + "".join(f", c{i + 1} AS (SELECT x.a FROM c{i} x, c{i} y)" for i in range(60))
            + " TABLE c60",
            "more than 20000 ways",
        ),
    ],
    ids=["ordinals", "stars", "CTEs"],
)
def test_a_statement_that_explodes_is_refused(serve, sql, says):
    client = serve(CHEAP).client()
    assert says in client.send(sql).message
    assert client.run("TABLE r") == ["1"]


@pytest.mark.usefixtures("table")
def test_a_long_union_is_enforced(serve):
    assert serve(CHEAP).run(" UNION ALL ".join(["SELECT a FROM r"] * 300)) == ["1"] * 300


def self_join(ways):
    joins = "".join(f" JOIN r r{i} ON r{i}.a = r0.a" for i in range(1, ways))
    return f"SELECT r0.a FROM r r0{joins}"


@pytest.mark.usefixtures("table")
def test_only_a_symmetric_policy_outgrows_the_limit_on_assignments(serve):
    policy = "SOURCE r x, r y CONSTRAINT x.a {} y.a ON FAIL REMOVE"
    limit = ["--max-assignments", "20"]
    assert serve(policy.format("="), *limit).run(self_join(6) + " ORDER BY 1") == ["1", "9"]
    reply = serve(policy.format("<="), *limit).send(self_join(6))
    assert reply.error == "refused"
    assert "more than 20 assignments" in reply.message


@pytest.mark.usefixtures("table")
def test_a_parameter_declared_as_text_is_not_assigned_to_an_integer(serve):
    client = serve("SINK r CONSTRAINT r.a < 5 ON FAIL REMOVE").client()
    assert client.send("PREPARE p (text) AS INSERT INTO r VALUES ($1)").error == "42804"
