"""Checking a cohort and making its plans. Only the workflow's main process does this."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from single.errors import InputError
from single_fmri.cohort.units import Unit
from single_fmri.files import read_json
from single_fmri.inputs.limits import network_count
from single_fmri.inputs.regions import DEFAULT_ROIS, region_files
from single_fmri.model import Model, grid_cells
from single_fmri.run.checksums import fingerprint
from single_fmri.run.paths import DESCRIPTION_FILE, run_plan_path
from single_fmri.run.plan import Plan, Planned
from single_fmri.run.resources import Size, dealt
from single_fmri.settings import Config
from single_fmri.settings.contrasts import pools_runs
from single_fmri.steps.time.aligned import draws_of
from single_fmri.study.checked import Study
from single_fmri.study.inspection import Inspected
from single_fmri.study.on_disk import check_study
from single_fmri.study.printing import settled, way_forward
from single_fmri.tables.text_files import counted

_MOST_JOBS = 100
# Extraction does not read these, so a change in them need not repeat it.
_NOT_FOR_EXTRACTION: dict[str, Any] = {
    "events": (),
    "confounds": None,
    "tr": 0,
    "tr_source": "",
    "start_time": 0,
    "band_hz": None,
    "denoised_by": None,
    "ratings": (),
    "motion": None,
    "handling": {},
}


def passed_check(config: Config) -> Study:
    """Return the check, or raise with every problem that `single check` would list."""
    check = check_study(config)
    if check.problems:
        count = counted(len(check.problems), "problem")
        lines = (f"  - {problem}" for problem in check.problems)
        raise InputError(
            "\n".join(
                [f"{count} to fix before the study can run:", *lines, way_forward(check)]
            ).rstrip()
        )
    left_out = [f"Excluded {record['name']}: {record['reason']}" for record in check.excluded]
    chosen = ["\n  - ".join([f"{title}:", *lines]) for title, lines in settled(check).items()]
    for line in [*chosen, *left_out, *check.course.notes, *check.warnings, *check.advice]:
        print(line, file=sys.stderr)
    return check


def make_plan(check: Study, config: Config) -> Plan:
    by_name, parts = {run.name: run for run in check.runs}, check.contrasts
    count = sum(len(part.units) for part in parts.values()) or len(by_name)

    def size(names: Iterable[str], pooled: bool = False) -> Size:
        runs = [by_name[name] for name in names]
        volumes, first = sum(run.n_volumes for run in runs), runs[0]
        has_contrast = pooled or bool(first.events or first.ratings)
        networks = network_count(volumes, Model.of(config, has_contrast), config)
        return Size(volumes, networks, first.n_rois, first.n_voxels, len(grid_cells(config)), count)

    units = {}
    for contrast, part in parts.items():
        for unit in part.units:
            own = size(unit.runs, any(map(pools_runs, unit.runs.values())))
            units[unit.name] = Planned(unit.name, unit.subject, own, contrast, list(unit.runs))
    sheet = config["cohort"] if Path(config["cohort"]).is_file() else None
    followed = [each.run.name for each in check.course.inspected]
    read = [*check.fitted, *check.course.inspected]
    cohort = size(followed or by_name)._replace(runs=len(followed))
    about_runs = {text for each in read for text in each.notes}
    return Plan(
        units=units,
        runs={run.name: Planned(run.name, run.subject, size([run.name])) for run in check.runs},
        simulated=_is_simulated(Path(config["cohort"])),
        has_contrast=check.has_contrast,
        excluded={name: list(part.excluded) for name, part in parts.items()},
        warnings={
            name: [text for text in part.warnings if text.partition(": ")[2] not in about_runs]
            for name, part in parts.items()
        },
        groups=dict(check.groups),
        related=dict(check.related),
        covariates=check.covariates,
        systems=dict(check.systems),
        participant_files=_fingerprints([*check.participant_files, sheet]),
        course_runs=followed,
        course_notes=check.course.notes,
        **planned_course(cohort, check.course.moments, check.course.n_people, config),
    )


def planned_course(cohort: Size, moments: int, people: int, config: Config) -> dict[str, Any]:
    """Return the `course` and `course_jobs` of a plan. `cohort` has the volumes of all its runs."""
    if not moments:
        return {}
    draws = draws_of(config)
    size = cohort._replace(networks=moments, cells=len(draws))
    early, halves = draws.early, range(draws.shifts, len(draws))
    everybody = range(people * config["course"]["across_people"])
    jobs = {
        "early": [
            *dealt(early, "shift_course", size, _MOST_JOBS),
            *dealt(halves, "shift_course", size, _MOST_JOBS),
        ],
        # Most studies need none of these, and every job takes its time to start.
        "late": dealt(draws.late, "shift_course", size, _MOST_JOBS // 4),
        "people": dealt(everybody, "share_course", size, _MOST_JOBS),
    }
    return {"course": size, "course_jobs": jobs}


def run_plans(check: Study, config: Config) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Yield what is read to extract and to clean, and the file in which a job looks for it."""
    regions, runs = [fingerprint(file) for file in region_files(config)], {}
    # The built-in table goes by content alone, so that moving the install reruns nothing.
    own_regions = {} if config["rois"] == DEFAULT_ROIS else _fingerprints(region_files(config))
    for run in check.runs:
        runs[run.name] = run
        extract = {
            "run": vars(run) | _NOT_FOR_EXTRACTION,
            "regions": regions,
            "files": _fingerprints([run.data, run.mask, run.outliers]) | own_regions,
        }
        yield run_plan_path(config["output"], run.subject, run.name, "extract"), extract

    def cleaning(step: str, unit: Unit, read: list[Inspected]) -> tuple[Path, dict[str, Any]]:
        own = [runs[name] for name in unit.runs]
        files = [
            f for r in own for f in (*r.events, r.confounds, r.outliers, _sidecar(r.confounds))
        ]
        files += [run.motion for run in own]
        files += [file for run in own for source in run.ratings for file in source]
        return run_plan_path(config["output"], unit.subject, unit.name, step), {
            "unit": vars(unit),
            "runs": list(map(vars, own)),
            "warnings": [each.notes for each in read],
            "files": _fingerprints(files),
        }

    for part in check.contrasts.values():
        for unit in part.units:
            yield cleaning("clean", unit, [part.inspected[name] for name in unit.runs])
    for each in check.course.inspected:
        unit = Unit(**each.run.name_fields(), runs={each.run.name: each.contrast})
        yield cleaning("course", unit, [each])


def _fingerprints(files: Iterable[str | None]) -> dict[str, str]:
    return {file: fingerprint(file) for file in files if file}


def _sidecar(confounds: str | None) -> str | None:
    """Return the file that says which CompCor columns to use, if there is one."""
    if confounds is None:
        return None
    sidecar = Path(confounds.removesuffix(".gz")).with_suffix(".json")
    return str(sidecar) if sidecar.is_file() else None


def _is_simulated(cohort: Path) -> bool:
    try:
        return read_json(cohort / DESCRIPTION_FILE)["Simulated"] is True
    except (OSError, ValueError, LookupError, TypeError):
        return False
