"""`proxy` keeps tenants apart by a claim. The tests of a module share it, and must not commit writes."""

import pytest

from harness import tenants, tokens
from harness.proxy import Proxy


@pytest.fixture(scope="module")
def shared(postgres):
    with (
        postgres.database(tenants.SCHEMA) as db,
        Proxy(db, tenants.POLICIES, *tokens.FLAGS, files=tokens.FILES) as proxy,
    ):
        yield proxy


@pytest.fixture
def proxy(shared):
    yield shared
    shared.disconnect()


@pytest.fixture
def client(proxy):
    return proxy.client("reader")


@pytest.fixture
def own_proxy(db, serve):
    """own_proxy(policies, *flags) starts one for this test alone, over the same rows."""
    db.run(tenants.SCHEMA)
    return lambda policies=tenants.POLICIES, *flags, **options: serve(
        policies, *tokens.FLAGS, *flags, files=tokens.FILES, **options
    )
