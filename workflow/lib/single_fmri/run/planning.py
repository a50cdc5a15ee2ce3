"""Checking a cohort and making its plan. Only the workflow's main process does this."""

import sys
from pathlib import Path

from single.errors import InputError
from single_fmri.check.study import check_study
from single_fmri.cohort.participants import participants_file, read_groups
from single_fmri.files import read_json
from single_fmri.inputs.regions import DEFAULT_ROIS, region_files
from single_fmri.run.paths import DESCRIPTION_FILE
from single_fmri.run.plan import Plan
from single_fmri.run.provenance import stamp
from single_fmri.settings import Config
from single_fmri.steps.outline import grid_cells


def make_plan(config: Config) -> Plan:
    """Return the plan, or raise with every problem that `single check` would list."""
    check = check_study(config)
    if check.problems:
        count = f"{len(check.problems)} problem" + "s" * (len(check.problems) > 1)
        lines = (f"  - {problem}" for problem in check.problems)
        raise InputError("\n".join([f"{count} to fix before the study can run:", *lines]))
    left_out = [f"Excluded {record['name']}: {record['reason']}" for record in check.excluded]
    for line in [*left_out, *check.warnings, *check.advice]:
        print(line, file=sys.stderr)
    run_warnings = {run.name: list(check.summaries[run.name].warnings) for run in check.runs}
    about_runs = {text for texts in run_warnings.values() for text in texts}
    column = config["test"]["groups"]
    participants = participants_file(config) if column else None
    sheet = config["cohort"] if Path(config["cohort"]).is_file() else None
    return Plan(
        runs={run.name: run for run in check.runs},
        excluded=check.excluded,
        warnings=[text for text in check.warnings if text.partition(": ")[2] not in about_runs],
        run_warnings=run_warnings,
        groups=read_groups(config, column) if column else {},
        # The built-in table goes by content alone, so that moving the install reruns nothing.
        region_files=[] if config["rois"] == DEFAULT_ROIS else region_files(config),
        regions_stamp=[stamp(file) for file in region_files(config)],
        participant_files=sorted(filter(None, {participants, sheet})),
        n_cells=len(grid_cells(config)),
        simulated=_is_simulated(Path(config["cohort"])),
    )


def _is_simulated(cohort: Path) -> bool:
    try:
        return read_json(cohort / DESCRIPTION_FILE)["Simulated"] is True
    except (OSError, ValueError, LookupError, TypeError):
        return False
