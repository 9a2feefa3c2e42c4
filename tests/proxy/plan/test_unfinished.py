"""A message whose rewrite is given up still runs the transaction commands that it begins with."""

import pytest

from harness import wire as w
from harness.endpoints import Endpoints
from harness.greedy import quadratic
from harness.system import wait_for
from harness.wire import Wire

OPENING = 'RELEASE "x"; /* as psqlODBC does; */ savepoint "x";'


def write_a_note(client):
    assert client.ask(w.query("BEGIN; SAVEPOINT x; INSERT INTO notes VALUES (77)"))[-1] == "Z T"


def assert_only_the_last_statement_fails(client, sqlstate):
    assert client.ask() == ["C RELEASE", "C SAVEPOINT", f"E {sqlstate}", "Z E"]
    assert "D 77" in client.ask(w.query("ROLLBACK TO x; SELECT id FROM notes"))


def test_a_cancel_during_the_rewrite(shop, serve, policies):
    metrics = Endpoints()
    proxy = serve(policies(), *metrics.flags, "--max-rewrite-steps", 10**15)
    with Wire.to(proxy) as client:
        write_a_note(client)
        client.ask(w.query("TABLE receipts"))
        client.send(w.query(OPENING + quadratic(20_000)))
        wait_for(lambda: metrics["rewrites_running"], "the rewrite")
        with Wire(proxy.port) as canceller:
            canceller.send(w.cancel(client.key))
        assert_only_the_last_statement_fails(client, "57014")


def test_too_much_work(shop, serve, policies):
    with Wire.to(serve(policies(), "--max-rewrite-steps", 1_000_000)) as client:
        write_a_note(client)
        client.send(w.query(OPENING + quadratic(2000)))
        assert_only_the_last_statement_fails(client, "42501")


@pytest.mark.parametrize("opening", ["", "SELECT 1; BEGIN;"])
def test_nothing_runs_behind_another_statement(shop, serve, policies, opening):
    with Wire.to(serve(policies(), "--max-rewrite-steps", 1_000_000)) as client:
        assert client.ask(w.query(opening + quadratic(2000))) == ["E 42501", "Z I"]
