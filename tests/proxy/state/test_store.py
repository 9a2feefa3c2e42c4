"""The state itself: where it lies, its format, its pruning, and who can reach it."""

import contextlib
import sqlite3
import stat

import pytest

from harness.history import QUIET, READ, REPLY, SCHEMA, as_task, forget, is_marked
from harness.proxy import StartError, pgweir
from harness.system import wait_for

PLAIN = "SOURCE orders CONSTRAINT max(orders.id) > 0 ON FAIL KILL"


def ask(desk, state, sql):
    """Run a statement on the state, and return its first column."""
    if "://" in state:
        return desk.run(f"SET search_path = pgweir_state; {sql}")
    with contextlib.closing(sqlite3.connect(state, isolation_level=None)) as file:
        return [str(row[0]) for row in file.execute(sql)]


def test_the_file_is_made_when_a_policy_needs_it_and_is_private(start):
    proxy = start(PLAIN)
    proxy.run(READ)
    assert proxy.command("check").returncode == 0
    assert not list(proxy.folder.glob("pgweir.state*"))
    proxy.reload(QUIET)
    files = list(proxy.folder.glob("pgweir.state*"))
    assert {stat.S_IMODE(file.stat().st_mode) for file in files} == {0o600}


def test_the_default_lies_beside_the_settings(start, tmp_path):
    (settings := tmp_path / "pgweir.ini").write_text("[pgweir]\n")
    proxy = start(QUIET, "-c", settings)
    proxy.run(READ)
    assert (tmp_path / "pgweir.state").exists()
    assert pgweir("forget", "-c", settings, "agent").returncode == 0
    assert not is_marked(proxy)


def test_databases_are_kept_apart(postgres, desk, serve, state):
    with postgres.database(SCHEMA) as other:
        ini = f"[pgweir]\nstate = {state}\n" + "".join(
            f"[database {name}]\nbackend = {db.url()}\n"
            for name, db in {"a": desk, "b": other}.items()
        )
        proxy = serve(QUIET, backend=None, ini=ini)
        a, b = proxy.client(dbname="a"), proxy.client(dbname="b")
        a.run(READ)
        assert (is_marked(a), is_marked(b)) == (True, False)
        b.run(READ)
        forget(state, "--database", "a", "agent")
        assert (is_marked(a), is_marked(b)) == (False, True)


def test_a_newer_format_is_left_alone(desk, start, state):
    proxy = start(QUIET, "--state", state)
    ask(desk, state, "UPDATE pgweir_format SET version = 99")
    assert [proxy.send(sql).error for sql in (READ, REPLY, "SELECT 1")] == ["refused"] * 2 + [""]
    proxy.wait_for_log("format version 99")
    assert "format version 99" in pgweir("forget", "--state", state, "agent").stderr
    assert "format version 99" in proxy.command("check").stdout
    assert ask(desk, state, "SELECT version FROM pgweir_format") == ["99"]


@pytest.mark.parametrize("kind", ["text", "other", "folder"])
def test_what_is_no_state_is_not_touched(start, tmp_path, kind):
    path = tmp_path / ("absent/state" if kind == "folder" else "state")
    if kind == "text":
        path.write_text("a letter\n" * 100)
    if kind == "other":
        ask(None, str(path), "CREATE TABLE letters (body text)")
    before = path.exists() and path.read_bytes()
    proxy = start(QUIET, "--state", path)
    assert [proxy.send(sql).error for sql in (READ, "SELECT 1")] == ["refused", ""]
    assert str(path) not in proxy.send(READ).message
    assert f"warning: cannot use the state in {path}" in proxy.command("check").stdout
    assert (path.exists() and path.read_bytes()) == before


def test_a_file_that_vanishes_is_no_fresh_start(start):
    proxy = start(QUIET)
    proxy.run(READ)
    for file in proxy.folder.glob("pgweir.state*"):
        file.unlink()
    assert [proxy.send(REPLY).error for _ in range(2)] == ["refused"] * 2


@pytest.mark.parametrize(
    "url", ["mysql://u:hush@h/d", "postgres://u:hush@x@h/d", "postgres://u:hush@[/"]
)
def test_a_bad_url_fails_without_its_password(start, url):
    with pytest.raises(StartError, match="state") as error:
        start(QUIET, "--state", url)
    assert "hush" not in str(error.value)


def test_forget_creates_nothing(tmp_path):
    done = pgweir("forget", "agent", cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (1, [])
    assert "pgweir.state" in done.stderr


def test_entries_that_no_policy_sees_are_pruned(desk, start, state):
    first = start(QUIET, "--state", state)
    for task, hours in {"old": 25, "young": 23}.items():
        as_task(first, task).run(READ)
        ask(desk, state, f"UPDATE pgweir_reads SET at = at - {hours}*3600000 WHERE task = '{task}'")
    start(QUIET.replace("1 day", "1 s"), "--state", state)
    wait_for(lambda: len(ask(desk, state, "SELECT at FROM pgweir_reads")) == 1, "the pruning")
    assert is_marked(as_task(first, "young"))


REACHES = [
    "SELECT * FROM pgweir_state.pgweir_tickets",
    'DELETE FROM U&"pgweir_st\\0061te".pgweir_reads',
    "SET search_path = pgweir_state; DELETE FROM pgweir_reads",
    "COPY pgweir_state.pgweir_reads FROM STDIN",
    "TRUNCATE pgweir_state.pgweir_reads",
    "LOCK pgweir_state.pgweir_reads",
    "DROP SCHEMA pgweir_state CASCADE",
    "ALTER SCHEMA pgweir_state RENAME TO mine",
    "ALTER TABLE notes SET SCHEMA pgweir_state",
    "CREATE TABLE heir () INHERITS (pgweir_state.pgweir_reads)",
    "CREATE VIEW window_ AS TABLE pgweir_state.pgweir_reads",
    "DO 'BEGIN DELETE FROM pgweir_state.pgweir_reads; END'",
    "SELECT query_to_xml('TABLE pgweir_state.pgweir_reads', true, true, '')",
]


@pytest.mark.parametrize("user", ["agent", "auditor"])
def test_no_client_reaches_the_state(desk, start, user):
    """Both are superusers, and no policy binds the auditor."""
    proxy = start(QUIET.replace("quiet", "quiet TO ALL EXCEPT auditor"), "--state", desk.url())
    proxy.run(READ)
    assert [sql for sql in REACHES if proxy.client(user).send(sql).error != "refused"] == []
    desk.run("ANALYZE")
    assert desk.run("SELECT 1 FROM pg_stats WHERE schemaname = 'pgweir_state'") == []
    assert is_marked(proxy)
