"""One database and one proxy for all tests that leave them as they found them."""

from pathlib import Path

import pytest

from harness.proxy import Proxy

HERE = Path(__file__).parent
ALLOWED = {
    "PGWEIR_ALLOW_FUNCTIONS": "trusted, public.shout, complain",
    "PGWEIR_ALLOW_RELATIONS": "totals",
}


@pytest.fixture(scope="session")
def routes(postgres):
    return postgres.database((HERE / "schema.sql").read_text())


@pytest.fixture(scope="session")
def guarded(routes):
    with Proxy(routes, HERE / "guard.pgn", env=ALLOWED) as proxy:
        yield proxy


@pytest.fixture(params=["agent", "reader"])
def client(request, guarded):
    """A superuser, and a role that is none. What it leaves uncommitted is rolled back."""
    with guarded.client(request.param) as connected:
        yield connected
