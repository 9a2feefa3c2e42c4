"""A shop whose large refunds need approval, with its state in either engine."""

import pytest

from harness import tickets, tokens
from harness.system import free_port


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


@pytest.fixture
def console(start, auth_file):
    """console(*flags) returns a proxy whose page is on `page_port`. Its approvers are ann and agent."""

    def run(*flags, host="127.0.0.1", **options):
        port = free_port()
        flags += (*auth_file(ann="pä:ss", agent="word", bob="word"), "--approvers", "ann, agent")
        flags += () if "ini" in options else ("--login-user", "agent")
        proxy = start("--console-listen", f"{host}:{port}", *flags, **options)
        proxy.page_port = port
        return proxy

    return run
