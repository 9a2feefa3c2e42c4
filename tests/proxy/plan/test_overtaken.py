"""A rewrite that takes so long that a new snapshot is in force before it ends."""

from concurrent.futures import ThreadPoolExecutor

from harness.endpoints import Endpoints
from harness.system import wait_for


def test_a_reload_during_each_rewrite_does_not_starve_a_statement(shop, serve, policies):
    metrics, rewrites = Endpoints(), 0
    proxy = serve(policies(), *metrics.flags)
    tests = " OR ".join(f"id = {n}" for n in range(2, 40_000))
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(
            proxy.client().run, f"SELECT item FROM receipts WHERE false AND ({tests})"
        )
        while not reply.done():
            wait_for(
                lambda n=rewrites: reply.done() or metrics["cache_misses_total"] > n, "a rewrite"
            )
            rewrites = metrics["cache_misses_total"]
            assert "reloaded" in proxy.reload()
        assert reply.result() == []
