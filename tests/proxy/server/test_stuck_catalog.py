"""The catalog's connection is down or stuck, while clients can still reach the backend."""

import contextlib
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.endpoints import Endpoints
from harness.system import wait_for

ITEMS = "SELECT item FROM receipts ORDER BY id"
READER = (
    "SELECT pid FROM pg_stat_activity"
    " WHERE application_name = 'pgweir' AND datname = current_database()"
)
BRIEF = "--backend-timeout", "500ms"
ENDLESS = "--backend-timeout", "1h", "--catalog-timeout", "1h"
WAITS = "catalog_waits_total"


@contextlib.contextmanager
def frozen(pid):
    os.kill(int(pid), signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(int(pid), signal.SIGCONT)


@contextlib.contextmanager
def waiting(proxy, endpoints):
    """Gives a client whose statement waits for the catalog, and the future of its reply."""
    client, before = proxy.client(), endpoints[WAITS]
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(client.send, "TABLE unknown")
        wait_for(lambda: endpoints[WAITS] > before, "the statement to wait")
        yield client, reply


@pytest.fixture
def endpoints():
    return Endpoints()


@pytest.mark.parametrize("user", ["agent", "reader"])
def test_known_tables_work_while_the_catalog_is_stuck(shop, serve, policies, endpoints, user):
    shop.run("GRANT SELECT ON receipts, notes TO reader")
    proxy = serve(policies(), *ENDLESS, *endpoints.flags)
    with frozen(*shop.run(READER)):
        client = proxy.client(user)
        assert (client.run(ITEMS), client.run("TABLE notes")) == (["tea", "train"], [])
        client.run("CREATE TEMP TABLE mine AS SELECT id FROM receipts")
        assert client.run("SELECT count(*) FROM mine JOIN receipts USING (id)") == ["2"]
    assert endpoints[WAITS] == 0


def test_an_unknown_name_gets_an_error_and_the_connection_is_replaced(shop, serve, policies):
    proxy = serve(policies(), *BRIEF, "--catalog-interval", "1h")
    with frozen(*shop.run(READER)):
        assert "cannot be looked up now" in proxy.send("TABLE unknown").message
        proxy.wait_for_log("did not answer within backend_timeout")
        proxy.wait_for_log("the backend answers again")
        assert proxy.send("TABLE unknown").error == "42P01"


def test_a_statement_waits_no_longer_than_catalog_timeout(shop, serve, policies, endpoints):
    flags = "--backend-timeout", "1h", "--catalog-timeout", "3s", *endpoints.flags
    proxy = serve(policies(), *flags)
    with frozen(*shop.run(READER)):
        assert "cannot be looked up now" in proxy.send("TABLE unknown").message
        wait_for(lambda: endpoints.get("/ready")[0] == 503, "the look to be overdue")
        assert "did not answer within catalog_timeout" in proxy.reload(policies(50))
    wait_for(lambda: endpoints.get("/ready")[0] == 200, "the look to end")


def test_a_cancel_ends_the_wait(shop, serve, policies, endpoints):
    proxy = serve(policies(), *ENDLESS, *endpoints.flags)
    with frozen(*shop.run(READER)), waiting(proxy, endpoints) as (client, reply):
        client.conn.get_cancel().cancel()
        assert reply.result().error == "57014"
        assert client.run(ITEMS) == ["tea", "train"]


def test_a_client_that_leaves_gives_up_its_place(shop, serve, policies, endpoints):
    proxy = serve(policies(), *ENDLESS, *endpoints.flags)
    with frozen(*shop.run(READER)):
        with proxy.client() as client:
            client.conn.send_query(b"TABLE unknown")
            wait_for(lambda: endpoints[WAITS], "the statement to wait")
        wait_for(lambda: endpoints["connections"] == 0, "the client to be closed")


@pytest.mark.parametrize("reloading", [False, True])
def test_sigterm_ends_the_process(shop, serve, policies, endpoints, reloading):
    proxy = serve(policies(), *ENDLESS, "--drain-timeout", "1h", *endpoints.flags)
    with frozen(*shop.run(READER)), waiting(proxy, endpoints) as (_, reply):
        if reloading:
            proxy.process.send_signal(signal.SIGHUP)
        proxy.process.terminate()
        assert reply.result().error
        assert proxy.process.wait(30) == 0


def test_known_tables_work_while_the_catalog_cannot_log_in(shop, serve, policies, endpoints):
    role = f"{shop.name}_catalog"
    shop.run(f"CREATE ROLE {role} LOGIN SUPERUSER")
    proxy = serve(policies(), *endpoints.flags, backend=shop.url(role))
    shop.run(f"ALTER ROLE {role} NOLOGIN")
    shop.run(f"SELECT pg_terminate_backend(pid) FROM ({READER}) reader")
    wait_for(lambda: endpoints.get("/ready")[0] == 503, "the proxy to notice")
    assert endpoints[f'backend_up{{database="{shop.name}"}}'] == 0
    assert endpoints["catalog_failures_total"] > 0
    client = proxy.client(dbname=shop.name)
    assert client.run(ITEMS) == ["tea", "train"]
    assert "cannot be looked up now" in client.send("TABLE unknown").message
    shop.run(f"ALTER ROLE {role} LOGIN")
    wait_for(lambda: endpoints.get("/ready")[0] == 200, "the proxy to be ready")


def test_a_lock_on_the_catalog_is_not_waited_for(shop, serve, policies):
    proxy = serve(policies(), *BRIEF, "--catalog-timeout", "1h")
    locker = shop.client()
    locker.run("BEGIN; LOCK pg_policy")
    assert "a lock was held for longer than backend_timeout" in proxy.reload(policies(50))
    assert proxy.run(ITEMS) == ["tea", "train"]
    locker.run("ROLLBACK")
    assert "reloaded" in proxy.reload()


def test_a_lock_that_stops_a_policys_check_fails_the_reload(shop, serve, policies):
    proxy = serve(policies(), *BRIEF, "--catalog-timeout", "1h")
    shop.client().run("BEGIN; LOCK notes")
    looks_up = "SOURCE receipts CONSTRAINT receipts.id IN (SELECT id FROM notes) ON FAIL REMOVE"
    assert "a lock was held for longer than backend_timeout" in proxy.reload(looks_up)
    assert proxy.run(ITEMS) == ["tea", "train"]


def test_a_probe_has_a_deadline_and_a_statement_has_none(serve, shop, policies):
    proxy = serve(policies(), "--catalog-timeout", "2s")
    client = proxy.client()
    assert client.run(ITEMS) == ["tea", "train"]
    client.run("SELECT pg_sleep(2.5); SET search_path = public")
    with frozen(*client.run("SELECT pg_backend_pid()")):
        assert client.send(ITEMS).error in ("08006", "lost")
    proxy.wait_for_log("client agent .* did not answer within catalog_timeout")


def test_a_cancel_spares_the_savepoint_before_the_statement(shop, serve, policies, endpoints):
    proxy = serve(policies(), *ENDLESS, *endpoints.flags)
    client = proxy.client()
    client.run("BEGIN; SAVEPOINT x; INSERT INTO notes VALUES (77)")
    with frozen(*shop.run(READER)), ThreadPoolExecutor() as pool:
        before = endpoints[WAITS]
        reply = pool.submit(client.send, "RELEASE x; SAVEPOINT x; TABLE unknown")
        wait_for(lambda: endpoints[WAITS] > before, "the statement to wait")
        client.conn.get_cancel().cancel()
        assert reply.result().error == "57014"
    assert client.run("ROLLBACK TO x; SELECT id FROM notes") == ["77"]


def test_a_cancel_during_a_probe_spares_the_savepoint(shop, serve, policies, endpoints):
    client = serve(policies(), *ENDLESS, *endpoints.flags).client()
    client.run("BEGIN; SAVEPOINT x; INSERT INTO notes VALUES (77); SET search_path = public")
    with ThreadPoolExecutor() as pool, frozen(client.conn.backend_pid):
        before = endpoints["cache_misses_total"]
        reply = pool.submit(client.send, f"RELEASE x; SAVEPOINT x; {ITEMS}")
        wait_for(lambda: endpoints["cache_misses_total"] > before, "the probe")
        client.conn.get_cancel().cancel()
    assert reply.result().error == "57014"
    assert client.run("ROLLBACK TO x; SELECT id FROM notes") == ["77"]


def test_a_reload_can_bring_what_a_failed_look_did_not(shop, serve, policies, endpoints):
    proxy = serve(policies(), "--catalog-interval", "1h", *endpoints.flags)
    client, holds_reload, holds_look = proxy.client(), shop.client(), shop.client()
    blocked = f"{READER} AND wait_event_type = 'Lock'"
    shop.run("ALTER TABLE receipts ADD extra int")
    holds_reload.run("BEGIN; LOCK notes")
    more = "SOURCE secrets CONSTRAINT secrets.id NOT IN (SELECT id FROM notes) ON FAIL KILL"
    with ThreadPoolExecutor() as pool:
        reload = pool.submit(proxy.reload, policies() + more)
        wait_for(lambda: shop.run(blocked), "the reload to have read the catalog")
        holds_look.run("BEGIN; LOCK pg_enum")
        reply = pool.submit(client.send, ITEMS)
        wait_for(lambda: endpoints[WAITS], "the statement to wait")
        holds_reload.run("COMMIT")
        assert "reloaded" in reload.result()
        assert reply.result().rows == ["tea", "train"], reply.result().message
    assert endpoints["catalog_failures_total"] > 0
