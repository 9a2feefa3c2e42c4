from collections import Counter

import pytest

from twins.run import check


@pytest.mark.bulk
def test_hidden_rows_and_masked_values_change_no_reply(postgres):
    outcomes = Counter()
    assert list(check(postgres, range(1, 3001), outcomes)) == []
    # Equal replies prove little if the statements are refused, or are not valid.
    assert outcomes["answered"] > outcomes.total() / 2
    assert outcomes["refused"] + outcomes["planned differently"] < outcomes.total() / 20
