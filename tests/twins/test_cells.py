"""Runs the twin databases of cells.py, as a superuser and as an ordinary role."""

from collections import Counter

import pytest

from twins import cells


@pytest.mark.bulk
@pytest.mark.parametrize("user", ["agent", "reader"])
def test_only_the_passing_cells_decide_a_reply(postgres, user):
    outcomes = Counter()
    differences = list(cells.check(postgres, user, outcomes))
    assert not differences, "\n".join(differences)
    # Equal replies prove little if the statements are refused, or are not valid.
    assert outcomes["answered"] > outcomes.total() / 2
