"""Small cohorts on disk, and the forms in which spreadsheets save a table."""

import json

import nibabel as nib
import numpy as np
import pandas as pd
from openpyxl import Workbook

from single_fmri.cohort.participants import Participants
from single_fmri.cohort.runs import RunName
from single_fmri.inputs.extract import extract_run
from single_fmri.inputs.motion import MOTION_COLUMNS
from single_fmri.settings.schema import resolve_config
from single_fmri.study.on_disk import check_study

OPTIONS = resolve_config()["tables"]
N_VOLUMES = 60
MNI = "space-MNI152NLin2009cAsym"
EVENTS = "onset\tduration\ttrial_type\n10\t20\tgo\n50\t20\tgo\n90\t20\tgo\n"
AFFINE = np.array([[2.0, 0, 0, -12], [0, 2, 0, -14], [0, 0, 2, -10], [0, 0, 0, 1]])
SHAPE = (13, 14, 11)
SPHERES = "name\tx\ty\tz\tradius\nA\t-6\t-6\t0\t5\nB\t5.3\t4.1\t2.2\t4\nC\t-5\t7\t-3\t3\n"


def write(path, text=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text if isinstance(text, str) else json.dumps(text), encoding="utf-8")
    return path


def write_frame(path, frame):
    return write(path, frame.to_csv(sep="\t", index=False, na_rep="n/a"))


def series(seed=0, n_volumes=N_VOLUMES, names="ABC"):
    values = np.random.default_rng(seed).normal(size=(n_volumes, len(names))).round(5)
    return pd.DataFrame(values, columns=list(names))


def motion(seed=0, n_volumes=N_VOLUMES):
    steps = np.random.default_rng(seed).normal(0, 0.02, (n_volumes, 6))
    return pd.DataFrame(steps.cumsum(axis=0) * [1, 1, 1, 0.02, 0.02, 0.02], columns=MOTION_COLUMNS)


def table_cohort(root, subjects=("01", "02")):
    for seed, subject in enumerate(subjects):
        write_frame(run_file(root, subject, "timeseries.tsv"), series(seed))
        write_frame(run_file(root, subject, "desc-confounds_timeseries.tsv"), motion(seed))
    write(root / "task-x_events.tsv", EVENTS)
    write(root / "task-x_bold.json", {"RepetitionTime": 2})
    return root


def run_file(root, subject, ending):
    return root / f"sub-{subject}" / "func" / f"sub-{subject}_task-x_{ending}"


def noise(seed=0, n_volumes=12):
    return np.random.default_rng(seed).normal(100, 10, (*SHAPE, n_volumes))


def save_image(path, data, affine=AFFINE, tr=2.0, unit="sec", kind=nib.Nifti1Image, dtype=None):
    image = kind(data, affine, dtype=dtype or data.dtype)
    image.header["pixdim"][4] = tr
    image.header.set_xyzt_units("mm", unit)
    path.parent.mkdir(parents=True, exist_ok=True)
    nib.save(image, path)
    return path


def read_groups(config, column):
    """Return the group of everyone who is listed, as if each had a run."""
    participants = Participants(config, [column], [])
    runs = [RunName("", cell.subject, "", "") for cell in participants.cells(column) or ()]
    return participants.groups(column, runs)


def check(cohort, **settings):
    return check_study(resolve_config({"cohort": cohort, **settings}))


def problem(cohort, **settings):
    (only,) = check(cohort, **settings).problems
    return only


def extract(cohort, **settings):
    """Return the extraction of every run."""
    config = resolve_config({"cohort": cohort, **settings})
    checked = check_study(config)
    assert checked.problems == []
    return [extract_run(run, config) for run in checked.runs]


def _joined(rows, separator="\t", end="\n"):
    return "".join(separator.join(row) + end for row in rows)


def _decimal_commas(rows):
    return [rows[0], *([cell.replace(".", ",") for cell in row] for row in rows[1:])]


def _padded(rows, title=""):
    return [[title, *[""] * (len(rows[0]) - 1)], *rows]


def _workbook(path, rows):
    def typed(cell):
        try:
            return float(cell)
        except ValueError:
            return cell or None

    book = Workbook()
    for row in rows:
        book.active.append([typed(cell) for cell in row])
    book.save(path)


