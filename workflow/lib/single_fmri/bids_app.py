"""`single-fmri INPUT OUTPUT participant|group`: `single init` and `single run`, as a BIDS App."""

import argparse
import json
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from single import __version__
from single.errors import InputError
from single_fmri.cli import explained, run_study
from single_fmri.cohort.labels import same_label

_STUDY_FILE = "study.yaml"
_MEGABYTES = {"M": 1, "G": 1000, "T": 1_000_000}
_LEAST_MB = 500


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
    parser.add_argument(
        "--nprocs", "--n_cpus", "--n-cpus", "--nthreads", help="cores to use; default: all"
    )
    parser.add_argument(
        "--mem", "--mem_mb", "--mem-mb", help="memory for all jobs, in MB or like 16G; default: all"
    )
    parser.add_argument(
        "--mem_gb", "--mem-gb", dest="mem", type="{}G".format, help="the same, in GB"
    )
    parser.add_argument(
        "-v", "--verbose", action="count", help="show Snakemake's log, not progress by stage"
    )
    parser.add_argument(
        "--skip_bids_validator",
        "--skip-bids-validator",
        "--skip_bids_validation",
        "--skip-bids-validation",
        "--notrack",
        action="store_true",
        help="accepted, and without effect: no validator is run, and nothing is tracked",
    )
    parser.add_argument("-w", "--work-dir", "--work_dir", help=argparse.SUPPRESS)
    return parser


def _run(arguments: argparse.Namespace, flags: list[str]) -> int:
    from single_fmri.run.session import SHARING_VARIABLE, SUBJECTS_VARIABLE
    from single_fmri.settings.study_file import study_config
    from single_fmri.study.on_disk import find_runs

    flags = [*_snakemake_flags(arguments), *flags]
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
        if subjects:
            flags, os.environ[SHARING_VARIABLE] = [*flags, "--nolock"], "yes"
    return run_study(str(study), [*targets, *flags, "--config", *overrides])


def _snakemake_flags(arguments: argparse.Namespace) -> list[str]:
    flags = ["--full-log"] * bool(arguments.verbose)
    flags += ["--cores", arguments.nprocs] if arguments.nprocs else []
    if arguments.work_dir is not None:
        if not arguments.work_dir.isdigit():
            raise InputError(
                "-w is not used: working files lie in OUTPUT/work. Leave the flag out."
            )
        flags += ["--latency-wait", arguments.work_dir]  # Snakemake's own -w, in seconds.
    if arguments.mem is not None:
        size = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([MGT])i?B?)?", arguments.mem, re.IGNORECASE)
        megabytes = size and round(float(size[1]) * _MEGABYTES[(size[2] or "M").upper()])
        if not megabytes or megabytes < _LEAST_MB:
            raise InputError(
                f"--mem {arguments.mem}: give {_LEAST_MB} MB or more, as in 8000 or 8G."
            )
        flags += [f"--resources=mem_mb={megabytes}"]
    return flags


def _study(arguments: argparse.Namespace) -> tuple[Path, dict[str, object]]:
    """Return the study file, drafting it if need be, and the settings that the call overrides."""
    from single_fmri.files import write_text
    from single_fmri.run.folder import check_output
    from single_fmri.run.locks import turn_to
    from single_fmri.study.init import cohort_of, study_template

    cohort, output = cohort_of(arguments.input.absolute()), arguments.output.resolve()
    if output == cohort.resolve():
        raise InputError(f"{output} is the input. Results need a folder of their own.")
    study = arguments.config_file or output / _STUDY_FILE
    if arguments.config_file is None and not study.exists():
        check_output(output)
        draft = study_template(cohort, output)
        with turn_to(output, "write"):
            if not study.exists():  # Another call of a job array may have been quicker.
                write_text(study, draft)
                print(
                    f"Wrote {study}. To change a setting, edit it and call again.", file=sys.stderr
                )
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
