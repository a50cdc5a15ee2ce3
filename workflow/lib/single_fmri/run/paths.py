"""Where each file lies in the output folder. Light enough for the Snakefile."""

from pathlib import Path

from single_fmri.files import StrPath

RUN_FILES = {
    "raw": "desc-raw_timeseries.tsv",
    "rois": "rois.tsv",
    "clean": "desc-clean_timeseries.tsv",
    "volumes": "volumes.tsv",
    "widths": "widths.tsv",
    "grid": "grid.tsv",
    "networks": "networks.npz",
    "betweenness": "betweenness.tsv",
}
DESCRIPTION_FILE = "dataset_description.json"


def run_file(output: StrPath, subject: str, name: str, kind: str) -> Path:
    """Return the path of one of a run's `RUN_FILES`; `name` is the run's BIDS-style stem."""
    return Path(output, f"sub-{subject}", f"{name}_{RUN_FILES[kind]}")


def group_file(output: StrPath, table: str) -> Path:
    return Path(output, "group", f"{table}.tsv")


def work_file(output: StrPath, *parts: str) -> Path:
    """Return a path among the files that only the workflow reads."""
    return Path(output, "work", *parts)


def run_work_file(output: StrPath, subject: str, name: str, file: str) -> Path:
    return work_file(output, f"sub-{subject}", name, file)


def settings_path(output: StrPath, step: str) -> Path:
    """Return the file with the config keys, and the digest of the code, that `step` depends on."""
    return work_file(output, "settings", f"{step}.json")
