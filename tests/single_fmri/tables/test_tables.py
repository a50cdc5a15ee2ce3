"""The table reader: one result for every saved form, and our own error for everything else."""

import contextlib
import gzip
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from single.errors import InputError
from single_fmri.inputs.event_files import read_event_files
from single_fmri.inputs.series_files import read_series
from single_fmri.settings.schema import resolve_config
from single_fmri.study.on_disk import check_study
from single_fmri.study.printing import render
from single_fmri.tables.table import read_table
from tests.single_fmri.cohorts import (
    EVENTS,
    FORMS,
    OPTIONS,
    SPHERES,
    cells_of,
    motion,
    run_file,
    save_as,
    series,
    table_cohort,
    write,
)


def numbers(path, **options):
    table = read_table(path, OPTIONS | options)
    return table.numbers(range(table.width))


@st.composite
def named_matrices(draw):
    name = st.from_regex(r"[A-Z][a-zéß]{1,5}[_ ][A-Z0-9]{1,3}", fullmatch=True)
    names = draw(st.lists(name, min_size=2, max_size=5, unique=True))
    number = st.floats(-1e9, 1e9) | st.integers(-2000, 2000).map(lambda n: n / 1000)
    row = st.lists(number, min_size=len(names), max_size=len(names))
    return names, draw(st.lists(row, min_size=2, max_size=6))


@settings(max_examples=150)
@given(matrix=named_matrices(), form=st.sampled_from(FORMS))
def test_a_saved_table_is_read_exactly_or_its_decimal_mark_is_asked_for(
    tmp_path_factory, matrix, form
):
    names, values = matrix
    rows = [names, *([repr(value) for value in row] for row in values)]
    path = save_as(form, rows, tmp_path_factory.getbasetemp() / "property.csv")
    try:
        found = numbers(path)
    except InputError as error:
        assert "decimal: comma" in str(error)
        assert all(
            len(cell.partition(".")[2]) == 3 for row in rows[1:] for cell in row if "." in cell
        )
        found = numbers(path, decimal="point" if form == "semicolons" else "comma")
    # A workbook keeps 16 digits.
    np.testing.assert_allclose(found, values, rtol=1e-15 if form == "xlsx" else 0)
    assert [name.upper() for name in read_table(path, OPTIONS).header] == [n.upper() for n in names]


@settings(max_examples=150)
@given(
    cell=st.text("0123456789.,-+eE _xd'#/", min_size=1, max_size=8),
    row=st.integers(0, 2),
    form=st.sampled_from(["bom", "semicolons"]),
)
def test_an_odd_cell_is_refused_or_read_as_its_digits_say(tmp_path_factory, cell, row, form):
    rows = [["0.25", "1.5", "2.5"] for _ in range(3)]
    rows[row][1] = cell
    path = save_as(form, [["a", "b", "c"], *rows], tmp_path_factory.getbasetemp() / "odd.csv")
    with contextlib.suppress(InputError):
        found = numbers(path)
        assert found.shape == (3, 3)
        plain = cell.translate(dict.fromkeys(map(ord, ", '")))
        assert "_" not in cell
        np.testing.assert_equal(found[row, 1], float(plain or "nan"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a;b\n1.234,5;2\n1.000;3,5", [[1234.5, 2], [1000, 3.5]]),
        ('a,b\n"1,234.5",2\n"1,000",3.5', [[1234.5, 2], [1000, 3.5]]),
        ("a;b\n1\u00a0234,5;−2\n1,234;1,5E-1", [[1234.5, -2], [1.234, 0.15]]),
        ("0,5 1,25\n2,5 -3,5\n", [[0.5, 1.25], [2.5, -3.5]]),
        ("Made on 1 May, by hand\n0,5;1,25\n2,5;3,5\n", [[0.5, 1.25], [2.5, 3.5]]),
        ("# made by AFNI\n 1.5  2\n# more\n3 4\n", [[1.5, 2], [3, 4]]),
        ("a\tb\n1.000\t2.000\n", [[1, 2]]),
        ("a,b\n#N/A,1\nNA,\n", [[np.nan, 1], [np.nan, np.nan]]),
    ],
)
def test_numbers_in_other_spellings(tmp_path, text, expected):
    np.testing.assert_array_equal(numbers(write(tmp_path / "t.txt", text)), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a;b\n1,234;2,345\n", 'line 2, column `a`: "1,234" may have a decimal mark'),
        (b"a;b\n1.234;2\n", "may have a decimal mark"),
        (b"a;b\n0,5;0,25\n0.5;1\n", "line 3, column `a`.*does not use the decimal mark"),
        (b"a,b\n0,5,1,5\n2,5,3,5\n", "line 2 has 4 cells, where the table has 2"),
        (b"a,b,c\n1,2,3\n\n4,5\n", "line 4 has 2 cells"),
        (b"a,b\n1,2\na,b\n3,4\n", 'line 3, column `a`: "a" is not a number'),
        (b"a,b\n1,2\n#DIV/0!,4\n", "#DIV/0!"),
        (b"0.5,x,y\n1.5,2,3\n", "line 1 is neither a header nor a row of numbers"),
        (b'a,b\n1,2\n"3,4\n5,6\n', "line 3 has a stray quotation mark"),
        (b"a,b\n1,2\nPr\xe9,3\n", "line 3 is not UTF-8.*cp1252"),
        (b"\x00\x01\x02\xff" * 50, "not a text file"),
        (b"\xd0\xcf\x11\xe0rest", "old or protected Excel"),
        (b"PK\x03\x04rest", "not a readable .xlsx"),
        (gzip.compress(b"a,b\n1,2\n", mtime=0)[:-6], "damaged"),
        (b"version https://git-lfs.github.com/spec/v1\n", "pointer"),
        (b" \n\n", "empty"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, message):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InputError, match=rf"t\.csv: .*{message}"):
        numbers(tmp_path / "t.csv")


