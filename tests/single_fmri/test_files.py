import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from single_fmri.files import write_columns, write_table

NAMES = st.text("ab=-'\"\t é", min_size=1, max_size=4)
ROWS = st.tuples(NAMES, st.floats(), st.integers(0, 10**6), st.none() | NAMES)


@given(st.lists(NAMES, min_size=4, max_size=4, unique=True), st.lists(ROWS, min_size=1, max_size=5))
def test_columns_are_written_as_pandas_writes_them(tmp_path_factory, header, rows):
    names, values, counts, systems = map(list, zip(*rows, strict=True))
    columns = dict(zip(header, [names, np.array(values), np.array(counts), systems], strict=True))
    folder = tmp_path_factory.mktemp("columns")
    write_columns(folder / "plain.tsv", columns)
    write_table(folder / "pandas.tsv", pd.DataFrame(columns))
    assert (folder / "plain.tsv").read_bytes() == (folder / "pandas.tsv").read_bytes()
