"""psql, pgbench and psycopg, used as people use them."""

import subprocess

import psycopg
import pytest

from harness.proxy import environment
from harness.system import postgres_tool

pytestmark = pytest.mark.bulk

SCHEMA = """
CREATE TABLE receipts (id int PRIMARY KEY, item text, cost int CHECK (cost > 0));
INSERT INTO receipts VALUES (1, 'tea', 3), (2, 'train', 80), (3, 'watch', 900);
CREATE TABLE notes (id int PRIMARY KEY, body text);
CREATE VIEW dear AS SELECT * FROM receipts WHERE cost > 50;
"""
CHEAP = "POLICY cheap SOURCE receipts CONSTRAINT max(receipts.cost) < 500 ON FAIL "


def tool(name, *arguments, stdin=""):
    command = [postgres_tool(name), *map(str, arguments)]
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, env=environment({}))
    assert done.returncode == 0, done.stderr
    return done.stdout


def psql(endpoint, script):
    return tool("psql", "-XAt", "-v", "ON_ERROR_STOP=1", endpoint.url("agent"), stdin=script)


@pytest.fixture
def proxy(db, serve):
    db.run(SCHEMA)
    return serve(CHEAP + "REMOVE")


def test_psql_gets_the_allowed_rows(proxy):
    assert psql(proxy, "SELECT item FROM receipts ORDER BY id;") == "tea\ntrain\n"


def test_psql_describes_as_it_does_directly(db, proxy):
    script = (
        "\\d\n\\dt\n\\dv\n\\di\n\\dn\n\\du\n\\d receipts\n\\d+ receipts\n\\d+ dear\n\\d notes\n"
    )
    described = psql(proxy, script)
    assert "receipts_pkey" in described
    assert described == psql(db, script)


def test_psql_copies_both_ways(proxy, tmp_path):
    lines = "".join(f"{n},note {n}\n" for n in range(20_000))
    (tmp_path / "in.csv").write_text(lines)
    psql(
        proxy,
        f"\\copy notes FROM '{tmp_path}/in.csv' CSV\n\\copy notes TO '{tmp_path}/notes.csv' CSV\n"
        f"\\copy receipts TO '{tmp_path}/receipts.csv' CSV\n",
    )
    assert (tmp_path / "notes.csv").read_text() == lines
    assert (tmp_path / "receipts.csv").read_text() == "1,tea,3\n2,train,80\n"


def test_psql_fetches_through_a_cursor(proxy):
    assert psql(proxy, "\\set FETCH_COUNT 1\nSELECT id FROM dear ORDER BY id;") == "2\n"


@pytest.mark.parametrize("mode", ["simple", "extended", "prepared"])
def test_pgbench_loses_no_transaction(db, serve, mode):
    tool("pgbench", "-iq", db.url())
    proxy = serve("SOURCE pgbench_accounts a CONSTRAINT max(a.bid) >= 1 ON FAIL KILL")
    for script in ("select-only", "tpcb-like"):
        report = tool("pgbench", "-n", "-b", script, "-M", mode, "-c", 4, "-t", 50, proxy.url())
        assert "processed: 200/200" in report
    balanced = "SELECT count(*), sum(delta) = (SELECT sum(abalance) FROM pgbench_accounts) FROM pgbench_history"
    assert db.run(balanced) == ["200|t"]


@pytest.mark.parametrize("binary", [False, True], ids=["text", "binary"])
@pytest.mark.parametrize("prepare", [False, True], ids=["unnamed", "prepared"])
def test_psycopg_binds_parameters(proxy, binary, prepare):
    connection = proxy.connect()
    for least, items in ((0, [("tea", 3), ("train", 80)]), (50, [("train", 80)]), (100, [])):
        sql = "SELECT item, cost FROM receipts WHERE cost > %s ORDER BY id"
        assert connection.execute(sql, [least], binary=binary, prepare=prepare).fetchall() == items


def test_psycopg_reads_from_a_server_side_cursor(proxy):
    with proxy.connect(autocommit=False).cursor("named") as cursor:
        cursor.execute("SELECT id FROM receipts WHERE id > %s ORDER BY id DESC", [0])
        assert [cursor.fetchone() for _ in range(3)] == [(2,), (1,), None]


def test_psycopg_recovers_from_a_kill_at_a_savepoint(db, serve):
    db.run(SCHEMA)
    connection = serve(CHEAP + "KILL").connect()
    with connection.transaction():
        connection.cursor().executemany("INSERT INTO notes VALUES (%s, 'x')", [(1,), (2,)])
        with (
            pytest.raises(psycopg.ProgrammingError, match='policy "cheap"'),
            connection.transaction(),
        ):
            connection.execute("INSERT INTO notes SELECT id + 10, item FROM receipts")
        connection.execute("INSERT INTO notes SELECT id + 10, item FROM receipts WHERE id = 1")
    assert db.run("SELECT id FROM notes ORDER BY id") == ["1", "2", "11"]
