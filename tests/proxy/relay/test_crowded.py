"""A statement that fits the budget is not refused because another is being rewritten."""

from concurrent.futures import ThreadPoolExecutor

from harness import wire as w
from harness.wire import Wire


def test_rewrites_that_fit_only_one_at_a_time(shop, serve, policies):
    proxy = serve(policies(), "--max-memory-bytes", "32MB")
    message = w.query("SELECT length('" + "x" * 1_000_000 + "')")

    def repeat(_):
        with Wire.to(proxy) as client:
            return {tuple(client.ask(message)) for _ in range(15)}

    with ThreadPoolExecutor(4) as pool:
        answers = set().union(*pool.map(repeat, range(4)))
    assert answers == {("T", "D 1000000", "C SELECT 1", "Z I")}
