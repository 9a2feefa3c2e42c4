"""A help desk whose policies use history, with its state in either engine."""

import pytest

from harness import history, tokens


@pytest.fixture
def desk(db):
    db.run(history.SCHEMA)
    return db


@pytest.fixture(params=["sqlite", "postgres"])
def state(request, desk, tmp_path):
    """A value for --state. The URL is that of the very database which is served."""
    return str(tmp_path / "state") if request.param == "sqlite" else desk.url()


@pytest.fixture
def start(desk, serve):
    """start(policies, *flags) returns a proxy that takes tokens."""

    def run(policies=history.QUIET + history.HOURLY, *flags, **options):
        return serve(policies, *tokens.FLAGS, *flags, files=tokens.FILES, **options)

    return run
