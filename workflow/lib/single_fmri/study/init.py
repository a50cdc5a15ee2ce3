"""A commented study file for a dataset, as `single init` writes it."""

from pathlib import Path
from typing import Any

from single.errors import InputError
from single_fmri.cohort.bids import TABLE_ENDINGS, Dataset
from single_fmri.cohort.file_choice import as_yaml
from single_fmri.cohort.participants import Participants
from single_fmri.cohort.run_sheet import read_sheet
from single_fmri.cohort.runs import Found
from single_fmri.files import StrPath
from single_fmri.inputs.event_files import read_event_files
from single_fmri.inputs.images import is_image
from single_fmri.inputs.trial_types import REST, UNTYPED, sounds_like_rest, spelled_alike
from single_fmri.settings import Config
from single_fmri.settings.choices import RECOMMENDED, as_text
from single_fmri.settings.schema import resolve_config
from single_fmri.study.agreement import contrast_line
from single_fmri.study.checked import Study
from single_fmri.study.course_draft import course_lines
from single_fmri.study.nearby_regions import fitting_region_files
from single_fmri.study.on_disk import check_study, find_runs
from single_fmri.study.relatives_check import family_column
from single_fmri.study.stimulus_draft import stimulus_lines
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
    settings: dict[str, Any] = {"cohort": str(cohort), "select": select, "preset": RECOMMENDED}
    check, region_files = _settle_regions(settings, beside, found)
    check = _settle_contrast(settings, check)
    subjects = {run.subject for run in found.runs}
    sections = [
        [
            f"# Subjects found: {len(subjects)}. Runs: {len(found.runs)}.",
            "# Read this file, then run `single check` on it, then `single run`.",
        ],
        ["# ---- Settings that you should check ----"],
        _problem_lines(check),
        _selection_lines(select, candidates),
        _tr_lines(check),
        _contrast_lines(found, settings, check),
        stimulus_lines(check),
        course_lines(check),
        [] if "rois" in settings else _region_lines(found, region_files),
        _participant_lines(check),
        [
            "# Subjects or runs to leave out. The results list them.",
            f"# exclude: [{found.runs[-1].name}]",
        ],
        ["# ---- Settings that were chosen from your data ----"],
        [
            f"cohort: {as_yaml(str(cohort))}",
            f"output: {as_yaml(str(output or f'results/{beside.name}'))}",
        ],
        [
            "# This chooses the cleaning, the model and the tests for your data. `single check`",
            "# prints each choice with its reason. Any key that you set yourself is left as it is.",
            f"preset: {RECOMMENDED}",
        ],
        *_settled_lines(settings, check, len(found.runs)),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _settle_regions(
    settings: dict[str, Any], folder: Path, found: Found
) -> tuple[Study, list[Path]]:
    """Add the regions' file, and those to drop, to `settings`. Return the check, and all files."""

    def checked() -> Study:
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


def _settle_contrast(settings: dict[str, Any], check: Study) -> Study:
    """Where the trials leave no rest, add a contrast that needs none, if it passes the check."""
    if (to_try := dict(check.contrasts[""].to_try)) and (passed := _passing(settings, to_try)):
        settings["contrast"] = to_try
        return passed
    return check


def _passing(settings: dict[str, Any], contrast: dict[str, list[str]]) -> Study | None:
    check = check_study(resolve_config(settings | {"contrast": contrast}))
    return None if check.problems else check


def _settled_lines(settings: dict[str, Any], check: Study, n_runs: int) -> list[list[str]]:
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
            others = "# You may also use motion24, simple, scrubbing, compcor, ica_aroma or a list."
            key = f"  confounds: {as_text(choice['value'])}"
            sections.append([f"# {choice['reason']}", others, "cleaning:", key])
    if n_runs >= _MANY_RUNS:
        why = f"# With {n_runs} runs it is faster to fit many in one job. The results are the same."
        sections.append([why, "grid:", "  jobs: batch"])
    return sections


def _problem_lines(check: Study) -> list[str]:
    shown = [f"# - {' '.join(problem.split())}" for problem in check.problems[:_PROBLEMS_SHOWN]]
    return [f"# Still to fix ({len(check.problems)} in all):", *shown] if shown else []


def _selection_lines(select: dict[str, str], candidates: dict[str, list[str]]) -> list[str]:
    chosen = [
        f"  {key}: {as_yaml(select[key])}  # of {listed(candidates[key], 20)}" for key in select
    ]
    why = "# The folder holds several of each. Make sure that these are the ones you want."
    return [why, "select:", *chosen] if chosen else []


def _tr_lines(check: Study) -> list[str]:
    known = sorted({f"{run.tr:g} s ({run.tr_source})" for run in check.runs})
    said = (
        f"Found: {listed(known)}."
        if known
        else "By default it is read from the JSON sidecar or the image."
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
            "# To draw the regions on a brain, name a table of their name, x, y, z and network.",
            "# rois: regions.tsv",
        ]
    return [
        "# The regions: monti2014 (18 MNI spheres), dosenbach2010 (160), power2011 (264),",
        "# seitzman2018 (300), a table of name, x, y, z, radius, or a label image.",
        "rois: monti2014",
    ]


def _whole_run_lines(found: Found) -> list[str]:
    """Two sessions without events are often two conditions, as of a drug and its placebo."""
    sessions = sorted({run.session for run in found.runs})
    if len(sessions) != 2 or not all(sessions):
        return []
    task, baseline = map(as_yaml, sessions)
    return [
        "# If each session is a condition, compare them. `task` is the one of interest:",
        f"# contrast: {{by: session, task: [{task}], baseline: [{baseline}]}}",
    ]


def _contrast_lines(found: Found, settings: dict[str, Any], check: Study) -> list[str]:
    at_rest = [
        "# A resting study is tested for change over time. To seek recurring states too:",
        "# states: {count: 4}",
    ]
    if not any(run.events for run in found.runs):
        why = "# No events were found, so there is no contrast. They may be in the raw dataset:"
        return [why, "# raw: path/to/bids", *_whole_run_lines(found), *at_rest]
    types = _trial_types(found, check.config)
    if "contrast" in settings:
        return [
            f"# Trial types: {listed(types, 20)}. They leave too little rest to be the baseline.",
            "# Make sure that this is what you want in its place.",
            contrast_line(settings["contrast"]),
            *([] if check.has_contrast else at_rest),
        ]
    if check.runs and not check.has_contrast:
        return ["# The events files hold no task, so there is no contrast.", *at_rest]
    if not types:
        return [
            "# SPM's files need their unit (scans or seconds), and AFNI's need their durations.",
            "# events: {unit: seconds, duration: 20}",
        ]
    restful = [name for name in types if sounds_like_rest(name) and name.lower() != REST]
    tasks = [name for name in types if not sounds_like_rest(name) and name != UNTYPED] or types
    baseline = [REST, *(name for name in restful if name not in tasks)]
    example = {"task": tasks[:20], "baseline": baseline[:20]}
    is_default = baseline == [REST] and set(tasks[:20]) == set(types) - {REST}
    # Where runs cannot be read yet, no contrast can be tried.
    fails = check.contrasts[""].to_try or not (
        is_default or check.problems or _passing(settings, example)
    )
    return [
        f"# Trial types: {listed(types, 20)}.",
        "# By default every type is task except `rest`. That and the time between events are the",
        "# baseline. To compare others, list them under `task` and `baseline`.",
        *([] if fails else [f"# {contrast_line(example)}"]),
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


def _participant_lines(check: Study) -> list[str]:
    participants, lines, related = Participants(check.config, [], []), [], None
    try:
        columns = participants.two_group_columns()
        names = participants.column_names(main_table=True)
        related = family_column(check.runs, participants.cells, names)
    except InputError:
        columns = []
    if related:
        lines += [
            f"# `{related}` repeats, so some people are relatives, and are tested as families.",
            "test:",
            f"  related: {as_yaml(related)}",
        ]
    if columns:
        groups = f"groups: {as_yaml(columns[0])}"
        lines += [
            f"# Compare the task effect between two groups of participants: {listed(columns)}.",
            "# For covariates or more groups, write a formula such as `model: age + mean_fd`.",
            f"  # {groups}" if related else f"# test: {{{groups}}}",
        ]
    return lines
