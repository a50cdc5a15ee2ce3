"""The `single` command."""

import argparse
import atexit
import gc
import io
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from single import __version__
from single.errors import InputError
from single_fmri.bundle import bundle_root

_PASSED_ON = (
    "Further flags go to Snakemake, such as --cores 8, --dry-run or --profile slurm. "
    "Without --cores or --profile, all cores are used."
)


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    given = list(sys.argv[1:] if argv is None else argv)
    arguments, flags = parser.parse_known_args(given)
    if flags and arguments.command not in ("run", "demo"):
        parser.error(f"unrecognized arguments: {' '.join(flags)}")
    if arguments.command == "run" and given[1] != arguments.study:
        parser.error("name the study file first: single run study.yaml --cores 8")
    if arguments.command == "init":
        return explained(lambda: _init(arguments.folder, Path(arguments.study)))
    if arguments.command == "check":
        return explained(lambda: _check(Path(arguments.study), arguments.all))
    flags += ["--full-log"] if arguments.full_log else []
    return explained(lambda: run_study(getattr(arguments, "study", None), flags))


def explained(command: Callable[[], int]) -> int:
    """Return the command's exit status, with a message in place of any traceback for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # Older clusters have no UTF-8 locale.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return command()
    except InputError as error:
        print(error, file=sys.stderr)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(f"{error.filename}: {error.strerror}.", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="single", description="Find the brain regions that become network hubs during a task."
    )
    parser.add_argument("--version", action="version", version=f"single-fmri {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, summary: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=summary, description=summary, epilog=epilog, allow_abbrev=False
        )

    init = add("init", "look at a dataset and write a commented study file")
    init.add_argument("folder", help="a BIDS-like folder or a run sheet")
    init.add_argument("study", nargs="?", default="study.yaml", help="default: study.yaml")
    check = add("check", "show how the runs will be read, and list every problem")
    check.add_argument("study", help="the study file")
    check.add_argument("--all", action="store_true", help="list every run, and not a summary")
    run = add("run", "run a study", _PASSED_ON)
    run.add_argument("study", help="the study file")
    for command in (run, add("demo", "simulate a cohort and run it, in results/demo", _PASSED_ON)):
        command.add_argument(
            "-v",
            "--full-log",
            action="store_true",
            help="show Snakemake's log, not progress by stage",
        )
    return parser


def _init(folder: str, study: Path) -> int:
    from single_fmri.files import write_text
    from single_fmri.study.init import study_template

    if study.exists():
        raise InputError(f"{study} exists already. Name another file: single init FOLDER FILE")
    write_text(study, study_template(folder))
    print(f"Wrote {study}. Read it, then run: single check {study}")
    return 0


def _check(study: Path, every_run: bool) -> int:
    from single_fmri.run.folder import check_output
    from single_fmri.settings.study_file import study_config
    from single_fmri.study.on_disk import check_study
    from single_fmri.study.printing import render

    config, _ = study_config([study], {})
    check = check_study(config)
    try:
        check_output(Path(config["output"]))
    except InputError as error:
        check = replace(check, problems=[*check.problems, str(error)])
    print(render(check, every_run), flush=True)
    return 1 if check.problems else 0


def run_study(study: str | None, flags: list[str]) -> int:
    """Run a study file, or else the demo."""
    # Importing and planning make many objects, and little garbage to look for, then or at exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    with _scontrol_hidden():
        from snakemake.cli import get_argument_parser
        from snakemake.cli import main as snakemake
    from single_fmri.run import progress
    from single_fmri.run.session import STUDY_VARIABLE

    if study is not None:
        os.environ[STUDY_VARIABLE] = str(Path(study).absolute())
    flags = _with_bundled_profiles(flags)
    limits = ("-c", "--cores", "-j", "--jobs", "--profile", "--executor")
    if not (any(flag.startswith(limits) for flag in flags) or os.environ.get("SNAKEMAKE_PROFILE")):
        flags = [*flags, "--cores", "all"] if "--" not in flags else ["--cores", "all", *flags]
    # Named in full, or a `profiles/default` of the working directory would take its place.
    defaults = ["--workflow-profile", str(bundle_root() / "profiles" / "default")]
    if not any(flag.startswith(("--full-log", "--logger")) for flag in flags):
        progress.register()
        defaults = ["--logger", progress.PLUGIN, *defaults]
    flags = [flag for flag in flags if flag != "--full-log"]
    if unknown := [
        x
        for x in get_argument_parser().parse_known_args(flags)[1]
        if x.startswith("-") and x != "--"
    ]:
        raise InputError(f"{unknown[0]} is no flag of single-fmri's or of Snakemake's. See --help.")
    return snakemake([*defaults, "--snakefile", str(bundle_root() / "Snakefile"), *flags])


@contextmanager
def _scontrol_hidden() -> Iterator[None]:
    """As it loads, Snakemake's Slurm plugin asks the controller for a line of its help text.

    Where Slurm is installed but out of reach, every local run would wait for that.
    """
    if not shutil.which("scontrol"):
        yield
        return
    path = os.environ.get("PATH", os.defpath)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scontrol").symlink_to(shutil.which("false") or "/bin/false")
        os.environ["PATH"] = os.pathsep.join([folder, path])
        try:
            yield
        finally:
            os.environ["PATH"] = path


def _with_bundled_profiles(flags: list[str]) -> list[str]:
    """Let `--profile slurm` mean ours, unless the user has a profile of that name."""
    from snakemake.cli import get_profile_dir

    flags = [
        part
        for flag in flags
        for part in (flag.split("=", 1) if flag.startswith("--profile=") else [flag])
    ]
    for place, name in enumerate(flags[1:], 1):
        bundled = bundle_root() / "profiles" / name
        if flags[place - 1] == "--profile" and not get_profile_dir(name) and bundled.is_dir():
            flags[place] = str(bundled)
    return flags
