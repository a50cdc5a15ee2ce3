"""A study as the Snakefile sees it.

Snakemake parses the Snakefile again inside every cluster job. Only the main process reads the
study file and the cohort, and only once a rule asks; it leaves what it found in `work/`, where
jobs read it.
"""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote

from single.errors import InputError
from single_fmri.files import read_json, read_record, write_json
from single_fmri.model import grid_cells
from single_fmri.run import paths
from single_fmri.run.adapter import Invocation
from single_fmri.run.dependencies import software_digest
from single_fmri.run.folder import check_output, write_bids_ignore, write_if_changed
from single_fmri.run.locks import claim, claim_subjects, turn_to
from single_fmri.run.plan import Plan, Planned
from single_fmri.run.provenance import description, package_versions
from single_fmri.run.receipts import Work, made_with
from single_fmri.run.resources import Size
from single_fmri.settings import Config, SettleSettings
from single_fmri.settings.choices import choice_line, set_value, value_of
from single_fmri.settings.contrasts import has_modulator

if TYPE_CHECKING:
    from single_fmri.study.checked import Study

# `single run` names the study file here, since Snakemake's reader knows only plain UTF-8.
STUDY_VARIABLE = "SINGLE_STUDY"
SUBJECTS_VARIABLE = "SINGLE_SUBJECTS"
# Set by a call that locks only its own subjects, so that others may run beside it.
SHARING_VARIABLE = "SINGLE_SHARES_OUTPUT"
# The main process tells its jobs where the results go, percent-encoded to survive any shell.
_OUTPUT_VARIABLE = "SINGLE_OUTPUT"
# The check knows all that the other choices of the preset depend on.
_SETTLED_BY_SPECTRUM = ("cleaning.high_pass_hz", "kernel.h", "grid.lambda1")


