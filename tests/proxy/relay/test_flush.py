"""A statement_timeout that expires inside a batch is raised at the next message, even a Flush.

The backend then skips up to the Sync, though no request has failed.
"""

import time

import pytest

from harness import wire as w
from harness.wire import FLUSH, SYNC, Wire

SCHEMA = "CREATE TABLE words AS SELECT 'hush' AS word"
POLICY = "SOURCE words CONSTRAINT count(*) > 1 ON FAIL REMOVE"


@pytest.fixture
def overdue(db, serve):
    """A client whose timeout has expired, and whose backend has not said so yet."""
    db.run(SCHEMA)
    with Wire.to(serve(POLICY)) as client:
        quoting = w.parse("SELECT sum(word::int) FROM words", "quoting")
        assert client.ask(quoting, w.parse("SELECT 1", "free"), SYNC) == ["1", "1", "Z I"]
        client.ask(w.query("SET statement_timeout = '1s'"))
        assert client.ask(w.parse("SELECT 2", "last"), FLUSH, until="1E") == ["1"]
        time.sleep(1.1)
        yield client


def test_the_rest_of_the_batch_is_skipped(overdue):
    assert overdue.ask(FLUSH, until="E") == ["E 57014"]
    assert overdue.ask(w.bind("last"), w.execute(), SYNC) == ["Z I"]
    assert "D 3" in overdue.ask(w.query("SELECT 3"))


def test_a_skipped_query_does_not_get_the_replies_of_a_later_request(overdue):
    free, quoting = (w.bind(name) + w.execute() + SYNC for name in ("free", "quoting"))
    overdue.send(FLUSH, w.query("SELECT 3"), free, quoting)
    errors = [reply.fields["M"] for reply in overdue.until("Z", 2) if reply.kind == "E"]
    assert "statement timeout" in errors[0]
    assert "hush" not in str(errors)