def test_options_settle_only_what_the_file_leaves_open(tmp_path):
    path = write(tmp_path / "t.csv", "a;b\n1,234;2\n")
    assert numbers(path, decimal="comma")[0, 0] == 1.234
    assert numbers(path, decimal="point")[0, 0] == 1234
    assert numbers(write(path, "a;b\n0.5;2\n"), decimal="comma")[0, 0] == 0.5
    for encoding in ("cp1252", "utf-8"):
        path.write_bytes("Précuneus,b\n1,2\n".encode(encoding))
        assert read_table(path, OPTIONS | {"encoding": "cp1252"}).header == ["Précuneus", "b"]


def test_gzipped_text(tmp_path):
    (tmp_path / "t.tsv.gz").write_bytes(gzip.compress(b"a\tb\n1\t2\n"))
    assert numbers(tmp_path / "t.tsv.gz").tolist() == [[1, 2]]


def test_workbook_sheets_and_formulas(tmp_path):
    book, path = Workbook(), tmp_path / "t.xlsx"
    book.active.append(["Notes on this file"])
    for row in (["a", "b"], [1, 2]):
        (book["data"] if "data" in book else book.create_sheet("data")).append(row)
    book.save(path)
    assert numbers(path).tolist() == [[1, 2]]
    book["data"].append([3, "=1+1"])
    book.save(path)
    with pytest.raises(InputError, match="formula in B3 has no saved value"):
        numbers(path)
    book["data"]["B3"] = 4
    book.create_sheet("more").append([5, 6])
    book.save(path)
    with pytest.raises(InputError, match="sheets data, more"):
        numbers(path)


def damaged(content, rng):
    pieces = [
        b"\t",
        b",",
        b";",
        b'"',
        b"\n",
        b"\r",
        b" ",
        b"#",
        b".",
        b"-",
        b"n/a",
        b"1e999",
        b"\xff",
        b"0",
    ]
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 8])):
        start = rng.randrange(min(len(content), rng.choice([60, 10**6])) + 1)
        piece = rng.choice([*pieces, b"", b"", rng.randbytes(2), content[start : start + 30]])
        content[start : start + rng.choice([0, 1, 1, 5, 40, 10**6])] = piece
    return bytes(content)


@pytest.mark.filterwarnings("error")
def test_fuzzed_tables_end_in_a_table_or_our_error(tmp_path, n_rounds=2000):
    rng, config = random.Random(0), resolve_config()
    texts = (
        series(n_volumes=8).to_csv(sep="\t"),
        motion(n_volumes=14).to_csv(sep="\t", header=False),
        EVENTS,
    )
    seeds = [
        save_as(form, cells_of(text), tmp_path / "seed").read_bytes()
        for form in FORMS
        for text in texts
    ]
    path, outcomes = tmp_path / "fuzzed.tsv", set()
    for _ in range(n_rounds):
        path.write_bytes(damaged(rng.choice(seeds), rng))
        try:
            if rng.random() < 0.7:
                found = read_series(str(path), OPTIONS, [])
                assert found.values.ndim == 2
                assert found.names is None or len(found.names) == found.values.shape[1]
            elif (events := read_event_files([str(path)], config, [])) is not None:
                assert np.isfinite(events[["onset", "duration"]].to_numpy()).all()
            outcomes.add("read")
        except InputError as error:
            assert str(path) in str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.filterwarnings("error")
def test_a_study_with_any_file_fuzzed_is_checked_without_a_traceback(tmp_path, n_rounds=300):
    rng, root = random.Random(1), table_cohort(tmp_path)
    rows = [
        f"{s}\t{run_file(root, s, 'timeseries.tsv').relative_to(root)}\ttask-x_events.tsv\t2\n"
        for s in ("01", "02")
    ]
    sheet = write(root / "runs.tsv", "subject\ttimeseries\tevents\ttr\n" + "".join(rows))
    write(root / "participants.tsv", "participant_id\tarm\nsub-01\ta\nsub-02\tb\n")
    settings = {"rois": write(root / "rois.tsv", SPHERES), "test": {"groups": "arm"}}
    configs = [resolve_config({"cohort": cohort, **settings}) for cohort in (root, sheet)]
    files, verdicts = sorted(path for path in root.rglob("*") if path.is_file()), set()
    for _ in range(n_rounds):
        path = rng.choice(files)
        sound = path.read_bytes()
        path.write_bytes(damaged(sound, rng))
        checked = check_study(configs[path == sheet])
        verdicts.add(render(checked).splitlines()[-1].startswith("Ready"))
        path.write_bytes(sound)
    assert verdicts == {True, False}
