"""The soak notices each kind of fault that it looks for."""

import pytest

from soak import mishaps, ordinary
from soak.link import Excused
from soak.run import play, staged
from soak.stage import Fault
from soak.world import SCHEMA, policies


@pytest.fixture
def stage(db):
    db.run(SCHEMA)
    with staged(db, 512 << 20) as stage:
        yield stage


def take_turns(client, count=60):
    for _ in range(count):
        client.turn()


@pytest.mark.parametrize("kind", [ordinary.Simple, ordinary.Prepared, ordinary.Writer])
def test_a_reload_that_takes_no_effect(stage, kind):
    client = kind(stage, "reader", 1)
    with client.connect():
        take_turns(client)
        mishaps.next_generation(stage)
        take_turns(client)
        stage.oldest = stage.newest = 2
        with pytest.raises(Fault):
            take_turns(client)


@pytest.mark.parametrize("table", ["letters", "receipts", "secrets"])
def test_a_forbidden_row(stage, table):
    others = [line for line in policies(0).splitlines() if table not in line]
    assert "reloaded" in stage.proxy.reload("\n".join(others))
    client = ordinary.Extended(stage, "agent", 1)
    with client.connect(), pytest.raises(Fault, match=f"(?s)a wrong answer.*{table}"):
        take_turns(client)


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM ledger WHERE entry = (SELECT min(entry) FROM ledger)",
        "INSERT INTO ledger VALUES ('never committed', 1)",
    ],
)
def test_a_write_that_is_lost_or_was_not_committed(stage, damage):
    client = ordinary.Writer(stage, "agent", 1)
    with client.connect():
        take_turns(client, 20)
    ordinary.check_ledger(stage)
    stage.db.run(damage)
    with pytest.raises(Fault, match="the ledger has"):
        ordinary.check_ledger(stage)


@pytest.mark.parametrize(("caused", "verdict"), [(True, Excused), (False, Fault)])
def test_a_lost_connection_needs_a_cause(stage, caused, verdict):
    client = ordinary.Simple(stage, "agent", 1)
    with client.connect() as link:
        link.doomed = caused
        stage.db.run(f"SELECT pg_terminate_backend({client.target[1]}, 30000)")
        with pytest.raises(verdict):
            client.turn()


def test_a_crash(db):
    db.run(SCHEMA)
    with (
        pytest.raises(AssertionError, match="ended with status -9"),
        staged(db, 512 << 20) as stage,
    ):
        stage.proxy.process.kill()
        play(stage, 60, 1)
    assert stage.faults
