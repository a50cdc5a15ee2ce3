import atexit
from functools import cache
from pathlib import Path

import yaml

from single_fmri.bundle import bundle_root
from single_fmri.run import paths, resources as estimates
from single_fmri.run.adapter import Invocation
from single_fmri.run.closing import print_closing_words
from single_fmri.run.paths import FITTED_FILES, SCAN_FILES
from single_fmri.run.session import open_session
from single_fmri.steps.outline import dynamics_table_names, follows_time, grid_cells, study_table_names

INVOCATION = Invocation(workflow)
SESSION = open_session(config, INVOCATION)
CONFIG = SESSION.config  # Checked, with every default filled in.

if INVOCATION.is_standalone:
    # Snakemake's records then lie with the results they describe, and studies share nothing.
    workdir: SESSION.output

    envvars:
        "SINGLE_OUTPUT",


OUT = Path() if Path.cwd() == SESSION.output else SESSION.output
PLAN = paths.plan_path(OUT)
SIMULATIONS = SESSION.output.with_name("simulations") if SESSION.is_demo else OUT / "simulations"
MOVIE = str(OUT / "movies" / f"{{name}}_networks.{CONFIG['report']['movie_format']}")
ENVIRONMENT = "../../envs/environment.yaml"
STAMPED_STEPS = set()

atexit.register(print_closing_words, SESSION, INVOCATION)


wildcard_constraints:
    subject=r"[^/]+",
    name=r"sub-[^/]+",
    lambda1=r"[0-9.e+-]+",
    lambda2=r"[0-9.e+-]+",


resource_scopes:
    steps_at_once="local",


def run_path(kind):
    return str(paths.run_file(OUT, "{subject}", "{name}", kind))


def work_path(file):
    return str(paths.run_work_file(OUT, "{subject}", "{name}", file))


def log_path(step):
    return paths.work_file(OUT, "logs", f"{step}.log")


def stamp(step, *, needs_cohort=True):
    """A file that changes with a rule's `params` and with all the code that its script imports."""
    STAMPED_STEPS.add(step)
    path = str(paths.stamp_path(OUT, step))

    def written(wildcards):
        begin()
        if needs_cohort:
            SESSION.plan
        return path

    return written


@cache
def begin():
    """Take charge of the output folder, the first time that Snakemake considers a job."""
    SESSION.begin({step: getattr(rules, step).params for step in STAMPED_STEPS})
    if CONFIG["grid"]["jobs"] == "subject":
        steps = [rules.clean, rules.select_width, rules.final_fit, rules.betweenness]
        INVOCATION.stand_in(rules.fit_grid, steps)


def run_plan(step):
    """What a step must know of a run. It stands for the user's files, by their fingerprints."""

    def path(wildcards):
        run = SESSION.run(wildcards.name)
        return paths.run_plan_path(OUT, run.subject, run.name, step)

    return path


def file_of(run, pattern):
    return str(pattern).replace("{subject}", run.subject).replace("{name}", run.name)


def every_run(*patterns):
    return lambda wildcards: [file_of(run, each) for run in SESSION.plan.runs.values() for each in patterns]


def every_scan(*patterns):
    return lambda wildcards: [file_of(scan, each) for scan in SESSION.plan.scans.values() for each in patterns]


def of_own_scans(pattern):
    """A run is made of one scan, unless the contrast pools a subject's."""

    def files(wildcards):
        return [file_of(SESSION.plan.scans[name], pattern) for name in SESSION.run(wildcards.name).scans]

    return files


def of_chosen_subjects(pattern):
    return lambda wildcards: [file_of(run, pattern) for run in SESSION.chosen_runs()]


def of_named_run(pattern):
    return lambda wildcards: file_of(SESSION.run(wildcards.name), pattern)


def dynamics_if_followed(wildcards):
    return rules.follow_cohort.output.tables if follows_time(CONFIG, SESSION.plan.has_contrast) else []


def requested_movies(wildcards):
    return [file_of(run, MOVIE) for run in SESSION.movie_runs()]


def movie_heading(wildcards):
    return f"{wildcards.name} (simulated data)" if SESSION.plan.simulated else wildcards.name


def figure_captions(wildcards):
    path = bundle_root() / "workflow" / "report" / "captions.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def size(wildcards):
    name = wildcards.get("name")
    return SESSION.run(name).size if name else SESSION.plan.largest_size


def solver_threads(wildcards):
    return estimates.fit_threads(size(wildcards))


def needs(step):
    return {
        "mem_mb": lambda wildcards, attempt: estimates.memory_mb(step, size(wildcards), attempt),
        "runtime": lambda wildcards, attempt: estimates.runtime_minutes(step, size(wildcards), attempt),
        "disk_mb": 0,  # No job uses a node's own disk.
        "steps_at_once": 1,
    }
