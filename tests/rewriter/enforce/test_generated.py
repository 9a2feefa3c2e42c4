"""Generated cases against the reference evaluator. ./dev generate runs more of them."""

import pytest

from reference.generate import nested
from reference.generate.dice import ALL
from reference.generate.worlds import worlds
from reference.run import check_worlds

BATCHES = [
    pytest.param(range(first, first + 10), marks=[pytest.mark.bulk] * (first > 1))
    for first in range(1, 41, 10)
] + [nested.WORLDS[:6]]


@pytest.mark.parametrize("numbers", BATCHES, ids=lambda r: f"worlds {r[0]} to {r[-1]}")
def test_every_strategy_agrees_with_the_evaluator(postgres, numbers):
    outcomes, mismatches = check_worlds(postgres.port, numbers)
    if mismatches:
        pytest.fail("\n".join(text for *_, text in sorted(mismatches)[:5]), pytrace=False)
    assert outcomes["answered"] > outcomes.total() / 2


@pytest.mark.bulk
def test_those_cases_use_every_feature():
    cases = [case for world in worlds(1, 600) for case in world.cases()]
    assert set().union(*(case.features for case in cases)) == ALL
