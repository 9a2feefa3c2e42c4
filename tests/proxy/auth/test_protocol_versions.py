"""Protocol 3.2 and its longer cancel keys, on a backend that has it and on one that may not."""

import pytest

from harness import wire as w
from harness.proxy import Proxy
from harness.system import wait_for
from harness.wire import Wire

POLICY = "POLICY p SOURCE t CONSTRAINT true ON FAIL REMOVE"
SLEEPING = (
    "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()"
)


@pytest.mark.parametrize("server", ["postgres", "postgres18"])
def test_only_the_whole_long_key_cancels(request, server):
    postgres = request.getfixturevalue(server)
    with postgres.database("CREATE TABLE t (a int)") as db, Proxy(db, POLICY) as proxy:

        def cancel(key):
            with Wire(proxy.port) as side:
                assert side.ask(w.cancel(key)) == []

        assert proxy.client(min_protocol_version="3.2", max_protocol_version="3.2").run("SELECT 1")
        with Wire(proxy.port) as wire:
            wire.send(w.startup(w.VERSION + 2, user="agent", database=proxy.name))
            replies = {reply.kind: reply.body for reply in wire.until("Z")}
            assert "v" not in replies
            assert len(key := replies["K"]) == 4 + 32
            wire.send(w.query("SELECT pg_sleep(20)"))
            wait_for(lambda: db.run(SLEEPING), "the query")
            cancel(key[:8])
            cancel(key[:8] + bytes(28))
            assert db.run(SLEEPING)
            cancel(key)
            assert wire.ask() == ["T", "E 57014", "Z I"]
