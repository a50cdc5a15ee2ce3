"""A commented study file for a dataset, as `single init` writes it."""

from pathlib import Path
from typing import Any

from single.errors import InputError
from single_fmri.check.findings import StudyCheck
from single_fmri.check.nearby_regions import fitting_region_files
from single_fmri.check.study import check_study, find_runs
from single_fmri.cohort.bids import TABLE_ENDINGS, Dataset
from single_fmri.cohort.file_choice import as_yaml
from single_fmri.cohort.participants import two_group_columns
from single_fmri.cohort.run_sheet import read_sheet
from single_fmri.cohort.runs import Found
from single_fmri.files import StrPath
from single_fmri.inputs.event_files import read_event_files
from single_fmri.inputs.images import is_image
from single_fmri.inputs.trial_types import REST, UNTYPED, sounds_like_rest, spelled_alike
from single_fmri.settings import Config
from single_fmri.settings.schema import resolve_config
from single_fmri.tables.text_files import listed

_EVENT_FILES_READ = 50
_PROBLEMS_SHOWN = 3
_MANY_RUNS = 10
# As a share of the regions that are left.
_MOST_DROPPED = 0.25


def study_template(folder: StrPath, output: Path | None = None) -> str:
    """Return a study file for a BIDS-like folder, a run sheet, or a folder with a run sheet."""
    cohort = cohort_of(Path(folder).absolute())
    select, candidates, found = _settle_selection(cohort)
    if not found.runs:
        raise InputError("\n".join(found.problems[:_PROBLEMS_SHOWN]))
    beside = cohort if cohort.is_dir() else cohort.parent
    settings: dict[str, Any] = {"cohort": str(cohort), "select": select, "preset": "auto"}
    check, region_files = _settle_regions(settings, beside, found)
    subjects = {run.subject for run in found.runs}
    sections = [
        [
            f"# Subjects found: {len(subjects)}. Runs: {len(found.runs)}.",
            "# Read this file, then run `single check` on it, then `single run`.",
        ],
        ["# ---- What only you can tell ----"],
        _problem_lines(check),
        _selection_lines(select, candidates),
        _tr_lines(check),
        _contrast_lines(found, check.config),
        [] if "rois" in settings else _region_lines(found, region_files),
        _participant_lines(check.config),
        [
            "# Subjects or runs to leave out. The results list them.",
            f"# exclude: [{found.runs[-1].name}]",
        ],
        ["# ---- What the data have settled ----"],
        [
            f"cohort: {as_yaml(str(cohort))}",
            f"output: {as_yaml(str(output or f'results/{beside.name}'))}",
        ],
        [
            "# Cleaning, kernel, penalties and tests follow from the design, size and noise.",
            "# `single check` prints each choice with its reason. A key that you set wins.",
            "preset: auto",
        ],
        *_settled_lines(settings, check, len(found.runs)),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _settle_regions(
    settings: dict[str, Any], folder: Path, found: Found
) -> tuple[StudyCheck, list[Path]]:
    """Add the regions' file, and those to drop, to `settings`. Return the check, and all files."""

    def checked() -> StudyCheck:
        check = check_study(resolve_config(settings))
        if check.unusable_rois and "extraction" not in settings:
            settings["extraction"] = {"drop_rois": check.unusable_rois}
            check = check_study(resolve_config(settings))
        return check

    def fitting() -> list[Path]:
        return fitting_region_files(folder, found.runs, resolve_config(settings))

    check = None if is_image(found.runs[0].data) else checked()
    if len(files := fitting()) == 1:
        settings["rois"], check = str(files[0]), None
    check = check or checked()
    dropped = settings.get("extraction", {}).get("drop_rois", [])
    if dropped and not (check.runs and len(dropped) <= _MOST_DROPPED * check.runs[0].n_rois):
        del settings["extraction"]  # So many are a fault of the data, for the user to look into.
        check = check_study(resolve_config(settings))
    return check, files


def _settled_lines(settings: dict[str, Any], check: StudyCheck, n_runs: int) -> list[list[str]]:
    sections = []
    if "rois" in settings:
        n_systems = len(set(check.systems.values()))
        systems = f", and names {n_systems} brain systems" if n_systems else ""
        why = f"# This file lies beside the data and fits them{systems}."
        sections.append([why, f"rois: {as_yaml(settings['rois'])}"])
    if "extraction" in settings:
        names = ", ".join(map(as_yaml, settings["extraction"]["drop_rois"]))
        why = "# These are empty or constant in some runs, and all runs need the same regions."
        sections.append([why, "extraction:", f"  drop_rois: [{names}]"])
    for choice in check.config["choices"]:
        if choice["key"] == "cleaning.confounds" and choice["reason"]:
            others = "# Others: motion24, simple, scrubbing, compcor, ica_aroma, or some columns."
            sections.append(
                [f"# {choice['reason']}", others, "cleaning:", f"  confounds: {choice['value']}"]
            )
    if n_runs >= _MANY_RUNS:
        why = f"# For {n_runs} runs, a job a run is much cheaper than a job a step, and as exact."
        sections.append([why, "grid:", "  jobs: subject"])
    return sections


def _problem_lines(check: StudyCheck) -> list[str]:
    shown = [f"# - {' '.join(problem.split())}" for problem in check.problems[:_PROBLEMS_SHOWN]]
    return [f"# Still to fix ({len(check.problems)} in all):", *shown] if shown else []


def _selection_lines(select: dict[str, str], candidates: dict[str, list[str]]) -> list[str]:
    chosen = [
        f"  {key}: {as_yaml(select[key])}  # of {listed(candidates[key], 20)}" for key in select
    ]
    why = "# The folder holds several of each. Make sure that these are the ones you want."
    return [why, "select:", *chosen] if chosen else []


def _tr_lines(check: StudyCheck) -> list[str]:
    known = sorted({f"{run.tr:g} s ({run.tr_source})" for run in check.runs})
    said = (
        f"Found: {listed(known)}."
        if known
        else "Unset, the JSON sidecar's, else the image header's."
    )
    example = check.runs[0].tr if check.runs else 2.0
    return [f"# Seconds between volumes. {said}", f"# tr: {round(example, 6)}"]


def cohort_of(path: Path) -> Path:
    """Return the folder itself, or the run sheet that it holds in place of subjects."""
    if not path.exists():
        raise InputError(f"{path}: no such folder.")
    path = path.resolve() if ".." in path.parts else path
    if path.is_file() or Dataset(path).subjects:
        return path
    tables = [file for file in sorted(path.iterdir()) if file.name.lower().endswith(TABLE_ENDINGS)]
    sheets = [file for file in tables if _is_run_sheet(file)]
    if len(sheets) > 1:
        raise InputError(f"{path} holds several run sheets: {listed(sheets)}. Name one.")
    return sheets[0] if sheets else path


def _is_run_sheet(path: Path) -> bool:
    try:
        return (
            read_sheet(str(path), resolve_config()["tables"]).find("bold", "timeseries") is not None
        )
    except InputError:
        return False


def _settle_selection(cohort: Path) -> tuple[dict[str, str], dict[str, list[str]], Found]:
    """Take the first candidate for each open choice, and a task rather than rest."""
    select: dict[str, str] = {}
    candidates: dict[str, list[str]] = {}
    while True:
        found = find_runs(resolve_config({"cohort": str(cohort), "select": select}))
        if not found.undecided:
            return select, candidates, found
        key, labels = next(iter(found.undecided.items()))
        candidates[key] = labels
        select[key] = min(labels, key=lambda label: label.lower().startswith(("rest", "none")))


def _region_lines(found: Found, fitting: list[Path]) -> list[str]:
    if fitting:
        others = listed(file.name for file in fitting)
        return [
            f"# Several files could define the regions: {others}.",
            f"# rois: {as_yaml(str(fitting[0]))}",
        ]
    data = found.runs[0].data.lower()
    if data.endswith(".dtseries.nii"):
        return ["# Dense CIFTI series need an atlas.", "# rois: atlas.dlabel.nii"]
    if data.endswith(".ptseries.nii") or not is_image(data):
        return [
            "# The files hold the regions' series. A table of name, network, x, y, z places them.",
            "# rois: regions.tsv",
        ]
    return [
        "# The regions: monti2014 (18 MNI spheres), dosenbach2010 (160), power2011 (264),",
        "# seitzman2018 (300), a table of name, x, y, z, radius, or a label image.",
        "rois: monti2014",
    ]


def _contrast_lines(found: Found, config: Config) -> list[str]:
    if not any(run.events for run in found.runs):
        return [
            "# No events were found, so there is no contrast. They may be in the raw dataset:",
            "# raw: path/to/bids",
            "# A resting study is tested for change over time. To seek recurring states too:",
            "# states: {count: 4}",
        ]
    types = _trial_types(found, config)
    if not types:
        return [
            "# What the events leave unsaid: SPM's unit (scans or seconds), or AFNI's durations.",
            "# events: {unit: seconds, duration: 20}",
        ]
    restful = [name for name in types if sounds_like_rest(name) and name.lower() != REST]
    tasks = [name for name in types if not sounds_like_rest(name) and name != UNTYPED] or types
    baseline = [REST, *(name for name in restful if name not in tasks)]
    task_list, baseline_list = (", ".join(map(as_yaml, side[:20])) for side in (tasks, baseline))
    return [
        f"# Trial types: {listed(types, 20)}.",
        "# Unset, all are task but `rest`, the baseline, which includes the time between events.",
        f"# contrast: {{task: [{task_list}], baseline: [{baseline_list}]}}",
    ]


def _trial_types(found: Found, config: Config) -> list[str]:
    types: list[str] = []
    sources = list(dict.fromkeys((tuple(run.events), run.run) for run in found.runs))
    for paths, run in sources[:_EVENT_FILES_READ]:
        try:
            events = read_event_files(paths, config, [], run)
        except InputError:
            continue  # It is among the problems listed at the end.
        types += [] if events is None else events["trial_type"].tolist()
    return sorted(set(spelled_alike(types, (), [])))


def _participant_lines(config: Config) -> list[str]:
    try:
        columns = two_group_columns(config)
    except InputError:
        columns = []
    if not columns:
        return []
    return [
        f"# Compare the task effect between two groups of participants: {listed(columns)}.",
        "# For covariates or more groups, write a formula such as `model: age + mean_fd` instead.",
        f"# test: {{groups: {as_yaml(columns[0])}}}",
    ]
