"""The fixtures: one PostgreSQL for the run, and a fresh database and proxy for each test."""

import contextlib

import pytest

from harness.postgres import Postgres
from harness.proxy import Proxy
from harness.system import POSTGRES18


@pytest.fixture(scope="session")
def postgres():
    """Shared by all tests. One that stops the server or changes its settings starts its own."""
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def postgres18(postgres):
    """PostgreSQL 18 or later: the shared server, or one that ./dev test has installed."""
    if postgres.version >= 18:
        yield postgres
    elif (POSTGRES18 / "postgres").exists():
        with Postgres(tools=POSTGRES18) as server:
            yield server
    else:
        pytest.skip("needs PostgreSQL 18: ./dev test installs it if micromamba is on the path")


@pytest.fixture
def db(postgres):
    """An empty database."""
    with postgres.database() as database:
        yield database


@pytest.fixture
def serve(db):
    """serve(policies, *flags, ini=, env=, files=, backend=db) returns a running Proxy."""
    proxies = []
    with contextlib.ExitStack() as stack:

        def start(policies, *flags, backend=db, **options):
            proxies.append(stack.enter_context(Proxy(backend, policies, *flags, **options)))
            return proxies[-1]

        yield start
        for proxy in proxies:
            print(f"pgweir's log:\n{proxy.log[-4000:]}")  # pytest shows it if the test failed
