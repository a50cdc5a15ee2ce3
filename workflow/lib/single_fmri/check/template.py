"""A commented study file for a dataset, as `single init` writes it."""

from pathlib import Path

from single.errors import InputError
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


def study_template(folder: StrPath) -> str:
    """Return a study file for a BIDS-like folder, a run sheet, or a folder with a run sheet."""
    cohort = _cohort(Path(folder).absolute())
    select, candidates, found = _settle_selection(cohort)
    if not found.runs:
        raise InputError("\n".join(found.problems[:_PROBLEMS_SHOWN]))
    config = resolve_config({"cohort": str(cohort), "select": select})
    check = check_study(config)
    subjects = {run.subject for run in found.runs}
    name = cohort.name if cohort.is_dir() else cohort.parent.name
    lines = [
        f"# Subjects found: {len(subjects)}. Runs: {len(found.runs)}.",
        "# Edit this file, then run `single check` on it, then `single run`.",
        f"cohort: {as_yaml(str(cohort))}",
        f"output: {as_yaml(f'results/{name}')}",
    ]
    if select:
        lines += [
            "",
            "# The folder holds several of each. Make sure that these are the ones you want.",
        ]
        lines += ["select:"]
        lines += [
            f"  {key}: {as_yaml(select[key])}  # of {listed(candidates[key], 20)}" for key in select
        ]
    known_trs = sorted({f"{run.tr:g} s ({run.tr_source})" for run in check.runs})
    lines += [
        "",
        f"# Seconds between volumes. Found: {listed(known_trs)}."
        if known_trs
        else "# Seconds between volumes. Unset, the JSON sidecar's, else the image header's.",
        "# tr: 2.0",
        "",
        *_region_lines(found),
        "",
        *_contrast_lines(found, config),
        "",
        "# With events and over 40 regions or so, use condition: gaussian then misses real hubs.",
        "# kernel: {type: gaussian}",
        "",
        "# motion, motion24, simple, scrubbing, compcor, ica_aroma, none, or a list of columns.",
        "# cleaning: {confounds: motion}",
        *_group_lines(config),
        "",
        "# Subjects or runs to leave out. The results list them.",
        f"# exclude: [{found.runs[-1].name}]",
    ]
    if check.problems:
        lines += ["", f"# Still to fix ({len(check.problems)} in all):"]
        lines += [
            f"# - {' '.join(problem.split())}" for problem in check.problems[:_PROBLEMS_SHOWN]
        ]
    return "\n".join(lines) + "\n"


def _cohort(path: Path) -> Path:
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


def _region_lines(found: Found) -> list[str]:
    data = found.runs[0].data.lower()
    if data.endswith(".dtseries.nii"):
        return ["# Dense CIFTI series need an atlas.", "# rois: atlas.dlabel.nii"]
    if data.endswith(".ptseries.nii") or not is_image(data):
        return [
            "# The files hold the regions' series. A table of name, x, y, z places them.",
            "# rois: regions.tsv",
        ]
    return [
        "# monti2014 (18 MNI spheres), a table of name, x, y, z, radius, or a label image.",
        "rois: monti2014",
        "# extraction: {smoothing_mm: 6}",
    ]


def _contrast_lines(found: Found, config: Config) -> list[str]:
    if not any(run.events for run in found.runs):
        return [
            "# No events were found, so there is no contrast. They may be in the raw dataset:",
            "# raw: path/to/bids",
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


def _group_lines(config: Config) -> list[str]:
    try:
        columns = two_group_columns(config)
    except InputError:
        columns = []
    if not columns:
        return []
    return [
        "",
        f"# Compare the task effect between two groups of participants: {listed(columns)}.",
        f"# test: {{groups: {as_yaml(columns[0])}}}",
    ]
