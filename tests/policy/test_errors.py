"""What `pgweir check` says of policies that are wrong, or probably not meant."""

import pytest

from harness.proxy import pgweir
from harness.system import ROOT

SCHEMA = """
CREATE SCHEMA vault; CREATE TABLE vault.secrets (id int);
CREATE TABLE days (day date);
CREATE VIEW meals AS SELECT * FROM receipts WHERE cat = 'Meal';
CREATE FUNCTION mask(jsonb) RETURNS jsonb LANGUAGE sql RETURN $1;
CREATE FUNCTION twice(int) RETURNS int LANGUAGE sql RETURN 2 * $1;
CREATE FUNCTION computed() RETURNS int LANGUAGE plpgsql
  AS 'DECLARE n int; BEGIN EXECUTE ''SELECT 1'' INTO n; RETURN n; END';
"""


def on_receipts(constraint, rest=""):
    return f"SOURCE receipts\nCONSTRAINT {constraint}\nON FAIL KILL {rest}"


# The policy has a "‸" at the place that the error must name.
ERRORS = [
    ("SOURCE ‸recipts CONSTRAINT true ON FAIL KILL", 'Did you mean "receipts"?'),
    ("SOURCE ‸secrets CONSTRAINT true ON FAIL KILL", 'Did you mean "vault.secrets"?'),
    ('SOURCE ‸"Receipts" CONSTRAINT true ON FAIL KILL', 'Did you mean "receipts"?'),
    ("SOURCE ‸receipts_pkey CONSTRAINT true ON FAIL KILL", "not a table"),
    ("SOURCE receipts r CONSTRAINT ‸receipts.cost > 1 ON FAIL KILL", 'Did you mean "r"?'),
    (on_receipts("item <> 'é' AND ‸receipts.cots > 1"), 'Did you mean "receipts.cost"?'),
    (on_receipts('f"a {‸receipts.itme}" <> item'), 'Did you mean "receipts.item"?'),
    (on_receipts("‸people.uid = 1"), "DIMENSION"),
    (on_receipts("uid IN (SELECT uid FROM ‸peeple)"), 'Did you mean "people"?'),
    (on_receipts("‸maxx(cost) > 1"), 'Did you mean "max"?'),
    (on_receipts("‸twice(item) > 1"), "twice(text) does not exist"),
    (on_receipts("cost::‸intt > 1"), 'Did you mean "int"?'),
    (on_receipts("max(cost) ‸> item"), "operator does not exist"),
    (on_receipts("‸max(cost)"), "must be type boolean"),
    (on_receipts("sum(‸max(cost)) > 1"), "cannot be nested"),
    (on_receipts("‸rank() OVER () > 1"), "an aggregate with OVER ()"),
    (on_receipts("‸lag(1) OVER () > 1"), "an aggregate with OVER ()"),
    (on_receipts("cost > ‸> 1"), "syntax error"),
    (on_receipts("true‸) OR (true"), "closes nothing"),
    (on_receipts("‸true LIMIT 1"), "follows the expression"),
    (on_receipts("‸LLM(item) = 'N'"), "llm_function"),
    (
        "SOURCE receipts DIMENSION (WITH d AS (DELETE FROM ‸people RETURNING 1) TABLE d) q\n"
        "CONSTRAINT true ON FAIL KILL",
        "cannot write",
    ),
    (on_receipts("cost > {k}", "INSTANCES (k) VALUES (1), (‸'1 OR true')"), "invalid input"),
    (
        "SOURCE days CONSTRAINT day <> '2020-01-01' ON FAIL KILL\n"
        "SOURCE days CONSTRAINT day <> ‸'2020-13-01' ON FAIL KILL",
        "out of range",
    ),
    (
        "SOURCE days CONSTRAINT day <> {d} ON FAIL KILL\n"
        "INSTANCES (d) VALUES ('2020-01-01'), (‸'soon'), ('2021-01-01')",
        "invalid input",
    ),
    (
        "SOURCE receipts r DIMENSION people p\n"
        "CONSTRAINT ‸p.country = r.cat AND count(DISTINCT p.uid) > 1 ON FAIL KILL",
        "unique keys",
    ),
    (
        "SOURCE receipts DIMENSION (SELECT ‸nope FROM people) p CONSTRAINT true ON FAIL KILL",
        "does not exist",
    ),
    ("SOURCE receipts CONSTRAINT true ON FAIL UDF ‸masq", "does not exist"),
    ("SOURCE receipts CONSTRAINT true ON FAIL UDF ‸twice", "wrong signature"),
    ("SOURCE receipts CONSTRAINT true ON FAIL RELATION UDF ‸mask", "wrong signature"),
]
WARNINGS = [
    (on_receipts("‸id < lastval()"), "all its statements are refused"),
    (on_receipts("‸EXISTS (SELECT FROM pg_locks)"), "reads pg_locks"),
    (on_receipts("‸id < computed()"), "function computed uses dynamic SQL"),
    (on_receipts("cost <= ‸50%"), "compared with an integer"),
    ("SOURCE receipts DIMENSION ‸people CONSTRAINT true ON FAIL KILL", "does not use"),
    ("SOURCE ‸meals CONSTRAINT true ON FAIL KILL", "is a view"),
    (f"POLICY a {on_receipts('true')}\n‸POLICY A {on_receipts('false')}", 'named "a" too'),
]


@pytest.fixture(scope="module")
def check(postgres, tmp_path_factory):
    """Returns the status, what was printed, and how a message must start."""
    path = tmp_path_factory.mktemp("policies") / "p.pgn"

    def run(marked):
        before = marked[: marked.index("‸")].split("\n")
        path.write_text(marked.replace("‸", ""))
        done = pgweir("check", "--backend", db.url(), "--policy", path)
        place = f"{path}:{len(before)}:{len(before[-1]) + 1}: "
        return done.returncode, done.stdout + done.stderr, place

    with postgres.database((ROOT / "conf/schema.sql").read_text() + SCHEMA) as db:
        yield run


@pytest.mark.parametrize(("policy", "says"), ERRORS)
def test_error(check, policy, says):
    status, output, place = check(policy)
    assert status != 0
    assert place in output
    assert says in output


@pytest.mark.parametrize(("policy", "says"), WARNINGS)
def test_warning(check, policy, says):
    status, output, place = check(policy)
    assert status == 0, output
    assert any(place in line and says in line for line in output.splitlines()), output
