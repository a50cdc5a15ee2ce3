"""Finding the runs of a BIDS-like folder."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from single.errors import InputError
from single_fmri.cohort import file_choice
from single_fmri.cohort.bids import ARCHIVE_ENDINGS, DATA_ROLES, IDENTITY, LABEL, BidsFile, Dataset
from single_fmri.cohort.companions import Companions, with_ratings
from single_fmri.cohort.labels import Exclusions
from single_fmri.cohort.raw_dataset import raw_folder
from single_fmri.cohort.runs import Found, RunFiles, RunName
from single_fmri.cohort.units import run_value
from single_fmri.settings import Config
from single_fmri.settings.contrasts import BY_TRIAL_TYPE, RUN_ENTITIES
from single_fmri.tables.text_files import listed, unread_kind

_UNREAD_IMAGES = (".gii", ".zarr", ".brik", ".brik.gz", ".hdr", ".mgz", ".dcm")
_UNREAD_TABLES = {".parquet": "Parquet", ".feather": "Feather", ".pkl": "Pickle", ".npz": ".npz"}


def find_in_folder(config: Config, exclusions: Exclusions) -> Found:
    """Find each run's files by their names alone."""
    found, cohort = Found(), Dataset(config["cohort"])
    raw = raw_folder(config["cohort"], config["raw"], found.warnings)
    datasets = [cohort] if raw is None else [cohort, Dataset(raw)]
    files, subjects = _list_subjects(cohort, exclusions, found)
    if any(file.role in DATA_ROLES and file.suffix != "cbv" for file in files):
        files = [file for file in files if file.suffix != "cbv"]
    data = [file for file in files if file.role in DATA_ROLES]
    if not data:
        found.problems.append(_nothing_found(cohort))
        return found
    _warn_of_archives(cohort, exclusions, found)
    select = config["select"]
    n_earlier = len(found.problems)
    file_choice.check_subsets(data, select, found)
    xcp_d = "xcp" in cohort.generated_by or any(file.role in ("outliers", "qc") for file in files)
    # A run that has confounds and no data is one whose preprocessing failed.
    evidence = [f for f in files if f.role in (*DATA_ROLES, "confounds") and "sub" in f.entities]
    banned = {file.path for file in evidence if exclusions.match(file.entities)}
    evidence = file_choice.selected_runs(evidence, select)
    if xcp_d:
        evidence = _without_concatenations(evidence, found)
    data = [file for file in evidence if file.role in DATA_ROLES]
    names = _run_names([*data, *(f for f in evidence if not _covered(f, cohort))])
    left_out = {
        file.identity for file in evidence if file.path in banned and file.identity in names
    }
    found.excluded += [names.pop(identity) for identity in sorted(left_out)]
    accounted = {name.subject for name in (*found.excluded, *names.values())}
    found.excluded += [
        RunName(f"sub-{subject}", subject, "", "")
        for subject in cohort.subjects
        if subject not in accounted and exclusions.match({"sub": subject})
    ]

    data = [file for file in data if file.path not in banned]
    file_choice.check_one_task(data, select, found)
    chosen = file_choice.choose_versions(data, config, xcp_d, found) if data else []
    if len(found.problems) > n_earlier:
        return found
    found.problems += [
        f"sub-{subject}: no data file{' fits `select`' if any(select.values()) else ''} in "
        f"{cohort.folders.get(subject, cohort.root)}. Add it, or list the subject under `exclude`."
        for subject in subjects
        if subject not in accounted
    ]
    by_run = defaultdict(list)
    for file in chosen:
        by_run[file.identity].append(file)
    for identity, name in names.items():
        try:
            file = _the_one(by_run[identity], chosen, name)
            found.runs.append(_with_companions(file, name, datasets))
        except InputError as error:
            found.problems.append(f"{name.label}: {error}")
    found.runs = [with_ratings(run, config) for run in found.runs]
    if config["contrasts"] and config["contrast"]["by"] not in RUN_ENTITIES:
        _leave_out_eventless_tasks(found, bool(config["contrast"]["modulator"]))
    _check_even(found, datasets, config)
    return found


