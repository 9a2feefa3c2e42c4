"""Policies that every row meets change no reply. `./dev generate --transparent` tries more."""

from pathlib import Path

from reference import transparency
from reference.generate import dice


def test_odd_statements(postgres):
    folder = Path(__file__).with_name("transparent")
    outcomes, mismatches = transparency.check_folder(postgres.port, folder)
    assert not mismatches, "\n".join(text for *_, text in mismatches)
    assert outcomes["the same"] > 20 * outcomes["the same error"] > 0


def test_generated_statements(postgres):
    outcomes, mismatches = transparency.check_worlds(postgres.port, range(1, 7), dice.ALL)
    assert not mismatches, "\n".join(text for *_, text in mismatches)
    assert outcomes["the same"] > 250


def test_a_policy_that_removes_rows_is_noticed(postgres, monkeypatch):
    monkeypatch.setitem(transparency.FORMS, "all", "count(*) < 0 ON FAIL REMOVE")
    _, mismatches = transparency.check_worlds(postgres.port, [1], dice.ALL, ["all"])
    assert "other rows" in {kind for kind, *_ in mismatches}
