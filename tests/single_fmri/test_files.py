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


def test_a_table_is_written_as_pandas_would_write_it(tmp_path):
    numbers = np.random.default_rng(0).standard_normal(4) * [1e-300, 1e-5, 1e16, 1]
    table = pd.DataFrame(
        {
            "numbers": numbers,
            "gaps": [np.nan, np.inf, -0.0, 2.0],
            "counts": pd.array([1, None, 3, 4], dtype="Int64"),
            "flags": [True, False, True, True],
            "mixed": [np.float64(0.1), None, np.int64(2), np.True_],
            "text": ['a "b"', "tab\there", None, "é"],
        }
    ).rename(columns={"gaps": "numbers"})
    write_table(tmp_path / "a.tsv", table)
    expected = table.to_csv(sep="\t", index=False, na_rep="n/a", lineterminator="\n")
    assert (tmp_path / "a.tsv").read_text(encoding="utf-8") == expected