TEXT_FORMS = {
    "bom": lambda rows: _joined(rows).encode("utf-8-sig"),
    "utf16": lambda rows: _joined(rows, end="\r\n").encode("utf-16"),
    "utf16 unmarked": lambda rows: _joined(rows).encode("utf-16-be"),
    "commas": lambda rows: _joined(rows, ",").encode(),
    "semicolons": lambda rows: _joined(rows, ";").encode(),
    "decimal commas": lambda rows: _joined(_decimal_commas(rows), ";").encode(),
    "tabs and decimal commas": lambda rows: _joined(_decimal_commas(rows)).encode(),
    "quoted decimal commas": lambda rows: _joined(
        ([f'"{cell}"' for cell in row] for row in _decimal_commas(rows)), ","
    ).encode(),
    "crlf": lambda rows: _joined(rows, end="\r\n").encode(),
    "cr": lambda rows: _joined(rows, end="\r").encode(),
    "title": lambda rows: _joined([["Pain study, 1997"], *rows]).encode(),
    "padded title": lambda rows: _joined(_padded(rows, "Pain study"), ",").encode(),
    "blank rows": lambda rows: _joined([*_padded(rows[:2]), [], *_padded(rows[2:]), []]).encode(),
    "blank columns": lambda rows: _joined((["", *row, ""] for row in rows), ",").encode(),
    "upper case": lambda rows: _joined([[cell.upper() for cell in rows[0]], *rows[1:]]).encode(),
    "everything": lambda rows: _joined(
        [["sep=", ""], *_padded(_padded(_decimal_commas(rows)), "Results")], ";", "\r\n"
    ).encode("utf-16"),
}
FORMS = [*TEXT_FORMS, "xlsx"]


def save_as(form, rows, path):
    """Save rows of text cells as a spreadsheet would, and return the file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if form == "xlsx":
        _workbook(path.with_suffix(".xlsx"), _padded(rows, "Results"))
        return path.with_suffix(".xlsx")
    path.write_bytes(TEXT_FORMS[form](rows))
    return path


def cells_of(text):
    return [line.split("\t") for line in text.splitlines()]


def label_atlas(folder, keys=(1, 2, 3)):
    """Save an atlas of three slabs on the grid of `noise`."""
    labels = np.zeros(SHAPE, np.int16)
    labels[:3], labels[4:7], labels[8:11] = keys
    return save_image(folder / "atlas.nii.gz", labels)


def _lines(form, first=1, above="", below=""):
    names = enumerate(["V1", "Area 4", "Left-Pole"], first)
    return above + "".join(form.format(k=k, name=name) + "\n" for k, name in names) + below


_FSL_HEAD = (
    '<?xml version="1.0" encoding="ISO-8859-1"?>\n<atlas><header><type>{}</type></header><data>\n'
)
_FSL_LABEL, _FSL_END = '<label index="{k}" x="4" y="9" z="3">{name}</label>', "</data></atlas>"
LABEL_FILES = {
    "freesurfer": _lines(
        "{k}  {name}   70 13{k} 180 0",
        above="#$Id: lut $\n\n#No. Label Name:  R G B A\n\n0  Unknown  0 0 0 0\n",
        below="#Spare, unused\n24\tCSF  60 60 60 0\n",
    ),
    "schaefer": _lines("{k}\t{name}\t120\t18\t13{k}\t0"),
    "fsleyes": _lines("{k} 0.47 0.07 0.5{k} {name}"),
    "itk-snap": _lines(
        '    {k}   255  0  {k}    1  1  1    "{name}"',
        above='####\n# IDX -R- -G- -B- -A-- VIS MSH LABEL\n####\n 0 0 0 0 0 0 0 "Clear Label"\n',
    ),
    "workbench": _lines("{name}\n{k} 120 18 131 255"),
    "fsl probabilistic": _lines(_FSL_LABEL, 0, _FSL_HEAD.format("Probabilistic"), _FSL_END),
    "fsl label": _lines(_FSL_LABEL, 1, _FSL_HEAD.format("Label"), _FSL_END),
    "spm": _lines(
        "<label><index>{k}</index><name>{name}</name></label>", 1, "<atlas><data>", _FSL_END
    ),
    "afni": _lines(
        ' "{k}" "{name}"',
        above='<VALUE_LABEL_DTABLE\n ni_type="2*String"\n ni_dimen="3" >\n',
        below="</VALUE_LABEL_DTABLE>\n",
    ),
    "mricron": _lines("{k} {name} 200{k}"),
    "pairs": _lines("{k},{name}"),
    "other header": _lines("{k};{name};L", above="Nr;Areal;Seite\n"),
    "names alone": _lines("{name}"),
}


def netts(frame, labelled=True):
    """Return the text of `3dNetCorr -ts_out`, with or without `-ts_label`."""
    rows = ([name, *(f"{value:.3e}" for value in frame[name])] for name in frame)
    return _joined(row if labelled else row[1:] for row in rows)


def cell_array(items):
    items = list(items)
    cells = np.empty((1, len(items)), dtype=object)
    for position, item in enumerate(items):
        cells[0, position] = item
    return cells
