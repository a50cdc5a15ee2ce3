"""`single-fmri INPUT OUTPUT participant|group`: `single init` and `single run`, as a BIDS App."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from single import __version__
from single.errors import InputError
from single_fmri.cli import explained, run_study
from single_fmri.cohort.labels import same_label

_STUDY_FILE = "study.yaml"


def main(argv: Sequence[str] | None = None) -> int:
    arguments, flags = _parser().parse_known_args(argv)
    return explained(lambda: _run(arguments, flags))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="single-fmri",
        description="Find the brain regions that become network hubs during a task.",
        epilog="Further flags go to Snakemake, as with `single run`.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"single-fmri {__version__}")
    parser.add_argument("input", type=Path, help="an fMRIPrep, XCP-D or BIDS-like folder")
    parser.add_argument("output", type=Path, help="the folder for results")
    parser.add_argument(
        "level",
        choices=["participant", "group"],
        help="participant fits each subject; group fits those not yet fitted, tests and reports",
    )
    parser.add_argument(
        "--participant-label",
        "--participant_label",
        nargs="+",
        metavar="LABEL",
        help="default: all",
    )
    parser.add_argument(
        "--config-file",
        type=Path,
        help=f"a study file; default: OUTPUT/{_STUDY_FILE}, made if absent",
    )
    parser.add_argument("--nprocs", "--n_cpus", "--n-cpus", help="cores to use; default: all")
    return parser


def _run(arguments: argparse.Namespace, flags: list[str]) -> int:
    from single_fmri.check.study import find_runs
    from single_fmri.run.session import SUBJECTS_VARIABLE
    from single_fmri.settings.study_file import study_config

    study, settings = _study(arguments)
    config, _ = study_config([study], settings)
    subjects = []
    if arguments.participant_label:
        present = sorted({run.subject for run in find_runs(config).runs})
        subjects = [_subject(label, present) for label in arguments.participant_label]
        if arguments.level == "group":
            others = [f"sub-{subject}" for subject in present if subject not in subjects]
            settings["exclude"] = [*config["exclude"], *others]
    overrides = [f"{key}={json.dumps(value)}" for key, value in settings.items()]
    targets = []
    if arguments.level == "participant":
        targets, os.environ[SUBJECTS_VARIABLE] = ["participants"], " ".join(subjects)
    cores = ["--cores", arguments.nprocs] if arguments.nprocs else []
    return run_study(str(study), [*targets, *cores, *flags, "--config", *overrides])


def _study(arguments: argparse.Namespace) -> tuple[Path, dict[str, object]]:
    """Return the study file, drafting it if need be, and the settings that the call overrides."""
    from single_fmri.check.template import cohort_of, study_template
    from single_fmri.files import write_text
    from single_fmri.run.folder import check_output

    cohort, output = cohort_of(arguments.input.absolute()), arguments.output.resolve()
    if output == cohort.resolve():
        raise InputError(f"{output} is the input. Results need a folder of their own.")
    study = arguments.config_file or output / _STUDY_FILE
    if arguments.config_file is None and not study.exists():
        check_output(output)
        write_text(study, study_template(cohort, output))
        print(f"Wrote {study}. To change a setting, edit it and call again.", file=sys.stderr)
    return study, {"cohort": str(cohort), "output": str(output)}


def _subject(label: str, present: Sequence[str]) -> str:
    exact = [subject for subject in present if subject == label.removeprefix("sub-")]
    alike = exact or [subject for subject in present if same_label(subject, label, "sub")]
    if len(alike) != 1:
        known = ", ".join(present[:20]) or "none"
        raise InputError(
            f"--participant-label {label} names no one subject. The subjects: {known}."
        )
    return alike[0]