class Session:
    """One process's view of a study: its config at once, and its plan on demand."""

    def __init__(self, config: Config, is_demo: bool, invocation: Invocation) -> None:
        self.config = config
        self.output = Path(config["output"])
        self.is_demo = is_demo
        self.has_begun = False
        self._invocation = invocation
        # Other calls may fit other subjects in the same folder meanwhile.
        self.own_subjects = _named_subjects() if os.environ.get(SHARING_VARIABLE) else []
        # The choices under `test` need no series, so a new test settles nothing again.
        self.to_settle: dict[str, Any] = {
            **{key: self.setting(key) for key in SettleSettings.__annotations__},
            "choices": [each for each in config["choices"] if not each["key"].startswith("test.")],
        }

    def setting(self, key: str) -> Any:
        """Return a section as a step gets it. How jobs are run is no step's concern."""
        if key == "grid":
            return {name: each for name, each in self.config["grid"].items() if name != "jobs"}
        return value_of(self.config, key)

    def forecast(self) -> None:
        """Check the cohort now if that may settle a key: the rules follow from the config."""
        may_be_alone = self.config["course"]["align"] and not self.is_demo
        is_open = self.config["choices"] or may_be_alone or has_modulator(self.config)
        if is_open and self._check is not None:
            self.config = self._check.config
            kept = {each["key"] for each in self.config["choices"]}
            self.to_settle["choices"] = [x for x in self.to_settle["choices"] if x["key"] in kept]
            if self.is_forecast:
                self.take_settled_choices()

    @cached_property
    def is_forecast(self) -> bool:
        """Whether only the extracted series can tell the choices, as with images."""
        return bool(self.config["choices"] and self._check and self._check.is_forecast)

    def take_settled_choices(self) -> None:
        """Take what the rule `settle` last wrote, if that was for these settings and design."""
        with refusing():
            if not (self._check and made_with(self.output, "settle", self.to_settle)):
                return
        settled = {each["key"]: each for each in read_json(paths.choices_path(self.output))}
        config = deepcopy(self._check.config)
        pairs = [(each, settled.get(each["key"], each)) for each in config["choices"]]
        by_spectrum = [pair for pair in pairs if pair[0]["key"] in _SETTLED_BY_SPECTRUM]
        if any(old["value"] != new["value"] for old, new in pairs if (old, new) not in by_spectrum):
            self.config = config  # The cohort's design has changed since.
            return
        if moved := [new for _, new in by_spectrum if new not in self.config["choices"]]:
            title = f"Settled by `preset: {config['preset']}`, from the extracted series:"
            print(title, *map(choice_line, moved), sep="\n  - ", file=sys.stderr)
        for choice, new in by_spectrum:
            set_value(config, new["key"], new["value"])
            choice.update(new)
        self.config = config

    def begin(self) -> None:
        """Claim the output folder, and share out the machine."""
        with refusing():
            self._claim()
        with refusing(), turn_to(self.output, "write"):
            if self._invocation.runs_jobs:
                write_bids_ignore(self.output)
        self._invocation.share_resources()
        self.has_begun = True

    def compile_in_turn(self, warm_ups: Iterable[Work]) -> None:
        """Do this work here, since Snakemake cannot share a job with the folder's other calls."""
        from single_fmri.steps.time.warm_up import compile_fits

        with refusing(), turn_to(self.output, "compile"):
            for work in warm_ups:
                if not work.is_fresh():
                    work.perform(compile_fits)

    def record_config(self) -> None:
        record = {"config": self.config, "is_demo": self.is_demo, "to_settle": self.to_settle}
        with refusing(), turn_to(self.output, "write"):
            path = paths.study_path(self.output)
            write_if_changed(path, record | {"versions": package_versions()})

    @cached_property
    def plan(self) -> Plan:
        """Check the cohort and record the plans; in a cluster job, read that record."""
        if not self._invocation.is_main_process:
            return Plan.from_json(read_json(paths.plan_path(self.output)))
        from single_fmri.run.planning import make_plan, run_plans

        with refusing():
            check = self._check  # Its config, so that the plan is the same once `settle` has run.
            plan = self._outline_demo() if check is None else make_plan(check, check.config)
            planned = [] if check is None else list(run_plans(check, check.config))
        with refusing(), turn_to(self.output, "write"):
            for path, content in [*planned, (paths.plan_path(self.output), plan.to_json())]:
                write_if_changed(path, content)
        return plan

    def planned(self, name: str) -> Planned:
        """Return the unit of this name, or else the run."""
        if not (found := self.plan.units.get(name) or self.plan.runs.get(name)):
            sys.exit(f"The study has no run named {name}.")
        return found

    def chosen(self, planned: Mapping[str, Planned]) -> list[Planned]:
        """Return those of the subjects that `--participant-label` names, or else all."""
        subjects = _named_subjects()
        return [each for each in planned.values() if not subjects or each.subject in subjects]

    def describe_unless_described(self) -> None:
        """Make the folder a BIDS dataset before the rule `describe` has all that it needs."""
        path, simulated = self.output / paths.DESCRIPTION_FILE, self.plan.simulated
        with refusing(), turn_to(self.output, "write"):
            if self._invocation.runs_jobs and not path.exists():
                write_json(path, description(self.config, simulated, package_versions()))

    def _claim(self) -> None:
        if self.own_subjects:
            claim_subjects(self.output, self.own_subjects, self.config)
        else:
            claim(self.output)

    def movie_units(self) -> Iterator[Planned]:
        for wanted in self.config["report"]["movies"] if self.plan.units else ():
            runs = [
                run
                for run in self.plan.units.values()
                if wanted in (run.name, run.subject, f"sub-{run.subject}", *run.runs)
            ]
            if not runs:
                sys.exit(
                    f"`report.movies` lists {wanted}, which is not among the subjects and runs "
                    f"that are analysed. A run is named like {next(iter(self.plan.units))}."
                )
            yield from runs

    @cached_property
    def _check(self) -> "Study | None":
        """The one check of the cohort; None in a dry run of a demo that has no cohort yet."""
        from single_fmri.run.planning import passed_check

        self._claim()
        if self.is_demo and not self._has_demo_cohort():
            return None
        return passed_check(self.config)

    def _has_demo_cohort(self) -> bool:
        """Simulate the cohort if it is missing or out of date, but never in a dry run."""
        from single_fmri.simulation import demo

        cohort, record = Path(self.config["cohort"]), paths.work_file(self.output, "demo.json")
        code = {"software": software_digest(Path(demo.__file__))}
        if cohort.is_dir() and read_record(record) == code:
            return True
        if self._invocation.is_dry_run:
            return False
        print(f"Simulating the demo cohort in {cohort}", file=sys.stderr)
        record.unlink(missing_ok=True)
        demo.write_demo_cohort(cohort)
        write_if_changed(record, code)
        return True

    def _outline_demo(self) -> Plan:
        """Plan the demo's runs from its design. A real run replaces these plans."""
        from single_fmri.run.planning import planned_course
        from single_fmri.simulation import demo

        print("The demo's cohort is yet to be simulated, so every run counts.", file=sys.stderr)
        names, cells = demo.run_names(), len(grid_cells(self.config))
        size = Size(demo.VOLUMES, demo.VOLUMES, demo.REGIONS, demo.VOXELS, cells, len(names))
        for subject, name in names.items():
            for step in ("extract", "clean", "course"):
                write_if_changed(paths.run_plan_path(self.output, subject, name, step), {})
        runs = {name: Planned(name, subject, size, "", [name]) for subject, name in names.items()}
        moments = demo.MOMENTS if self.config["course"]["align"] else 0
        cohort = size._replace(volumes=size.volumes * len(names))
        course = planned_course(cohort, moments, len(names), self.config)
        return Plan(runs, runs, simulated=True, course_runs=list(runs), **course)


def _named_subjects() -> list[str]:
    return os.environ.get(SUBJECTS_VARIABLE, "").split()


def open_session(module_config: Mapping[str, Any], invocation: Invocation) -> Session:
    """Open the study that the command line names or, in a module, the one in `module_config`."""
    standalone = invocation.is_standalone
    with refusing():
        if not invocation.is_main_process:
            output = (
                unquote(os.environ[_OUTPUT_VARIABLE]) if standalone else module_config["output"]
            )
            record = read_json(paths.study_path(Path(output).expanduser()))
            session = Session(record["config"], record["is_demo"], invocation)
            session.to_settle = record["to_settle"]
            return session

        from single_fmri.settings.study_file import study_config

        files, overrides = invocation.study_files, invocation.overrides
        if not standalone:
            if "cohort" not in module_config:
                raise InputError("As a module, single-fmri needs a `config` with a `cohort`.")
            files, overrides = [], module_config
        elif named := os.environ.pop(STUDY_VARIABLE, None):
            files = [Path(named), *files]
        session = Session(*study_config(files, overrides), invocation)
        check_output(session.output)
        if standalone:
            session.output.mkdir(parents=True, exist_ok=True)
            os.environ[_OUTPUT_VARIABLE] = quote(str(session.output))
        session.forecast()
        return session


@contextmanager
def refusing() -> Iterator[None]:
    """End with the message alone: Snakemake would wrap any exception in a traceback."""
    try:
        yield
    except InputError as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(f"{error.filename or 'The study cannot start'}: {error.strerror or error}.")
