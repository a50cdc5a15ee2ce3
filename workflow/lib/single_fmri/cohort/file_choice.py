"""Choosing, by `select`, one data file for each run of a folder."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import yaml

from single_fmri.cohort.bids import IDENTITY, BidsFile, comparable
from single_fmri.cohort.runs import Found
from single_fmri.inputs.images import CIFTI_ENDING, is_image
from single_fmri.inputs.spaces import Template, is_adult_mni, named_template
from single_fmri.settings import Config
from single_fmri.tables.text_files import listed

NONE = "none"
_SUBSETS = {"task": "task", "session": "ses", "run": "run", "acq": "acq", "ce": "ce", "dir": "dir"}
# Versions of a run that must be the same for the whole study, then ones that may differ by run.
_STUDY_WIDE = (
    *("format", "desc", "feature", "setting", "reg", "filt"),
    *("space", "atlas", "seg", "scale", "stat"),
)
_PER_RUN = ("cohort", "res", "den", "rec", "echo", "part", "chunk", "hash")


def _label(file: BidsFile, key: str) -> str:
    return file.role if key == "format" else file.entities.get(key, NONE)


def _labels(files: list[BidsFile], key: str) -> list[str]:
    return sorted({comparable(key, _label(f, key)): _label(f, key) for f in files}.values())


def _having(files: list[BidsFile], key: str, labels: list[Any]) -> list[BidsFile]:
    wanted = {comparable(key, str(label).removeprefix(f"{key}-")) for label in labels}
    return [file for file in files if comparable(key, _label(file, key)) in wanted]


def selected_runs(files: list[BidsFile], select: Mapping[str, Any]) -> list[BidsFile]:
    """Keep the files of the selected tasks, sessions and runs."""
    for name, key in _SUBSETS.items():
        if select[name] is not None:
            files = _having(files, key, select[name])
    return files


def check_subsets(files: list[BidsFile], select: Mapping[str, Any], found: Found) -> None:
    for name, key in _SUBSETS.items():
        for label in select[name] or ():
            if not _having(files, key, [label]):
                found.problems.append(_absent(name, label, _labels(files, key)))


def check_one_task(files: list[BidsFile], select: Mapping[str, Any], found: Found) -> None:
    tasks = _labels(files, "task")
    if select["task"] is None and len(tasks) > 1:
        _leave_undecided("task", tasks, found)


def choose_versions(
    files: list[BidsFile], config: Config, xcp_d: bool, found: Found
) -> list[BidsFile]:
    """Return the files of one version, or none if `select` must say which."""
    select: Mapping[str, Any] = config["select"]
    # The user's choices come first, so that a preference never rules one of them out.
    for key in sorted((*_STUDY_WIDE, *_PER_RUN), key=lambda key: select[key] is None):
        labels, wanted = _labels(files, key), select[key]
        if wanted is not None:
            files = _having(files, key, [wanted])
            if not files:
                found.problems.append(_absent(key, wanted, labels))
                return []
        elif len(labels) > 1 and (key in _STUDY_WIDE or _varies_within_a_run(files, key)):
            for suits in _preferences(key, config, xcp_d):
                if suitable := list(filter(suits, labels)):
                    labels = suitable
                    break
            if len(labels) > 1:
                _leave_undecided(key, labels, found)
                return []
            files = _having(files, key, labels)
    return files


def _preferences(key: str, config: Config, xcp_d: bool) -> list[Callable[[str], bool]]:
    """Return tests for a label, the best first, where the other settings imply a choice."""

    def one_of(*labels: str | None) -> list[Callable[[str], bool]]:
        return [label.__eq__ for label in labels if label]

    rois = config["rois"]
    if key == "format":
        if is_image(rois):
            return one_of("dtseries" if CIFTI_ENDING.search(rois) else "nifti")
        if xcp_d:
            return one_of("table", "ptseries", "nifti")
        return [lambda label: label != "dtseries"]
    if key == "desc":
        aroma = "smoothAROMAnonaggr" if config["cleaning"]["confounds"] == "ica_aroma" else None
        return one_of(aroma, "preproc", "denoised")
    if key in ("space", "cohort") and (wanted := named_template(rois)):
        if key == "cohort":
            return [lambda label: Template.of(wanted.name, label).agrees_with(wanted)]
        return [lambda label: Template.of(label).agrees_with(wanted), is_adult_mni]
    if key == "space":
        return [is_adult_mni]
    return {"echo": one_of(NONE), "part": one_of("mag"), "stat": one_of("mean")}.get(key, [])


def _varies_within_a_run(files: list[BidsFile], key: str) -> bool:
    labels = defaultdict(set)
    for file in files:
        labels[file.identity].add(_label(file, key))
    return any(len(own) > 1 for own in labels.values())


def _leave_undecided(key: str, labels: list[str], found: Found) -> None:
    found.undecided[key] = labels
    found.problems.append(
        f"the cohort has files of more than one {key}: {listed(labels, 20)}. "
        f"Choose with `select.{key}`, as in `select: {{{key}: {as_yaml(labels[0])}}}`."
    )


def _absent(key: str, wanted: object, labels: list[str]) -> str:
    return f"`select.{key}`: no data file has `{wanted}`. The candidates: {listed(labels, 20)}."


def as_yaml(text: str) -> str:
    """Quote `text` unless YAML is sure to load it unchanged."""
    plain = text.replace("_", "").replace("/", "").replace("-", "").replace(".", "").isalnum()
    return text if plain and yaml.safe_load(text) == text else json.dumps(text, ensure_ascii=False)


def version_of(files: list[BidsFile]) -> str:
    """Describe what the chosen files have in common, such as `space-T1w desc-preproc`."""
    shared = set.intersection(*({*file.entities.items()} for file in files))
    named = [
        f"{k}-{v}" for k, v in files[0].entities.items() if (k, v) in shared and k not in IDENTITY
    ]
    return " ".join([*named, files[0].role])