def _list_subjects(
    cohort: Dataset, exclusions: Exclusions, found: Found
) -> tuple[list[BidsFile], list[str]]:
    """Return every subject's files, and the subjects that are sound and not excluded."""
    files, subjects = [], []
    for subject in cohort.subjects:
        excluded = exclusions.match({"sub": subject})
        try:
            own = cohort.files(subject)
            for file in own:
                _check_labels(file, subject)
        except InputError as error:
            found.problems += [] if excluded else [f"sub-{subject}: {error}"]
            continue
        files += own
        subjects += [] if excluded else [subject]
    spellings = Counter(subject.casefold() for subject in subjects)
    if alike := [subject for subject in subjects if spellings[subject.casefold()] > 1]:
        found.problems.append(f"the subjects {listed(alike)} differ only in letter case.")
    return files, subjects


def _warn_of_archives(cohort: Dataset, exclusions: Exclusions, found: Found) -> None:
    unpacked = set(cohort.subjects)
    packed = [
        name
        for subject, name in cohort.archives.items()
        if subject not in unpacked and not exclusions.match({"sub": subject})
    ]
    if packed:
        found.warnings.append(
            f"{listed(packed)}: still packed, so left out. Unpack them into {cohort.root}."
        )


def _check_labels(file: BidsFile, subject: str) -> None:
    if file.role not in DATA_ROLES:
        return
    if file.entities["sub"] != subject:
        raise InputError(
            f"{file.path} lies in the folder of sub-{subject}, but its name says "
            f"sub-{file.entities['sub']}. Rename it, or list the files in a run sheet."
        )
    for key in IDENTITY:
        if key in file.entities and not re.fullmatch(LABEL, file.entities[key]):
            raise InputError(
                f"{file.path}: the label `{key}-{file.entities[key]}` may hold only letters, "
                "digits and +. Rename it, or list the files in a run sheet."
            )


def _covered(file: BidsFile, cohort: Dataset) -> bool:
    own = cohort.files(file.entities["sub"])
    return file.role in DATA_ROLES or any(f.role in DATA_ROLES and file.covers(f) for f in own)


def _without_concatenations(files: list[BidsFile], found: Found) -> list[BidsFile]:
    """XCP-D's `--combine-runs` writes the runs again, end to end, without `run` and `dir`."""
    wholes = set()
    for identity in {file.identity for file in files}:
        whole = tuple(pair for pair in identity if pair[0] not in ("run", "dir"))
        wholes |= {whole} - {identity}
    kept = [file for file in files if file.identity not in wholes]
    if len(kept) < len(files):
        found.warnings.append("XCP-D's concatenated runs are skipped; each run is used on its own.")
    return kept


def _run_names(files: list[BidsFile]) -> dict[Any, RunName]:
    """Name each acquisition. Where `run` does not tell two apart, their other entities join it."""
    acquisitions = {file.identity: file.entities for file in reversed(files)}
    slots = defaultdict(list)
    for own in acquisitions.values():
        slots[own["sub"], own.get("ses")].append(own)
    names = {}
    for identity, own in sorted(acquisitions.items()):
        peers = slots[own["sub"], own.get("ses")]
        telling = [key for key in IDENTITY[2:-1] if len({peer.get(key) for peer in peers}) > 1]
        run = "".join(own.get(key, "") for key in (*telling, "run"))
        stem = "_".join(f"{key}-{own[key]}" for key in IDENTITY if key in own)
        names[identity] = RunName(stem, own["sub"], own.get("ses", ""), run)
    return names


def _the_one(files: list[BidsFile], chosen: list[BidsFile], name: RunName) -> BidsFile:
    if not files:
        version = f" of the study's kind ({file_choice.version_of(chosen)})" if chosen else ""
        raise InputError(f"no data file{version}. Add it, or list {name.name} under `exclude`.")
    if len(files) > 1:
        raise InputError(
            f"several files could be this run's data: {listed(file.path for file in files)}. "
            "Keep one, or list the runs in a run sheet."
        )
    return files[0]


def _with_companions(data: BidsFile, name: RunName, datasets: list[Dataset]) -> RunFiles:
    beside = Companions(data, datasets)
    return RunFiles(
        **name.name_fields(),
        data=data.path,
        events=beside.events(),
        confounds=beside.confounds(),
        mask=beside.mask(),
        **beside.provenance(),
    )


