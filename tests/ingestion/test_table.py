"""Groups of rows are numbered in order of appearance, whatever the codes of their keys."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from trimestra.ingestion.layout.tables.table import groups


@settings(derandomize=True, max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2)), min_size=1, max_size=8))
def test_groups_count_up_in_order_of_appearance(rows):
    for width in (1, 2):
        seen = {}
        expected = [seen.setdefault(row[:width], len(seen)) for row in rows]
        assert groups(list(np.array(rows).T[:width]), len(rows)).tolist() == expected
