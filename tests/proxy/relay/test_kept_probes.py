"""A connection that needs many probes keeps them prepared, and does so unnoticed."""

import pytest

from harness import wire as w
from harness.pgbouncer import pgbouncer
from harness.wire import SYNC, Wire

KEPT = "SELECT sum(generic_plans) > 0 FROM pg_prepared_statements WHERE statement LIKE 'WITH%'"
JOINED = "SELECT item FROM receipts JOIN {} USING (id) ORDER BY id"
MAKE = "CREATE TEMP TABLE {} AS SELECT generate_series(1, 3) AS id"
CHEAP = ["tea", "train"]


def cycle(client, name="mine", times=1):
    for _ in range(times):
        client.run(MAKE.format(name))
        assert client.run(JOINED.format(name)) == CHEAP
        client.run(f"DROP TABLE {name}")


@pytest.fixture(params=["agent", "reader"])
def client(request, shop, serve, policies):
    shop.run("GRANT SELECT ON receipts TO reader; GRANT ALL ON SCHEMA public TO reader")
    with serve(policies(), "--catalog-interval", "1h").client(request.param) as client:
        cycle(client, times=12)
        yield client


def test_the_backend_uses_one_plan_for_any_names(client):
    assert client.run(KEPT) == ["t"]
    for name in ('"a""b"', '"a\\b"', '"{a, b}"', '"NULL"', '" é\'"'):
        client.run(f"CREATE TABLE {name} AS SELECT 2 AS id")
        assert client.run(JOINED.format(name)) == ["train"]


@pytest.mark.parametrize(
    "sql", ["DEALLOCATE ALL", "DISCARD ALL", "DISCARD PLANS", "SET search_path = public, other"]
)
def test_a_transaction_goes_on_after_the_session_is_cleared(client, sql):
    client.run(sql)
    client.run("BEGIN")
    cycle(client, times=2)
    client.run("COMMIT")


def test_a_probe_that_an_aborted_transaction_skips_is_prepared_again(client):
    client.run("DEALLOCATE ALL; BEGIN")
    client.run(MAKE.format("mine"))
    assert client.send("SELECT 1 / 0").error == "22012"
    assert client.send(JOINED.format("mine")).error
    client.run("ROLLBACK")
    client.run("BEGIN")
    cycle(client)


def test_a_probe_can_follow_a_deallocate_that_is_not_yet_answered(shop, serve, policies):
    def batch(*statements):
        parts = [part for sql in statements for part in (w.parse(sql), w.bind(), w.execute())]
        return [reply for reply in wire.ask(*parts, SYNC) if reply[0] in "DE"]

    with Wire.to(serve(policies())) as wire:
        for turn in range(12):
            middle = "DEALLOCATE ALL" if turn > 9 else "RESET work_mem"
            rows = batch(MAKE.format("mine"), middle, JOINED.format("mine"), "DROP TABLE mine")
            assert rows == ["D tea", "D train"]


def test_none_is_kept_behind_a_pooler(shop, serve, policies):
    with pgbouncer(shop, "transaction", "") as pooler:
        client = serve(policies(), backend=pooler).client()
        client.run("BEGIN")
        cycle(client, times=12)
        assert client.run(KEPT) == ["NULL"]
