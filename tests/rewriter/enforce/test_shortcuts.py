"""Verdicts that are first tried on a sample of each group are still those of the whole group."""

import pytest

from harness.proxy import Proxy

pytestmark = pytest.mark.xdist_group("shortcuts")

# Each group but `small` is bigger than a sample. Only the last order of `late` has a big item,
# and `none` has no big item at all.
SCHEMA = """
CREATE TABLE orders (id int PRIMARY KEY, kind text);
CREATE TABLE items (ord int, size int, maker int);
CREATE INDEX ON items (ord);
CREATE TABLE notes (ord int, level int);
INSERT INTO orders SELECT g, (ARRAY['early', 'late', 'none', 'small'])[g / 1000 + 1]
    FROM generate_series(1, 3009) g;
INSERT INTO items SELECT id, 1, id % 3 FROM orders, generate_series(1, 2) WHERE id % 7 <> 0;
INSERT INTO items VALUES (1, 9, 3), (1999, 9, 3);
INSERT INTO notes VALUES (1999, 0);
ANALYZE;
"""
EXISTS = "EXISTS (SELECT FROM items i WHERE i.ord = o.id)"
LOOKUPS = {"exists": EXISTS, "in": "o.id IN (SELECT ord FROM items)"}
CONSTRAINTS = [
    "max(i.size) >= 1",
    "max(i.size) >= 9",
    "count(DISTINCT i.maker) >= 4",
    "count(*) >= 18",
    "count(*) >= 19",
    "bool_or(i.size = 9) OR count(i.size) > 100",
]
GROUPS = {
    "all": "true",
    "those that the sample proves": "kind = 'early'",
    "those within the sample": "kind = 'small'",
    "no row": "kind = ''",
}


@pytest.fixture(scope="module")
def data(postgres):
    with postgres.database(SCHEMA) as db:
        yield db


def sampling(data, policy):
    return Proxy(data, policy, env={"PGWEIR_SHORTCUT_ROWS": "0"})


def is_sampled(proxy, sql):
    return "cardinality" in proxy.command("explain", sql).stdout


@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_keeps_the_groups_that_having_would(data, constraint):
    with sampling(data, f"SOURCE items i CONSTRAINT {constraint} ON FAIL REMOVE") as proxy:
        for groups in GROUPS.values():
            expected = data.run(
                "SELECT kind, count(DISTINCT id) FROM orders JOIN items i ON ord = id"
                f" WHERE {groups} GROUP BY kind HAVING {constraint} ORDER BY kind DESC"
            )
            for lookup in LOOKUPS.values():
                sql = (
                    f"SELECT kind, count(*) FROM orders o WHERE {groups} AND {lookup}"
                    " GROUP BY kind ORDER BY kind DESC"
                )
                assert is_sampled(proxy, sql)
                assert proxy.run(sql) == expected, sql


@pytest.mark.parametrize(
    ("kind", "rows"),
    [("early", ["857"]), ("late", ["857"]), ("none", None), ("small", None), ("", ["0"])],
)
def test_kills_only_if_the_whole_group_fails(data, kind, rows):
    sql = f"SELECT count(*) FROM orders o WHERE kind = '{kind}' AND {EXISTS}"
    with sampling(data, "SOURCE items CONSTRAINT max(items.size) >= 9 ON FAIL KILL") as proxy:
        assert is_sampled(proxy, sql)
        reply = proxy.send(sql)
    assert (reply.rows, reply.error) == ((rows, "") if rows else ([], "stopped"))


def test_a_source_that_only_a_late_row_binds_is_not_missed(data):
    sql = (
        "SELECT kind FROM orders o WHERE kind IN ('early', 'late') AND EXISTS"
        " (SELECT FROM items i LEFT JOIN notes n USING (ord) WHERE i.ord = o.id) GROUP BY kind"
    )
    with sampling(data, "SOURCE notes CONSTRAINT max(notes.level) >= 1 ON FAIL REMOVE") as proxy:
        assert proxy.run(sql) == ["early"]


def test_a_constraint_that_a_late_row_breaks_is_judged_on_all(data):
    sql = f"SELECT kind FROM orders o WHERE {EXISTS} GROUP BY kind ORDER BY kind"
    with sampling(data, "SOURCE items CONSTRAINT max(items.size) < 9 ON FAIL REMOVE") as proxy:
        assert proxy.run(sql) == ["none", "small"]
        # `early` fails within its sample, and that alone would bring in the exact plan.
        assert proxy.run(sql.replace("WHERE", "WHERE kind <> 'early' AND", 1)) == ["none", "small"]
