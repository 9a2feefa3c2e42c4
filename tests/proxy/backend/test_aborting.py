"""A kill, a refusal and any other error abort the transaction, in both protocols."""

import pytest

from harness import wire
from harness.wire import SYNC, Wire, query, run

ENGINES = ["duckdb", "umbra", "hyper"]
SCHEMA = [
    "CREATE TABLE notes (id int)",
    "CREATE TABLE secrets (id int)",
    "INSERT INTO secrets VALUES (1)",
]
POLICY = "SOURCE secrets CONSTRAINT secrets.id <> 1 ON FAIL KILL"
WRITE = "INSERT INTO notes VALUES (1)"
FAULTS = {"kill": "SELECT id FROM secrets", "refusal": "DROP TABLE secrets", "typo": "SELECT nope"}
COMMITS = {
    "simple": [query("COMMIT")],
    "extended": [run("COMMIT") + SYNC],
    "after a Sync": [SYNC, query("COMMIT")],
    "after more": [run(WRITE) + SYNC, query(WRITE), query("COMMIT")],
    "in two steps": [wire.parse("COMMIT", "c") + SYNC, wire.bind("c") + wire.execute() + SYNC],
}


@pytest.mark.parametrize("pipelined", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
def test_nothing_is_committed_after_an_error(site, fault, pipelined):
    site.enforce(POLICY)
    with Wire.to(site) as client:
        for failing in (query(FAULTS[fault]), run(FAULTS[fault]) + SYNC):
            for commit in COMMITS.values():
                batches = [query("BEGIN"), run(WRITE) + SYNC, failing, *commit]
                if pipelined:
                    replies = client.ask(*batches, count=len(batches))
                else:
                    replies = [reply for batch in batches for reply in client.ask(batch)]
                statuses = "".join(reply[2] for reply in replies if reply[0] == "Z")
                assert statuses == "TT" + "E" * len(commit) + "I"
                assert replies[-2] == "C ROLLBACK"
                assert site.run("SELECT id FROM notes") == []
        assert client.ask(run("SELECT 7") + SYNC) == ["1", "2", "D 7", "C SELECT 1", "Z I"]
