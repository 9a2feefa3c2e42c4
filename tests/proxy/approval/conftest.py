"""A shop whose large refunds need approval, with its state in either engine."""

import pytest

from harness import tickets, tokens


@pytest.fixture
def shop(db):
    db.run(tickets.SCHEMA)
    return db


@pytest.fixture(params=["sqlite", "postgres"])
def state(request, shop, tmp_path):
    """The flag that names it."""
    return "--state", str(tmp_path / "state") if request.param == "sqlite" else shop.url()


@pytest.fixture
def start(shop, serve):
    """start(*flags, policies=) returns a proxy that takes tokens."""

    def run(*flags, policies=tickets.LARGE, **options):
        return serve(policies, *tokens.FLAGS, *flags, files=tokens.FILES, **options)

    return run


@pytest.fixture
def proxy(start):
    return start()
