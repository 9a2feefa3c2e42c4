"""Reloads and schema changes, under clients that stay connected."""

import threading

import psycopg
import pytest

from harness import wire as w
from harness.system import wait_for
from harness.wire import SYNC, Wire

ITEMS = "SELECT item FROM receipts ORDER BY id"


def test_a_bad_file_leaves_the_old_policies_in_force(proxy, shop):
    client = proxy.client()
    line = proxy.reload("SOURCE receipts\nCONSTRAINT max(receipts.cots) < 1 ON FAIL REMOVE")
    assert all(part in line for part in ("reload failed", "test.pgn:2:", "cost"))
    shop.run("CREATE TABLE later (id int)")  # nor does a schema change read the file
    assert client.run("TABLE later") == []
    assert client.run(ITEMS) == ["tea", "train"]


def test_a_reload_reads_the_catalog_only_if_it_has_changed(postgres, shop, serve, policies):
    shop.run(f"ALTER DATABASE {shop.name} SET log_statement = 'all'")
    proxy = serve(policies(), "--catalog-interval", "1h", backend=shop)

    def is_read_for(pgn):
        seen = len(postgres.log)
        assert "reloaded" in (line := proxy.reload(pgn)), line
        return "p.proargtypes, p.pronargdefaults" in postgres.log[seen:]

    assert not is_read_for(policies(50))
    shop.run("INSERT INTO notes VALUES (1, 'a')")
    assert not is_read_for(policies(60))
    shop.run("ALTER TABLE notes RENAME body TO words")
    assert is_read_for("SOURCE notes CONSTRAINT notes.words <> 'a' ON FAIL REMOVE")
    assert proxy.run("TABLE notes") == []


def test_a_reload_takes_up_the_search_path_of_a_new_session(shop, serve, policies):
    shop.run("CREATE SCHEMA later; CREATE TABLE later.only_here AS SELECT 1 AS id")
    proxy = serve(policies(), "--catalog-interval", "10ms", "--log-level", "debug", backend=shop)
    shop.run(f"ALTER DATABASE {shop.name} SET search_path = later, public")
    proxy.wait_for_log("the schema changed")  # as the catalog's old connection sees it
    assert "reloaded" in proxy.reload("SOURCE only_here CONSTRAINT id > 1 ON FAIL REMOVE")
    assert proxy.run("TABLE only_here") == []


def test_prepared_statements_obey_a_reload_unnoticed(proxy, policies):
    by_id = "SELECT item FROM receipts WHERE id > $1 ORDER BY id"
    uses = [
        w.bind("s", values=["0"]) + w.execute() + SYNC,
        w.bind("p", values=["0"]) + w.execute() + SYNC,
        w.bind("outer") + w.execute() + SYNC,
        w.query("EXECUTE p(0)"),
        w.query("EXECUTE s(0)"),
    ]
    for use in uses:
        proxy.reload(policies(500))
        with Wire.to(proxy) as wire:
            wire.ask(w.query(f"SELECT 1; PREPARE p(int) AS {by_id}; SELECT 2"))
            wire.ask(w.parse(by_id, "s"), w.parse("EXECUTE p(0)", "outer"), SYNC)
            before = wire.ask(use)
            assert before[-4:] == ["D tea", "D train", "C SELECT 2", "Z I"]
            proxy.reload(policies(50))
            assert wire.ask(use) == [*before[:-3], "C SELECT 1", "Z I"]


def test_the_unnamed_statement_and_an_ungoverned_one_obey_too(proxy, shop, policies):
    shop.run("INSERT INTO notes VALUES (1, 'a'), (2, 'b')")
    with Wire.to(proxy) as wire:
        wire.ask(w.parse("SELECT body FROM notes"), SYNC)
        proxy.reload(policies() + "SOURCE notes CONSTRAINT notes.id = 2 ON FAIL REMOVE")
        assert wire.ask(w.bind(), w.execute(), SYNC) == ["2", "D b", "C SELECT 1", "Z I"]


def test_a_statement_that_a_reload_forbids_works_again_after_the_next(proxy, policies):
    client = proxy.client()
    client.run("PREPARE p AS SELECT count(set_config('a.b', body, false)) FROM notes")
    proxy.reload(policies() + "SOURCE notes CONSTRAINT count(notes.id) > 1 ON FAIL REMOVE")
    assert client.send("EXECUTE p").error == "refused"
    proxy.reload(policies())
    assert client.run("EXECUTE p") == ["0"]


def test_a_stale_statement_survives_an_aborted_transaction(proxy, policies):
    with Wire.to(proxy) as wire:
        wire.ask(w.parse(ITEMS, "s"), w.parse("ROLLBACK", "end"), SYNC)
        wire.ask(w.query("BEGIN; SELECT 1 / 0"))
        proxy.reload(policies(50))
        assert wire.ask(w.bind("s"), w.execute(), SYNC) == ["E 25P02", "Z E"]
        assert wire.ask(w.bind("end"), w.execute(), SYNC) == ["2", "C ROLLBACK", "Z I"]
        assert wire.ask(w.bind("s"), w.execute(), SYNC) == ["2", "D tea", "C SELECT 1", "Z I"]


