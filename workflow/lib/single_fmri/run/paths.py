"""Where each file lies in the output folder. Light enough for the Snakefile."""

from collections.abc import Mapping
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
_RUN_WORK_FILES = {
    "extracted": "extracted.json",
    "prepared": "prepared.npz",
    "record": "cleaned.json",
    "summary": "summary.npz",
    "change": "change.json",
}
EXTRACTED_FILES = ("raw", "rois")
FITTED_FILES = tuple(kind for kind in RUN_FILES if kind not in EXTRACTED_FILES)
DESCRIPTION_FILE = "dataset_description.json"


def run_file(output: StrPath, subject: str, name: str, kind: str) -> Path:
    """Return the path of a run's file of this kind; `name` is the run's BIDS-style stem."""
    if kind in _RUN_WORK_FILES:
        return run_work_file(output, subject, name, _RUN_WORK_FILES[kind])
    return Path(output, f"sub-{subject}", f"{name}_{RUN_FILES[kind]}")


def group_file(output: StrPath, table: str) -> Path:
    return Path(output, "group", f"{table}.tsv")


def work_file(output: StrPath, *parts: str) -> Path:
    """Return a path among the files that only the workflow reads."""
    return Path(output, "work", *parts)


def run_work_file(output: StrPath, subject: str, name: str, file: str) -> Path:
    return work_file(output, f"sub-{subject}", name, file)


def receipt_path(output: StrPath, step: str, wildcards: Mapping[str, str]) -> Path:
    own = dict(wildcards)
    folder = work_file(output)
    if "subject" in own:
        folder = run_work_file(output, own.pop("subject"), own.pop("name"), "")
    return folder / "receipts" / f"{'_'.join([step, *(own[key] for key in sorted(own))])}.json"


def marker_path(output: StrPath, *parts: str) -> Path:
    """Return an empty file that only puts Snakemake's jobs in order."""
    return work_file(output, "markers", *parts)


def answer_path(output: StrPath) -> Path:
    """Return the file with the lines that end a run in the terminal."""
    return work_file(output, "answer.txt")


def movie_file(output: StrPath, name: str, ending: str) -> Path:
    return Path(output, "movies", f"{name}_networks.{ending}")


def study_path(output: StrPath) -> Path:
    """Return the file with the resolved config and the packages' versions."""
    return work_file(output, "study.json")


def plan_path(output: StrPath) -> Path:
    # In a folder of its own: Snakemake may have listed `work` before the cohort is checked.
    return work_file(output, "cohort", "plan.json")


def run_plan_path(output: StrPath, subject: str, name: str, step: str) -> Path:
    return run_work_file(output, subject, name, f"{step}_plan.json")


def choices_path(output: StrPath) -> Path:
    return work_file(output, "cohort", "choices.json")


def shared_path(output: StrPath) -> Path:
    return work_file(output, "cohort", "shared.npz")


def course_networks(output: StrPath) -> Path:
    return Path(output, "group", "course_networks.npz")


def course_shares(output: StrPath, first: int | str, end: int | str) -> Path:
    """Return the file of the own courses of the people with these numbers."""
    return work_file(output, "course", f"shares_{first}-{end}.npz")


def course_draws(output: StrPath, first: int | str, end: int | str) -> Path:
    """Return the file of the course's fits with the numbers from `first` up to `end`."""
    return work_file(output, "course", f"draws_{first}-{end}.npz")


def numbers_of_draws(path: StrPath) -> range:
    return range(*map(int, Path(path).stem.removeprefix("draws_").split("-")))


def failures_folder(output: StrPath) -> Path:
    """Failed jobs leave their message here, for the main process to show."""
    return work_file(output, "failures")
