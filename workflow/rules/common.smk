import atexit
import gc
import os
import shlex
import sys
from functools import cache
from pathlib import Path

from snakemake.io import apply_wildcards
from snakemake.settings.enums import Quietness

from single_fmri.run.paths import DESCRIPTION_FILE, RUN_FILES, group_file, run_file
from single_fmri.run.paths import run_work_file, settings_path, work_file
from single_fmri.steps.outline import grid_cells
from single_fmri.steps.outline import group_table_names
from single_fmri.run import job as launcher
from single_fmri.run import resources as estimates
from single_fmri.run.closing import failure_text, results_text
from single_fmri.run.session import open_session

STANDALONE = workflow.modifier.is_main_snakefile()
SESSION = open_session(
    config,
    study_files=workflow.overwrite_configfiles,
    overrides=workflow.config_settings.config,
    standalone=STANDALONE,
    main_process=workflow.is_main_process,
)
CONFIG = SESSION.config

if STANDALONE:
    # Snakemake's records then lie with the results they describe, and studies share nothing.
    workdir: SESSION.output

    envvars:
        "SINGLE_OUTPUT",


OUT = Path() if Path.cwd() == SESSION.output else SESSION.output
GROUP_TABLES = [group_file(OUT, name) for name in group_table_names(CONFIG)]
DESCRIPTION = OUT / DESCRIPTION_FILE
SIMULATIONS = SESSION.output.with_name("simulations") if SESSION.is_demo else OUT / "simulations"
# Written with the plan: an input function for each of 25,000 cells would slow the start.
CELL_SETTINGS = settings_path(OUT, "fit_cell")
ENVIRONMENT = "../../envs/environment.yaml"


wildcard_constraints:
    subject=r"[^/]+",
    name=r"sub-[^/]+",
    lambda1=r"[0-9.e+-]+",
    lambda2=r"[0-9.e+-]+",


resource_scopes:
    steps_at_once="local",


if workflow.remote_exec:
    # Slurm's plugin sizes a submission anew on the node, without the main process's limits.
    workflow.global_resources.setdefault("steps_at_once", int(os.getenv("SINGLE_STEPS_AT_ONCE", 1)))


@cache
def plan():
    """Check the cohort, the first time that a rule needs its runs."""
    planned = SESSION.plan()
    as_input(SESSION.settings_file("fit_cell"))
    # Snakemake names its executor only after parsing, so this cannot be done sooner.
    if workflow.is_main_process and workflow.executor_plugin is not None:
        if workflow.dryrun:
            hasten_dry_run(len(planned.runs) * planned.n_cells)
        elif workflow.non_local_exec:
            # Otherwise a run's submission would reserve a core for every cell.
            limit = workflow.global_resources.setdefault("steps_at_once", 1)
            os.environ.update(SINGLE_STEPS_AT_ONCE=str(limit.value))
        elif STANDALONE:
            workflow.global_resources.setdefault("mem_mb", estimates.machine_memory_mb())
    return planned


def hasten_dry_run(n_cells):
    """When thousands of jobs will only be counted, spare Snakemake describing each one."""
    if STANDALONE and n_cells >= 2000 and Quietness.RULES in (workflow.output_settings.quiet or ()):
        gc.disable()
        workflow.output_settings.quiet = {Quietness.RULES, Quietness.PROGRESS}
        for each in workflow.rules:
            each.group = None


def run_path(kind):
    return str(run_file(OUT, "{subject}", "{name}", kind))


def work_path(file):
    return str(run_work_file(OUT, "{subject}", "{name}", file))


def log_path(step):
    return str(work_file(OUT, "logs", f"{step}.log"))


def as_input(path):
    """Name a file that the session has written, perhaps after Snakemake listed its folder."""
    name = str(OUT / path.relative_to(SESSION.output))
    workflow.iocache.exists_local[name] = True
    return name


def every_run(*patterns):
    return lambda wildcards: [
        apply_wildcards(str(pattern), vars(run)) for run in plan().runs.values() for pattern in patterns
    ]


def cell_files():
    return [work_path(f"cells/{l1!r}_{l2!r}.json") for l1, l2 in grid_cells(CONFIG)]


def choice_file():
    return work_path(f"choice_by_{CONFIG['grid']['jobs']}.json")


def settings(step):
    """The file that holds a step's config keys and a digest of its code."""
    path = cache(lambda: as_input(SESSION.settings_file(step)))
    return lambda wildcards: path()


def plan_file(wildcards):
    plan()
    return as_input(SESSION.plan_file)


def study_file(wildcards):
    return as_input(SESSION.study_file())


def run_plan(step):
    """The part of a run's plan that a step reads. It stands for the user's files, by their stamps."""
    return lambda wildcards: as_input(SESSION.run_plan_file(plan(), wildcards.name, step))


def solver_threads(wildcards):
    return estimates.fit_threads(plan().size(wildcards.name))


def needs(step):
    def size(wildcards):
        return plan().size(wildcards.get("name"))

    return {
        "mem_mb": lambda wildcards, attempt: estimates.memory_mb(step, size(wildcards), attempt),
        "runtime": lambda wildcards, attempt: estimates.runtime_minutes(step, size(wildcards), attempt),
        "disk_mb": 0,  # No job uses a node's own disk.
        "steps_at_once": 1,
    }


def job(step, arguments="", run="''"):
    """The command that calls `main` of workflow/scripts/<step>.py."""
    start = shlex.join([python_command(), "-P", launcher.__file__]).replace("{", "{{").replace("}", "}}")
    return f"{start} {step} {{input.settings:q}} {{log:q}} {{threads}} {run} {arguments}"


def run_job(step, arguments):
    return job(step, arguments, "{wildcards.name:q}")


def python_command():
    if any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method):
        return "python"
    # One of the interpreter's several names, since Snakemake reruns a job whose command differs.
    usual = Path(sys.executable).with_name("python3")
    return str(usual) if usual.exists() and usual.samefile(sys.executable) else sys.executable


def describe_failed(failed):
    """The run, if any, and the rules of a failed job or submission."""
    jobs = list(failed) if failed.is_group() else [failed]
    return jobs[0].wildcards.get("name", ""), ", ".join(sorted({each.name for each in jobs}))


def closing_words():
    """Come after Snakemake's own last lines, and also when there was nothing to do."""
    if not SESSION.has_begun or workflow.scheduler is None or workflow.dryrun:
        return
    if workflow.scheduler.failed:
        failures = failure_text(SESSION.output, map(describe_failed, workflow.scheduler.failed))
        print(f"\n{failures}", file=sys.stderr)
    elif STANDALONE:
        asked_for_all = any(target.name == "all" for target in workflow.dag.targetjobs)
        if asked_for_all and not any(workflow.dag.needrun_jobs()):
            print(f"\n{results_text(SESSION.output)}")


if workflow.is_main_process:
    atexit.register(closing_words)