def test_an_open_cursor_keeps_the_policies_that_it_was_opened_under(proxy, policies):
    client = proxy.client()
    client.run(f"BEGIN; DECLARE c CURSOR FOR {ITEMS}")
    proxy.reload(policies(50))
    assert client.run("FETCH ALL c") == ["tea", "train"]
    assert client.run(ITEMS) == ["tea"]


@pytest.mark.timeout(400)
@pytest.mark.bulk
def test_every_answer_fits_one_policy_set_during_100_reloads(shop, serve):
    def both(comparison):
        return "".join(
            f"SOURCE {table} CONSTRAINT {table}.id {comparison} ON FAIL REMOVE;"
            for table in ("receipts", "secrets")
        )

    def work(index):
        sql = "SELECT item FROM receipts WHERE id < 3 UNION ALL SELECT word FROM secrets ORDER BY 1"
        with Wire.to(proxy) as wire:
            wire.ask(w.query(f"PREPARE p AS {sql}"), w.parse(sql, "s"), SYNC, count=2)
            use = [w.query(sql), w.query("EXECUTE p"), w.bind("s") + w.execute() + SYNC][index % 3]
            while not done.wait(0.01):
                answers.add(tuple(reply for reply in wire.ask(use) if reply[0] in "DEZ"))

    proxy, answers, done = serve(both("= 1"), "--workers", 3), set(), threading.Event()
    clients = [threading.Thread(target=work, args=[index]) for index in range(32)]
    for client in clients:
        client.start()
    try:
        for turn in range(100):
            assert "reloaded" in proxy.reload(both("= 1" if turn % 2 else "= 2"))
    finally:
        done.set()
        for client in clients:
            client.join()
    assert answers == {("D open", "D tea", "Z I"), ("D hush", "D train", "Z I")}


def test_an_unknown_name_refreshes_the_catalog_before_the_verdict(shop, serve, policies):
    client = serve(policies(), "--catalog-interval", "1h").client()
    assert client.send("TABLE fresh").error == "42P01"
    shop.run("CREATE VIEW fresh AS SELECT item FROM receipts ORDER BY id")
    assert client.run("TABLE fresh") == ["tea", "train"]


def test_an_administrators_change_is_seen_without_being_asked_for(shop, serve, policies):
    shop.run("CREATE VIEW v AS SELECT body FROM notes")
    proxy = serve(policies(), "--log-level", "debug")
    client = proxy.client()
    client.run("PREPARE p AS TABLE v")
    shop.run("CREATE OR REPLACE VIEW v AS SELECT item AS body FROM receipts ORDER BY id")
    proxy.wait_for_log("the schema changed")
    assert client.run("EXECUTE p") == client.run("TABLE v") == ["tea", "train"]


def test_a_policy_that_no_longer_fits_refuses_until_it_does(shop, serve, policies):
    proxy = serve(policies(), "--catalog-interval", "20ms")
    shop.run("ALTER TABLE receipts RENAME cost TO price")
    proxy.wait_for_log('policy "cheap" no longer fits')
    assert proxy.send(ITEMS).error == "refused"
    shop.run("DROP TABLE receipts; CREATE TABLE receipts AS SELECT 1 id, 'gem' item, 999 AS cost")
    wait_for(lambda: not proxy.send(ITEMS).error, "the policy to fit")
    assert proxy.run(ITEMS) == []


def test_new_columns_fail_a_prepared_statement_as_they_do_directly(shop, serve, policies):
    proxy = serve(policies(), "--catalog-interval", "20ms", "--log-level", "debug")
    connection = proxy.connect()
    connection.execute("SELECT * FROM receipts", prepare=True)
    shop.run("ALTER TABLE receipts ADD extra int")
    proxy.wait_for_log("the schema changed")
    with pytest.raises(psycopg.errors.FeatureNotSupported, match="must not change result type"):
        connection.execute("SELECT * FROM receipts", prepare=True)


def test_several_databases_each_have_their_backend_and_policies(shop, postgres, serve, policies):
    def ini(second):
        return (
            f"[database a]\nbackend = {shop.url()}\npolicy = a.pgn\n"
            f"[database b]\nbackend = {second.url()}\npolicy = b.pgn\n"
        )

    schema = "CREATE TABLE t AS SELECT generate_series(1, 3) AS id"
    files = {"a.pgn": policies(), "b.pgn": "SOURCE t CONSTRAINT t.id = 2 ON FAIL REMOVE"}
    with postgres.database(schema) as second, postgres.database(schema) as third:
        proxy = serve(None, backend=None, ini=ini(second), files=files)
        a, b = proxy.client(dbname="a"), proxy.client(dbname="b")
        assert (a.run(ITEMS), b.run("TABLE t")) == (["tea", "train"], ["2"])
        with pytest.raises(ConnectionError, match="is not served here"):
            proxy.client(dbname=shop.name)

        # One bad database fails the reload of all.
        (proxy.folder / "a.pgn").write_text(policies(50))
        assert 'database "b"' in proxy.reload(ini=ini(shop))
        assert a.run(ITEMS) == ["tea", "train"]

        # Clients of a backend that is no longer served are not judged by another's catalog.
        assert "reloaded" in proxy.reload(ini=ini(third))
        assert a.run(ITEMS) == ["tea"]
        assert b.send("TABLE t").error in ("57P01", "lost")
        proxy.wait_for_log("no longer served")
        assert proxy.client(dbname="b").run("SELECT current_database()") == [third.name]
