import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from trimestra.storage.writer import Writer


@pytest.fixture(scope="module")
def long_table(tmp_path_factory):
    """Three row groups, with a series across a border and some rows of no series."""
    names = np.repeat(np.array(["a", "b", None, "c", "d"], object), 500_000)
    series = pa.array(names, pa.string()).dictionary_encode()
    with Writer(tmp_path_factory.mktemp("records") / "store", print) as writer:
        rows = np.arange(len(names), dtype=float)
        stored = writer.put_table(pa.table({"series": series, "row": rows}))
        assert pq.read_metadata(writer.store.path_of(stored)).num_row_groups == 3
        return writer.store, stored, names


def test_a_long_table_is_read_whole_and_in_order(long_table):
    store, stored, names = long_table
    found = store.read(stored)
    np.testing.assert_array_equal(found["row"].to_numpy(), np.arange(len(names)))
    assert found["series"].cast(pa.string()).to_pylist() == names.tolist()