def _leave_out_eventless_tasks(found: Found, may_be_rated: bool) -> None:
    """Such as the resting runs, which another of the study's contrasts compares with a task's."""
    tasks = {run.name: run_value(run, "task", {}) for run in found.runs}
    timed = {tasks[run.name] for run in found.runs if run.events or (may_be_rated and run.ratings)}
    if timed and (others := sorted(map(str, set(tasks.values()) - timed))):
        found.runs = [run for run in found.runs if tasks[run.name] in timed]
        found.warnings.append(
            f"the runs of task {listed(others)} have no events, and are not used."
        )


def _check_even(found: Found, datasets: list[Dataset], config: Config) -> None:
    """A file that most runs have and one lacks has gone missing, or is misnamed."""
    compares_runs = config["contrast"]["by"] in RUN_ENTITIES  # Such as task against rest.
    for role in ("events", "confounds", "outliers", "mask"):
        lacking = [run for run in found.runs if not getattr(run, role)]
        if len(lacking) == len(found.runs) or (role == "events" and compares_runs):
            continue
        for run in lacking:
            others = _names(file for d in datasets for file in d.applicable(run.subject, role))
            message = f"{run.label}: no {role} file matches {run.name}, though other runs have one."
            message += f" The candidates: {listed(others)}." if others else ""
            if role == "mask" or (
                role == "confounds" and config["cleaning"]["confounds"] == "none"
            ):
                found.warnings.append(message)
            else:
                found.problems.append(f"{message} Add it, or list the run under `exclude`.")
    by_type = config["contrast"]["by"] == BY_TRIAL_TYPE
    if (
        found.runs
        and by_type
        and not config["contrast"]["modulator"]
        and not any(run.events for run in found.runs)
    ):
        if all("_task-rest" in run.name.lower() for run in found.runs):
            return
        others = _names(f for d in datasets for f in d.applicable(found.runs[0].subject, "events"))
        found.warnings.append(
            "no events file matches any run, so there is no contrast to test. "
            + (f"The candidates: {listed(others)}. " if others else "")
            + "If the events are in the raw dataset, name that folder under `raw`."
        )


def _names(files: Iterable[BidsFile]) -> list[str]:
    return sorted({file.name for file in files})


def _nothing_found(cohort: Dataset) -> str:
    root = cohort.root
    patterns = ("*/sub-*", "*/*/sub-*", "derivatives/*/*/sub-*")
    inner = sorted({path.parent for pattern in patterns for path in root.glob(pattern)})
    paths = sorted([*root.glob("*"), *root.glob("sub-*/**/*")])
    if packed := [path.name for path in paths if path.name.lower().endswith(ARCHIVE_ENDINGS)]:
        unpacked = f" Or point `cohort` at one of: {listed(inner)}." if inner else ""
        return (
            f"{root}: the data are packed ({listed(packed, 4)}). Unpack them, and point `cohort` "
            f"at the folder that then holds the sub-* folders.{unpacked}"
        )
    if inner and not cohort.subjects:
        return f"{root} has no sub-* folder or file. Point `cohort` at one of: {listed(inner)}."
    if images := [path.name for path in paths if path.name.lower().endswith(_UNREAD_IMAGES)]:
        return f"{root}: images must be NIfTI or CIFTI, unlike {listed(images, 4)}. Convert them."
    endings = {path.suffix.lower() for path in paths}
    if kinds := [kind for ending, kind in _UNREAD_TABLES.items() if ending in endings]:
        return f"{root}: {unread_kind(kinds[0])}"
    if any(re.search("_desc-(hmc|coreg)_(boldref|xfm)", path.name) for path in paths):
        return (
            f"{root}: fMRIPrep has written its transforms, but no preprocessed images, as it does "
            "with `--level minimal` or `resampling`. Run it again with `--level full`."
        )
    if cohort.folders:
        paths = [path for path in paths if path.parent != root]
    seen = [path.name for path in paths if path.is_file()]
    return (
        f"{root}: no file is named like sub-01_task-x_bold.nii.gz or sub-01_task-x_timeseries.tsv"
        + (f" (it holds {listed(seen, 4)})" if seen else "")
        + ". Rename the files, or point `cohort` at a run sheet: a table with the columns "
        "`subject` and `bold` or `timeseries`."
    )
