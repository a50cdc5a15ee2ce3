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
SCAN_FILES = ("raw", "rois")
FITTED_FILES = tuple(kind for kind in RUN_FILES if kind not in SCAN_FILES)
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


def stamp_path(output: StrPath, step: str) -> Path:
    """Return the file with the settings, and the digest of the code, that `step` depends on."""
    return work_file(output, "stamps", f"{step}.json")


def output_of_stamp(stamp: StrPath) -> Path:
    return Path(stamp).parents[2]


def study_path(output: StrPath) -> Path:
    """Return the file with the resolved config and the packages' versions."""
    return work_file(output, "study.json")


def plan_path(output: StrPath) -> Path:
    # In a folder of its own: Snakemake may have listed `work` before the cohort is checked.
    return work_file(output, "cohort", "plan.json")


def run_plan_path(output: StrPath, subject: str, name: str, step: str) -> Path:
    return run_work_file(output, subject, name, f"{step}_plan.json")


def failures_folder(output: StrPath) -> Path:
    """Failed jobs leave their message here, for the main process to show."""
    return work_file(output, "failures")
