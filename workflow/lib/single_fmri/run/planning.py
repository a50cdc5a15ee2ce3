"""Checking a cohort and making its plans. Only the workflow's main process does this."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from single.errors import InputError
from single.shifts import Draws
from single_fmri.files import read_json
from single_fmri.inputs.limits import network_count
from single_fmri.inputs.regions import DEFAULT_ROIS, region_files
from single_fmri.model import Model, grid_cells
from single_fmri.run.checksums import fingerprint
from single_fmri.run.paths import DESCRIPTION_FILE, run_plan_path
from single_fmri.run.plan import Plan, PlannedRun
from single_fmri.run.resources import Size
from single_fmri.settings import Config
from single_fmri.settings.contrasts import pools_runs
from single_fmri.settings.course import shift_count
from single_fmri.study.checked import Study
from single_fmri.study.on_disk import check_study
from single_fmri.tables.text_files import counted

# Extraction does not read these, so a change in them need not repeat it.
_NOT_FOR_EXTRACTION = {
    "events": (),
    "confounds": None,
    "tr": 0,
    "tr_source": "",
    "start_time": 0,
    "band_hz": None,
    "denoised_by": None,
}


def passed_check(config: Config) -> Study:
    """Return the check, or raise with every problem that `single check` would list."""
    check = check_study(config)
    if check.problems:
        count = counted(len(check.problems), "problem")
        lines = (f"  - {problem}" for problem in check.problems)
        raise InputError(
            "\n".join(
                [f"{count} to fix before the study can run:", *lines, check.way_forward()]
            ).rstrip()
        )
    left_out = [f"Excluded {record['name']}: {record['reason']}" for record in check.excluded]
    settled = [f"  - {line}" for line in check.choice_lines]
    heading = [f"{check.choices_title}:"] if settled else []
    for line in [*heading, *settled, *left_out, *check.warnings, *check.advice]:
        print(line, file=sys.stderr)
    return check


def make_plan(check: Study, config: Config) -> Plan:
    by_name = {run.name: run for run in check.runs}
    units = [(name, unit) for name, part in check.parts.items() for unit in part.units]

    def size(names: Iterable[str], pooled: bool = False) -> Size:
        runs = [by_name[name] for name in names]
        volumes, first = sum(run.n_volumes for run in runs), runs[0]
        networks = network_count(volumes, Model.of(config, pooled or bool(first.events)), config)
        cells = len(grid_cells(config))
        return Size(volumes, networks, first.n_rois, first.n_voxels, cells, len(units))

    runs = {}
    for contrast, unit in units:
        pooled = any(map(pools_runs, unit.runs.values()))
        runs[unit.name] = PlannedRun(
            unit.name, unit.subject, size(unit.runs, pooled), contrast, list(unit.runs)
        )
    sheet = config["cohort"] if Path(config["cohort"]).is_file() else None
    return Plan(
        runs=runs,
        scans={run.name: PlannedRun(run.name, run.subject, size([run.name])) for run in check.runs},
        simulated=_is_simulated(Path(config["cohort"])),
        has_contrast=check.has_contrast,
        excluded={name: part.excluded for name, part in check.parts.items()},
        warnings={name: _cohort_warnings(part) for name, part in check.parts.items()},
        groups=check.groups,
        related=check.related,
        covariates=check.covariates,
        systems=check.systems,
        participant_files=_fingerprints([*sorted(check.participant_files), sheet]),
        course=course_size(size(by_name), check.course_moments, len(by_name), config),
    )


def course_size(cohort: Size, moments: int, scans: int, config: Config) -> Size | None:
    """`cohort` has the volumes of all `scans`."""
    fits = len(Draws(shift_count(config["test"])))
    return cohort._replace(networks=moments, cells=fits, runs=scans) if moments else None


def _cohort_warnings(check: Study) -> list[str]:
    about_runs = {text for each in check.inspected.values() for text in each.notes}
    return [text for text in check.warnings if text.partition(": ")[2] not in about_runs]


def run_plans(check: Study, config: Config) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Yield what `extract` and `clean` read of each run, and the file in which they look for it."""
    regions = [fingerprint(file) for file in region_files(config)]
    # The built-in table goes by content alone, so that moving the install reruns nothing.
    own_regions = {} if config["rois"] == DEFAULT_ROIS else _fingerprints(region_files(config))
    for run in check.runs:
        extract = {
            "run": vars(run) | _NOT_FOR_EXTRACTION,
            "regions": regions,
            "files": _fingerprints([run.data, run.mask, run.outliers]) | own_regions,
        }
        yield run_plan_path(config["output"], run.subject, run.name, "extract"), extract
    for part in check.parts.values():
        runs = {run.name: run for run in part.runs}
        for unit in part.units:
            own = [runs[name] for name in unit.runs]
            files = [
                f for r in own for f in (*r.events, r.confounds, r.outliers, _sidecar(r.confounds))
            ]
            clean = {
                "unit": vars(unit),
                "runs": list(map(vars, own)),
                "warnings": [part.inspected[name].notes for name in unit.runs],
                "systems": part.systems,
                "files": _fingerprints(files),
            }
            yield run_plan_path(config["output"], unit.subject, unit.name, "clean"), clean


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
