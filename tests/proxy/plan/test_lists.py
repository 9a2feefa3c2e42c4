"""Long lists of constants are cheap, and mean what they would if they were parsed whole."""

import json
import random

import pytest

from harness import wire as w
from harness.greedy import in_list
from harness.system import wait_for
from harness.wire import Wire

# Enough for a long list that is shortened, and too little for one that is not.
FRUGAL = "--max-rewrite-steps", 3_000_000
SINK = "POLICY small SINK notes CONSTRAINT notes.id < 4000 ON FAIL REMOVE;"
NUMBERS = ", ".join(map(str, [*range(10, 5000), 1, 3, *range(5000, 9000)]))


def mixed_rows(seed):
    pick = random.Random(seed).choice
    bodies = ["'a{}'", "'é, ({}'", "'it''s {}'", "NULL", "DEFAULT", "{}", "-{}.5", "'{}'::text"]
    return ",\n".join(f"({pick(['', '-'])}{n}, {pick(bodies).format(n)})" for n in range(1, 6000))


@pytest.mark.parametrize("sink", ["", SINK], ids=["free", "governed"])
@pytest.mark.parametrize("seed", range(2))
def test_values_store_what_they_would_directly(shop, serve, policies, sink, seed):
    insert, stored = f"INSERT INTO notes VALUES {mixed_rows(seed)}", "TABLE notes ORDER BY 1"
    shop.run(insert + ("; DELETE FROM notes WHERE id >= 4000" if sink else ""))
    expected = shop.run(stored)
    shop.run("TRUNCATE notes")
    assert serve(policies() + sink, *FRUGAL).send(insert).tag == f"INSERT 0 {len(expected)}"
    assert shop.run(stored) == expected


@pytest.mark.parametrize(
    ("sql", "rows"),
    [
        ("SELECT item FROM receipts WHERE id IN ({})", ["tea"]),
        ("SELECT item FROM receipts WHERE id NOT IN ({})", ["train"]),
        ("SELECT item FROM receipts WHERE id = ANY (ARRAY[{}])", ["tea"]),
        (
            "SELECT max(cost) FROM receipts WHERE id IN ({0}) AND cost NOT IN (0, {0}) OR id = 2",
            ["80"],
        ),
        (
            "SELECT 2 IN ({0}); SELECT item FROM receipts WHERE id IN ({0}); SELECT 3 IN ({0})",
            ["t"],
        ),
        ("SELECT item FROM receipts WHERE id IN ({}, (SELECT 2)) ORDER BY 1", ["tea", "train"]),
        ("SELECT length(' IN ({})') > 0 FROM receipts WHERE id = 1", ["t"]),
    ],
)
def test_lists_in_queries(shop, serve, policies, sql, rows):
    assert serve(policies(), *FRUGAL).run(sql.format(NUMBERS)) == rows


def test_an_item_among_the_constants_is_still_judged(proxy):
    sql = "SELECT 'hush' IN ({0}, (SELECT max(word) FROM secrets WHERE id = 2), {0})"
    assert proxy.send(sql.format(",".join(f"'w{n}'" for n in range(5000)))).error == "stopped"


def test_rows_that_the_rewrite_numbers_are_all_kept(proxy):
    rows = "".join(f"({n}),{' ' * 100}" for n in range(400))
    sql = f"SELECT sum(v) FROM (VALUES {rows} ((SELECT cost FROM receipts WHERE id = 1))) t(v)"
    assert proxy.run(sql) == [str(sum(range(400)) + 3)]


@pytest.mark.parametrize("tail", ["AND nothing", "AND AND", "AND id = 'x'"])
def test_an_error_behind_a_list_points_to_its_place(shop, serve, policies, tail):
    sql = f"SELECT item FROM receipts WHERE id IN ({NUMBERS}) {tail}"
    with Wire.to(serve(policies(), *FRUGAL)) as client:
        client.send(w.query(sql))
        assert int(client.until("E")[-1].fields["P"]) == sql.rindex(" ") + 2


def test_the_rewritten_length_is_still_limited(shop, serve, policies):
    reply = serve(policies(), "--max-rewritten-bytes", "20kB").send(in_list(100_000))
    assert reply.error == "refused"
    assert "longer than 20480 bytes" in reply.message


def test_the_audit_log_has_the_whole_list_without_its_values(shop, serve, policies, tmp_path):
    log = tmp_path / "audit"
    serve(policies(), "--audit-log", log).run(f"SELECT 1 IN ({NUMBERS})")
    line = wait_for(lambda: log.read_text().endswith("\n") and log.read_text(), "the line")
    assert json.loads(line)["statement"] == f"SELECT ? IN ({'?, ' * NUMBERS.count(',')}?)"
