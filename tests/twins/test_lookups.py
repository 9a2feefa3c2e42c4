from collections import Counter

import pytest

from twins.run import check_lookups


@pytest.mark.bulk
def test_a_kept_lookup_tells_nothing_of_hidden_rows_and_masked_values(postgres):
    outcomes = Counter()
    differences = list(check_lookups(postgres, range(1, 121), outcomes))
    assert not differences, "\n".join(differences)
    # Equal replies prove little if the backend keeps nothing.
    assert outcomes["kept"] > outcomes.total() / 8
