import atexit
import shutil
import sys
from functools import cache
from pathlib import Path

import yaml

from single_fmri.bundle import bundle_root
from single_fmri.model import Model, grid_cells
from single_fmri.run import paths, resources as estimates
from single_fmri.run.adapter import Invocation
from single_fmri.run.closing import print_closing_words
from single_fmri.run.folder import drop_stale_marker
from single_fmri.run.paths import FITTED_FILES, SCAN_FILES
from single_fmri.run.session import open_session
from single_fmri.table_names import COURSE_TABLES, dynamics_table_names, study_table_names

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
BATCHED_STEPS = ("extract", "fit_grid", "change_test")

atexit.register(print_closing_words, SESSION, INVOCATION)


wildcard_constraints:
    subject=r"[^/]+",
    name=r"sub-[^/]+",
    batch=r"[0-9a-f]+",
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
    write_stamps()
    if CONFIG["grid"]["jobs"] != "cell":
        steps = [rules.clean, rules.select_width, rules.final_fit, rules.betweenness]
        INVOCATION.stand_in(rules.fit_grid, steps)
    for step in BATCHED_STEPS:
        batch_rule = getattr(rules, f"{step}_batch")
        INVOCATION.stand_in(batch_rule, [getattr(rules, step)])
        if INVOCATION.forces(batch_rule):
            shutil.rmtree(paths.batch_record(OUT, step, "any").parent, ignore_errors=True)


def write_stamps():
    SESSION.begin({step: getattr(rules, step).params for step in STAMPED_STEPS})


@cache
def await_choices():
    """Under `preset: auto`, plan no fit for the group until `settle` has run, and take its choices.

    A stamp keeps its date unless a choice moves, so settling again refits nothing by itself. Dry
    runs, and parts of a study, go by the choices that are at hand.
    """
    begin()
    group_rules = [rules.group_test, rules.follow_cohort, rules.describe, rules.report]
    group_rules += [rules.align_course, rules.shift_course, rules.course_test]
    if CONFIG["choices"] and INVOCATION.reaches(group_rules):
        checkpoints.settle.get()
        SESSION.take_settled_choices()
        write_stamps()
        INVOCATION.count_jobs_again()


def choices_if_settled(wildcards):
    return rules.settle.output.choices if CONFIG["choices"] else []


def run_plan(step):
    """What a step must know of a run. It stands for the user's files, by their fingerprints."""

    def path(wildcards):
        run = SESSION.run(wildcards.name)
        return paths.run_plan_path(OUT, run.subject, run.name, step)

    return path


def file_of(run, pattern):
    return str(pattern).replace("{subject}", run.subject).replace("{name}", run.name)


def every_run(*patterns):
    def files(wildcards):
        await_choices()
        return tracked(file_of(run, each) for run in SESSION.plan.runs.values() for each in patterns)

    return files


def every_scan(*patterns):
    return lambda wildcards: tracked(file_of(scan, each) for scan in SESSION.plan.scans.values() for each in patterns)


def every_settled_scan(pattern):
    def files(wildcards):
        await_choices()
        return every_scan(pattern)(wildcards)

    return files


def course_size():
    if not SESSION.plan.course:
        sys.exit("The study has no course. Name the trial types, or `scan`, under `course.align`.")
    return SESSION.plan.course


def every_part_of_the_shifts(wildcards):
    return [paths.course_draws(OUT, part.start, part.stop) for part in estimates.shift_parts(course_size())]


def course_if_asked(wildcards):
    return list(rules.course_test.output) if CONFIG["course"]["align"] else []


def every_plan(step):
    return lambda wildcards: [run_plan(step)(run) for run in SESSION.plan.runs.values()]


def grid_results(wildcards):
    return [file_of(wildcards, work_path(f"cells/{l1!r}_{l2!r}.json")) for l1, l2 in grid_cells(CONFIG)]


