"""The rows of jobs as Arrow columns."""

import numpy as np

from trimestra.tasks.engine.rows import text_column


def test_a_null_has_no_code_that_lies_outside_the_dictionary():
    """Arrow reads it when it unifies dictionaries, which then crashed the process now and then."""
    column = text_column([None, "a", None], np.array([2, 1, 1]))
    assert column.to_pylist() == [None, None, "a", None]
    assert np.frombuffer(column.indices.buffers()[1], np.int32)[:4].tolist() == [0, 0, 0, 0]
