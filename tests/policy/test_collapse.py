"""Collapsing leaves every verdict as it is, and few comparisons."""

import json
import random

import pytest

from harness.proxy import Proxy

pytestmark = pytest.mark.bulk

SCENARIOS = 120
NUMBERS = [
    "count(*)",
    "count(DISTINCT r.x)",
    "max(r.x)",
    "r.x",
    "avg(r.y)",
    "sum(r.x + {A})",
    "sum({A} - r.y)",
    "min(r.y * {A})",
    "max({A} - r.x)",
    "max(r.f + {A})",
]
FORMS = [
    "{0}",
    "{0}",
    "NOT ({0})",
    "{0} AND {1}",
    "{0} OR {1}",
    "NOT ({0} OR {1})",
    "NOT ({0} AND {1})",
    "({0} OR r.x IS NULL) AND NOT {1}",
    "({0}) IS NOT TRUE",
    "CASE WHEN {0} THEN {1} ELSE true END",
]
DIMENSION_FORMS = ["d.g = r.g AND ({0} OR {1})", "NOT (d.g = r.g AND {0})", "d.g = r.g AND {0}"]


def number(dice):
    return dice.choice([str(dice.randint(-2, 6)), f"{dice.randint(-20, 60) / 10}", "3e0", "150%"])


def comparison(dice, hole, operands):
    operand = dice.choice(operands).replace("{A}", f"{{{hole}a}}")
    kind = dice.random()
    if kind < 0.15:
        return f"r.s {dice.choice(['<>', '<>', '=', '>'])} {{{hole}s}}"
    if kind < 0.25:
        return f"{operand} {dice.choice(['', 'NOT '])}BETWEEN {{{hole}}} AND {{{hole}b}} + 4"
    if kind < 0.32:
        return f"{operand} BETWEEN {{{hole}}} AND {{{hole}w}}"
    operator = dice.choice(["<", "<=", ">", ">=", "=", "<>", "<>", "!="])
    sides = dice.sample([operand, f"{{{hole}}}"], 2)
    return f"{sides[0]} {operator} {sides[1]}"


def value(dice, hole):
    if hole.endswith("s"):
        return dice.choice(["'a'", "'b'", "'it''s'", "'{\"\\,'", "'NULL'", "''"])
    if hole.endswith("w"):
        return str(dice.randint(3, 9))
    return str(dice.randint(-1, 2)) if hole.endswith("a") else number(dice)


def scenario(dice, table):
    """Instances of one shape, as a template or written out."""
    dimension = dice.random() < 0.2
    operands = ["d.v", "d.v", "max(r.x)"] if dimension else NUMBERS
    form = dice.choice(DIMENSION_FORMS if dimension else FORMS)
    constraint = form.format(*(comparison(dice, hole, operands) for hole in "km"))
    resolution = dice.choice(["REMOVE"] * 4 + ["KILL", "HIDE", "UDF bump"])
    policy = (
        f"SOURCE {table} r {'DIMENSION d' * dimension} CONSTRAINT {constraint} ON FAIL {resolution}"
    )
    holes = [h + end for h in "km" for end in ["", *"absw"] if f"{{{h}{end}}}" in policy]
    pools = {hole: [value(dice, hole) for _ in range(dice.randint(1, 4))] for hole in holes}
    rows = [{h: dice.choice(pools[h]) for h in holes} for _ in range(dice.choice([2, 3, 5, 24]))]
    if dice.random() < 0.4:
        return "\n".join(policy.format(**row) for row in rows)
    values = ", ".join(f"({', '.join(row.values())})" for row in rows)
    return f"{policy} INSTANCES ({', '.join(holes)}) VALUES {values}"


