"""A study as the Snakefile sees it.

Snakemake parses the Snakefile again inside every cluster job. Only the main process reads the
study file and the cohort, and only once a rule asks; it leaves what it found in `work/`, where
jobs read it. A file there keeps its date until its content changes, which decides what reruns.
"""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from single.errors import InputError
from single_fmri.files import read_json
from single_fmri.run.dependencies import code_identity, step_settings
from single_fmri.run.folder import check_output, claim, write_if_changed
from single_fmri.run.paths import run_work_file, settings_path, work_file
from single_fmri.run.plan import Plan
from single_fmri.run.provenance import package_versions

# `single run` names the study file here, since Snakemake's reader knows only plain UTF-8.
STUDY_VARIABLE = "SINGLE_STUDY"
# The main process tells its jobs where the results go, percent-encoded to survive any shell.
_OUTPUT_VARIABLE = "SINGLE_OUTPUT"


class Session:
    """One process's view of a study: its config at once, and its plan on demand."""

    def __init__(self, config: Any, is_demo: bool, main_process: bool) -> None:
        self.config = config
        self.output = Path(config["output"])
        self.plan_file = work_file(self.output, "plan.json")
        self.is_demo = is_demo
        self.has_begun = False
        self._main_process = main_process

    def plan(self) -> Plan:
        """Check the cohort and record the plan; in a cluster job, read that record."""
        if not self._main_process:
            return Plan.from_json(read_json(self.plan_file))
        from single_fmri.run.planning import make_plan

        self.study_file()
        with _refusing():
            if self.is_demo:
                self._simulate_cohort()
            plan = make_plan(self.config)
            write_if_changed(self.plan_file, plan.to_json())
        return plan

    def _simulate_cohort(self) -> None:
        from single_fmri.simulation import demo

        cohort, record = Path(self.config["cohort"]), work_file(self.output, "demo.json")
        code = code_identity(Path(demo.__file__))
        if not (cohort.is_dir() and record.is_file() and read_json(record) == code):
            print(f"Simulating the demo cohort in {cohort}", file=sys.stderr)
            record.unlink(missing_ok=True)
            demo.write_demo_cohort(cohort)
            write_if_changed(record, code)

    def study_file(self) -> Path:
        """Return the file with the resolved config. The first call claims the output folder."""
        path = work_file(self.output, "study.json")
        if self._main_process and not self.has_begun:
            with _refusing():
                claim(self.output)
                record = {"config": self.config, "is_demo": self.is_demo}
                write_if_changed(path, record | {"versions": package_versions()})
            self.has_begun = True
        return path

    def settings_file(self, step: str) -> Path:
        path = settings_path(self.output, step)
        if self._main_process:
            self.study_file()
            with _refusing():
                write_if_changed(path, step_settings(step, self.config))
        return path

    def run_plan_file(self, plan: Plan, name: str, step: str) -> Path:
        """Return the file with what `step` must know of a run."""
        with _refusing():
            if name not in plan.runs:
                raise InputError(f"The study has no run named {name}.")
            path = run_work_file(self.output, plan.runs[name].subject, name, f"{step}_plan.json")
            if self._main_process:
                write_if_changed(path, plan.for_step(name, step))
        return path


def open_session(
    config: Mapping[str, Any],
    study_files: Sequence[Path],
    overrides: Mapping[str, Any],
    standalone: bool,
    main_process: bool,
) -> Session:
    """Open the study that the command line names or, in a module, the one in `config`."""
    with _refusing():
        if not main_process:
            output = unquote(os.environ[_OUTPUT_VARIABLE]) if standalone else config["output"]
            record = read_json(work_file(Path(output).expanduser(), "study.json"))
            return Session(record["config"], record["is_demo"], main_process)

        from single_fmri.settings.study_file import study_config

        if not standalone:
            if "cohort" not in config:
                raise InputError("As a module, single-fmri needs a `config` with a `cohort`.")
            study_files, overrides = [], config
        elif named := os.environ.pop(STUDY_VARIABLE, None):
            study_files = [Path(named), *study_files]
        session = Session(*study_config(study_files, overrides), main_process)
        check_output(session.output)
        if standalone:
            session.output.mkdir(parents=True, exist_ok=True)
            os.environ[_OUTPUT_VARIABLE] = quote(str(session.output))
        return session


@contextmanager
def _refusing() -> Iterator[None]:
    """End with the message alone: Snakemake would wrap any exception in a traceback."""
    try:
        yield
    except InputError as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(f"{error.filename or 'The study cannot start'}: {error.strerror or error}.")
