"""Under HIDE, nothing fails on a hidden row where the planner moves conditions around a join."""

import pytest

from harness.proxy import Proxy

SCHEMA = """
CREATE TABLE r (id int, team int, n int, title text);
CREATE INDEX ON r (id);
INSERT INTO r VALUES (1, 1, 1, 'lease'), (7, 2, 0, 'merger');
CREATE TABLE o AS SELECT * FROM (VALUES (1, 1), (7, 0)) o (k, n);
CREATE TABLE big AS SELECT generate_series(1, 3000) AS k;
CREATE TABLE admins (login text, team int);
CREATE FUNCTION own_team() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 1; END';
ANALYZE;
"""
# The planner tests it last, since it costs the most.
LATE = "abs(" * 8 + "r.team" + ")" * 8 + " = 1"
IS_ADMIN = "EXISTS (SELECT FROM admins WHERE login = CURRENT_USER)"
FAILS = "(SELECT k FROM o)"


@pytest.fixture(scope="module", params=["postgres", "postgres18"])
def db(request):
    with request.getfixturevalue(request.param).database(SCHEMA) as database:
        yield database


def answers(db, constraint, statements):
    with Proxy(db, f"SOURCE r CONSTRAINT {constraint} ON FAIL HIDE") as proxy:
        client = proxy.client()
        return [sorted(client.run(sql)) for sql in statements]


def test_an_equality_beside_a_shield_carries_nothing_over(db):
    ties = [
        "(r.id = big.k AND r.n * 2 > 0 OR r.id = big.k AND r.n * 3 > 0)",
        "(r.n, r.team) = (big.k, abs(2))",
    ]
    start = f"SELECT id FROM r, big WHERE title = 'merger' AND big.k = {FAILS} AND "
    assert answers(db, LATE, [start + tie for tie in ties]) == [[], []]


def test_a_lookup_under_an_outer_join_waits_for_a_visible_row(db):
    lookup = f"SELECT * FROM r WHERE title > 'm' AND id > {FAILS}"
    statements = [
        f"SELECT k FROM o WHERE NOT EXISTS ({lookup} AND r.n = o.k)",
        f"SELECT k FROM o LEFT JOIN ({lookup}) s ON s.n = o.k",
        f"WITH s AS ({lookup}) SELECT k FROM o LEFT JOIN s ON s.n = o.k",
    ]
    assert answers(db, LATE, statements) == [["1", "7"]] * 3


def test_an_operand_under_an_outer_join_fails_whether_or_not_a_hidden_row_matches(db):
    shapes = [
        "SELECT k FROM o WHERE NOT EXISTS (SELECT FROM r WHERE r.n = o.k AND {})",
        "SELECT k FROM o LEFT JOIN r ON r.n = o.k AND {}",
        "SELECT k FROM o LEFT JOIN (SELECT * FROM r WHERE {}) s ON s.n = o.k",
        "SELECT k FROM o LEFT JOIN (SELECT * FROM (SELECT * FROM r WHERE {}) r) s ON s.n = o.k",
    ]
    with Proxy(db, f"SOURCE r CONSTRAINT {LATE} ON FAIL HIDE") as proxy:
        client = proxy.client()
        client.run("SET plan_cache_mode = force_generic_plan; SET enable_indexscan = off")
        for shape in shapes:
            sql = shape.format("title > $1 AND id > 1 / $2")
            client.run(f"DEALLOCATE ALL; PREPARE p (text, int) AS {sql}")
            hit, miss = (client.send(f"EXECUTE p ('{title}', 0)") for title in "mz")
            assert (hit.error, hit.rows) == (miss.error, miss.rows), sql


@pytest.mark.parametrize(
    "constraint",
    [
        IS_ADMIN,
        f"r.team > 0 AND {IS_ADMIN}",
        f"r.team = NULL OR {IS_ADMIN}",
        "EXISTS (SELECT FROM admins a WHERE a.login = 'agent' AND (1 = 1 OR a.team = r.team))",
    ],
)
def test_a_constraint_that_reads_no_column_is_not_left_to_an_outer_join(db, constraint):
    statements = [
        "SELECT k, x FROM o LEFT JOIN (SELECT id, coalesce(1 / n, 0) AS x FROM r) s ON id = k",
        "SELECT k, id FROM o LEFT JOIN r ON id = k AND 1 / o.n > 0",
        "SELECT k, x FROM o LEFT JOIN (SELECT 1 AS x FROM r) s ON true",
    ]
    assert answers(db, constraint, statements) == [["1|NULL", "7|NULL"]] * 3


def test_an_exists_may_read_a_table_whose_constraint_is_volatile(db):
    sql = "SELECT id FROM r WHERE EXISTS (SELECT FROM o WHERE k = id AND o.n IN (SELECT id FROM r))"
    assert answers(db, "r.team = own_team()", [sql]) == [["1"]]


@pytest.mark.parametrize(
    "write",
    [
        "DELETE FROM r WHERE id = 5 RETURNING title",
        "UPDATE o SET n = 1 FROM r WHERE k = id AND id = 5 RETURNING title",
        "INSERT INTO r SELECT * FROM r WHERE id = 5 RETURNING title",
    ],
)
def test_no_pattern_is_tried_on_the_statistics_behind_returning(db, write):
    db.run("INSERT INTO r VALUES (8, 2, 0, 'merger'); ANALYZE r; DELETE FROM r WHERE id = 8")
    with Proxy(db, "SOURCE r CONSTRAINT r.team = 1 ON FAIL HIDE") as proxy:
        sql = rf"WITH w AS ({write}) SELECT count(*) FROM w WHERE title LIKE '%g\'"
        assert proxy.run(sql) == ["0"]