def schema(dice):
    def maybe(text):
        return "NULL" if dice.random() < 0.15 else text

    rows = ", ".join(
        f"({n}, {dice.randrange(16)}, {maybe(dice.randint(-1, 6))}, {maybe(dice.randint(-9, 50) / 10)},"
        f" {maybe(dice.randint(0, 40) / 10)}, {maybe(value(dice, 's'))})"
        for n in range(40)
    )
    return f"""
        CREATE TABLE data (id int, g int, x int, y numeric, f float4, s text);
        INSERT INTO data VALUES {rows};
        CREATE TABLE d AS SELECT g, x AS v FROM data WHERE id % 3 > 0;
        CREATE FUNCTION bump(r jsonb) RETURNS jsonb LANGUAGE sql
            RETURN r || jsonb_build_object('n', (r->>'n')::int + 100);
        {"".join(f"CREATE TABLE r{n} AS TABLE data;" for n in range(SCENARIOS))}"""


@pytest.mark.parametrize("seed", [1, 2])
def test_collapsed_and_uncollapsed_verdicts_agree(db, seed):
    dice = random.Random(seed)
    db.run(schema(dice))
    policies = [scenario(dice, f"r{n}") for n in range(SCENARIOS)]
    text, partly_passing = "\n".join(policies), 0
    with Proxy(db, text) as on, Proxy(db, text, "--collapse", "off") as off:
        clients = on.client(), off.client()
        for n, policy in enumerate(policies):
            for key, groups in (("id", 40), ("g", 12)):
                sql = f"SELECT {key}, count(*) AS n FROM r{n} GROUP BY 1"
                got, wanted = (client.send(sql) for client in clients)
                assert wanted.error in ("", "stopped"), f"{policy}\n{wanted.message}"
                assert (got.error, sorted(got.rows)) == (wanted.error, sorted(wanted.rows)), policy
                partly_passing += 0 < len(got.rows) < groups
    assert partly_passing > SCENARIOS / 2


@pytest.fixture
def numbers(db):
    db.run("CREATE TABLE t AS SELECT n AS x, n % 3 AS y FROM generate_series(1, 9) n")


@pytest.mark.usefixtures("numbers")
@pytest.mark.parametrize("written_out", [False, True])
@pytest.mark.parametrize(
    ("constraint", "rows"),
    [
        ("max(t.x) + 2000 > {k}", ["8", "9"]),
        ("t.x = {k}", []),
        ("t.x BETWEEN 3 AND {k}", ["3", "4", "5", "6", "7", "8"]),
        ("t.y = 0 OR NOT {k} <= t.x", list("12345679")),
    ],
)
def test_thousands_of_instances_leave_a_short_statement(serve, constraint, rows, written_out):
    policy, values = f"SOURCE t CONSTRAINT {constraint} ON FAIL REMOVE\n", range(8, 2008)
    if written_out:
        proxy = serve("".join(policy.format(k=k) for k in values))
    else:
        proxy = serve(f"{policy} INSTANCES (k) VALUES {', '.join(f'({k})' for k in values)}")
    assert proxy.run("SELECT x FROM t ORDER BY x") == rows
    assert (
        len(json.loads(proxy.command("explain", "--json", "SELECT x FROM t").stdout)["sql"]) < 1500
    )


@pytest.mark.usefixtures("numbers")
def test_thousands_of_instances_that_do_not_collapse_still_work(serve):
    rows = "".join(f"{n},{n % 7}\n" for n in range(4, 3000))
    proxy = serve(
        "SOURCE t CONSTRAINT max(t.x) - {u} <> 0 OR sum(t.y) = {k} % 3 ON FAIL REMOVE "
        "INSTANCES FROM 'i.csv'",
        files={"i.csv": "u,k\n" + rows},
    )
    assert proxy.run("SELECT x FROM t GROUP BY x ORDER BY x") == list("123456")


@pytest.mark.usefixtures("numbers")
def test_an_error_names_a_policy_that_was_violated(serve):
    limits = [f"POLICY max{k} SOURCE t CONSTRAINT t.x < {k} ON FAIL KILL" for k in (9, 7, 8)]
    bans = [f"POLICY not{k} SOURCE t CONSTRAINT t.x <> {k} ON FAIL KILL" for k in (1, 2, 3)]
    client = serve("\n".join(limits + bans)).client()
    assert '"max7"' in client.send("SELECT x FROM t WHERE x = 7").message
    assert '"not2"' in client.send("SELECT x FROM t WHERE x = 2").message