def tracked(files):
    """Name a batch's marker in place of the files that it makes."""
    return list(dict.fromkeys(marker_of_files().get(file, file) for file in files))


@cache
def marker_of_files():
    begin()
    markers = {}
    for step, batches in SESSION.plan.batches.items():
        for batch, names in batches.items():
            marker = paths.batch_marker(OUT, step, batch)
            files = [file_of(SESSION.run(name), each) for name in names for each in getattr(rules, step).output]
            markers |= dict.fromkeys(files, str(marker))
            if INVOCATION.is_main_process:
                drop_stale_marker(marker, files)
    return markers


def batch_files(step):
    """For each run of a batch, the named inputs and outputs that `step` would have for it alone."""
    alone = getattr(rules, step)

    def named(items, run):
        files = {key: item(run) if callable(item) else file_of(run, item) for key, item in items.items()}
        return {key: each if isinstance(each, list) else str(each) for key, each in files.items()}

    def files(wildcards):
        runs = map(SESSION.run, SESSION.plan.batches[step][wildcards.batch])
        return {run.name: {"input": named(alone.input, run), "output": named(alone.output, run)} for run in runs}

    return files


def batch_inputs(step):
    def files(wildcards):
        inputs = [item for run in batch_files(step)(wildcards).values() for item in run["input"].values()]
        return tracked(file for item in inputs for file in (item if isinstance(item, list) else [item]))

    return files


def of_own_scans(pattern):
    """A run is made of one scan, unless the contrast pools a subject's."""

    def files(wildcards):
        return [file_of(SESSION.plan.scans[name], pattern) for name in SESSION.run(wildcards.name).scans]

    return files


def of_chosen_subjects(pattern):
    def files(wildcards):
        begin()
        SESSION.describe_unless_described()
        return tracked(file_of(run, pattern) for run in SESSION.chosen_runs())

    return files


def movie_files(wildcards):
    if wildcards.name == "course":
        scan = next(iter(SESSION.plan.scans.values()))
        return {"networks": str(paths.course_networks(OUT)), "rois": file_of(scan, run_path("rois"))}
    rois = of_own_scans(run_path("rois"))(wildcards)[0]
    return {"networks": file_of(SESSION.run(wildcards.name), run_path("networks")), "rois": rois}


def movie_inputs(wildcards):
    return tracked(movie_files(wildcards).values())


def dynamics_if_tested(wildcards):
    tested = Model.of(CONFIG, SESSION.plan.has_contrast).tests_dynamics
    return rules.follow_cohort.output.tables if tested else []


def requested_movies(wildcards):
    await_choices()
    course = [MOVIE.replace("{name}", "course")] if CONFIG["course"]["align"] else []
    return course + [file_of(run, MOVIE) for run in SESSION.movie_runs()]


def movie_heading(wildcards):
    name = "The whole cohort" if wildcards.name == "course" else wildcards.name
    return f"{name} (simulated data)" if SESSION.plan.simulated else name


def figure_captions(wildcards):
    path = bundle_root() / "workflow" / "report" / "captions.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def size(wildcards, step=""):
    name = wildcards.get("name")
    if name == "course":
        return course_size()._replace(volumes=course_size().networks)
    if "course" in step:
        return course_size()
    return SESSION.run(name).size if name else SESSION.plan.largest_size


def solver_threads(wildcards):
    return estimates.fit_threads(size(wildcards))


def needs(step):
    def runtime(wildcards, attempt):
        runs = len(SESSION.plan.batches[step][wildcards.batch]) if wildcards.get("batch") else 1
        fits = int(wildcards.get("end", 1)) - int(wildcards.get("first", 0))
        return estimates.runtime_minutes(step, size(wildcards, step), attempt, runs * fits)

    return {
        "mem_mb": lambda wildcards, attempt: estimates.memory_mb(step, size(wildcards, step), attempt),
        "runtime": runtime,
        "disk_mb": 0,  # No job uses a node's own disk.
        "steps_at_once": 1,
    }
