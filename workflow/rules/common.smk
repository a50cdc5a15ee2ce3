import atexit
import sys
from functools import cache, wraps
from pathlib import Path

import yaml

from single_fmri.bundle import bundle_root
from single_fmri.model import Model, grid_cells
from single_fmri.run import paths, resources as estimates
from single_fmri.run.adapter import Invocation
from single_fmri.run.batches import batches as deal_batches, members
from single_fmri.run.checksums import fingerprint
from single_fmri.run.closing import print_closing_words
from single_fmri.run.paths import EXTRACTED_FILES, FITTED_FILES
from single_fmri.run.session import open_session
from single_fmri.settings.course import people_of
from single_fmri.table_names import claims_table_names, course_file_names, dynamics_table_names, study_table_names

INVOCATION = Invocation(workflow)
SESSION = open_session(config, INVOCATION)
CONFIG = SESSION.config  # For the shape of the rules. Their `params` come from `settings`.

if INVOCATION.is_standalone:
    # Snakemake's records then lie with the results they describe, and studies share nothing.
    workdir: SESSION.output

    envvars:
        "SINGLE_OUTPUT",


OUT = Path() if Path.cwd() == SESSION.output else SESSION.output
PLAN = paths.plan_path(OUT)
SIMULATIONS = SESSION.output.with_name("simulations") if SESSION.is_demo else OUT / "simulations"
MOVIE = str(paths.movie_file(OUT, "{name}", CONFIG["report"]["movie_format"]))
ENVIRONMENT = "../../envs/environment.yaml"
BATCHED_STEPS = ("extract", "fit_grid", "change_test")

atexit.register(print_closing_words, SESSION, INVOCATION)


wildcard_constraints:
    subject=r"[^/]+",
    name=r"sub-[^/]+",
    batch=r"\d+-\d+",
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


def settings(*sections, **some_keys):
    """A rule's `params`: whole sections of the config, or some keys of one.

    They are functions, since an automatic preset settles its last choices after the rules are read.
    """

    def whole(section):
        return lambda wildcards: SESSION.setting(section)

    def part(section):
        return lambda wildcards: {key: SESSION.setting(section)[key] for key in some_keys[section]}

    return {each: whole(each) for each in sections} | {each: part(each) for each in some_keys}


def compiled(warm_up):
    """Wait for the job that compiles. A call that shares its folder has compiled already."""
    waits = INVOCATION.is_main_process and not SESSION.own_subjects
    return warm_up.output.marker if waits else []


def choices_if_settled(wildcards):
    return rules.settle.output.choices if CONFIG["choices"] else []


def has_shared_stimulus():
    return CONFIG["stimulus"] == "shared" and SESSION.plan.has_contrast


def signals_if_shared(wildcards):
    return [str(paths.shared_path(OUT))] if has_shared_stimulus() else []


def run_plan(step):
    """What a step must know of a run. It stands for the user's files, by their fingerprints."""

    def path(wildcards):
        run = SESSION.planned(wildcards.name)
        return paths.run_plan_path(OUT, run.subject, run.name, step)

    return path


def file_of(run, pattern):
    return str(pattern).replace("{subject}", run.subject).replace("{name}", run.name)


def tracked(files_of):
    """In an input function's result, name a batch's marker in place of the files that it makes."""

    @wraps(files_of)
    def files(wildcards):
        return list(dict.fromkeys(marker_of_files().get(file, file) for file in files_of(wildcards)))

    return files


@cache
def marker_of_files():
    if CONFIG["grid"]["jobs"] != "batch" or not INVOCATION.is_main_process:
        return {}
    subjects = {run.subject for run in SESSION.chosen(SESSION.plan.runs)}
    return {
        file_of(run, pattern): str(paths.marker_path(OUT, step, batch))
        for step in BATCHED_STEPS
        for batch in deal_batches(SESSION.plan, step, subjects)
        for run in members(SESSION.plan, step, batch)
        for pattern in getattr(rules, step).output
    }


def every_unit(*patterns):
    def files(wildcards):
        await_choices()
        return [file_of(unit, each) for unit in SESSION.plan.units.values() for each in patterns]

    return tracked(files)


def every_run(*patterns):
    def files(wildcards):
        begin()
        return [file_of(run, each) for run in SESSION.plan.runs.values() for each in patterns]

    return tracked(files)


def course_size():
    if not SESSION.plan.course:
        sys.exit("The study has no course. Name the trial types, or `scan`, under `course.align`.")
    return SESSION.plan.course


def course_files(kind):
    """The outputs of the course's jobs: of its `early` fits, its `late` ones, or its `people`."""

    def files(wildcards):
        course_size()
        path = paths.course_shares if kind == "people" else paths.course_draws
        return [str(path(OUT, *job)) for job in SESSION.plan.course_jobs[kind]]

    return files


def verdict_if_late(wildcards):
    is_late = [int(wildcards.first), int(wildcards.end)] in SESSION.plan.course_jobs["late"]
    return [str(rules.weigh_shifts.output.verdict)] if is_late else []


def verdict_if_weighed(wildcards):
    return [str(rules.weigh_shifts.output.verdict)] if course_files("late")(wildcards) else []


def course_people(wildcards):
    return people_of(SESSION.plan, CONFIG["course"], CONFIG["test"])


def course_if_asked(wildcards):
    return list(rules.course_test.output) if CONFIG["course"]["align"] else []


def course_record(wildcards):
    return [str(rules.align_course.output.record)] if CONFIG["course"]["align"] else []


def of_runs_in(step):
    """The inputs of a rule that reads many runs at once, by their plans for `clean` or `course`."""

    def planned():
        begin()
        plan = SESSION.plan
        return [plan.runs[name] for name in plan.course_runs] if step == "course" else plan.units.values()

    def files(pattern):
        def of_runs(wildcards):
            names = dict.fromkeys(name for each in planned() for name in each.runs or [each.name])
            return [file_of(SESSION.plan.runs[name], pattern) for name in names]

        return tracked(of_runs)

    return {
        "raw": files(run_path("raw")),
        # They follow the data files, from which CONN's confounds are read too.
        "records": files(run_path("extracted")),
        "plans": lambda wildcards: [run_plan(step)(each) for each in planned()],
    }


def cell_wildcards():
    return [{"lambda1": repr(l1), "lambda2": repr(l2)} for l1, l2 in grid_cells(SESSION.config)]


def grid_results(wildcards):
    pattern = file_of(wildcards, work_path("cells"))
    return [f"{pattern}/{cell['lambda1']}_{cell['lambda2']}.json" for cell in cell_wildcards()]


def of_own_runs(pattern):
    """A unit is made of one run, unless the contrast pools a subject's."""

    def files(wildcards):
        return [file_of(SESSION.plan.runs[name], pattern) for name in SESSION.planned(wildcards.name).runs]

    return files


@tracked
def of_chosen_subjects(wildcards):
    begin()
    SESSION.describe_unless_described()
    units = SESSION.chosen(SESSION.plan.units)
    extracted = [file_of(run, run_path("raw")) for run in SESSION.chosen(SESSION.plan.runs)]
    if has_shared_stimulus() and len(units) < len(SESSION.plan.units):
        print(
            "Under `stimulus: shared`, cleaning needs everybody's series. So these subjects are "
            "only extracted now, and are fitted at the group level.",
            file=sys.stderr,
        )
        return extracted
    return extracted + [file_of(unit, run_path("betweenness")) for unit in units]


def movie_files(wildcards):
    if wildcards.name == "course":
        run = next(iter(SESSION.plan.runs.values()))
        return {"networks": str(paths.course_networks(OUT)), "rois": file_of(run, run_path("rois"))}
    rois = of_own_runs(run_path("rois"))(wildcards)[0]
    return {"networks": file_of(SESSION.planned(wildcards.name), run_path("networks")), "rois": rois}


@tracked
def movie_inputs(wildcards):
    return list(movie_files(wildcards).values())


def dynamics_if_tested(wildcards):
    tested = Model.of(CONFIG, SESSION.plan.has_contrast).tests_dynamics
    return rules.follow_cohort.output.tables if tested else []


def requested_movies(wildcards):
    await_choices()
    course = [MOVIE.replace("{name}", "course")] if CONFIG["course"]["align"] else []
    return course + [file_of(run, MOVIE) for run in SESSION.movie_units()]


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
    if "course" in step or step == "weigh_shifts":
        return course_size()
    return SESSION.planned(name).size if name else SESSION.plan.largest_size


def solver_threads(wildcards):
    return estimates.fit_threads(size(wildcards))


def needs(step):
    def runtime(wildcards, attempt):
        runs = len(members(SESSION.plan, step, wildcards.batch)) if wildcards.get("batch") else 1
        fits = int(wildcards.get("end", 1)) - int(wildcards.get("first", 0))
        return estimates.runtime_minutes(step, size(wildcards, step), attempt, runs * fits)

    return {
        "mem_mb": lambda wildcards, attempt: estimates.memory_mb(step, size(wildcards, step), attempt),
        "runtime": runtime,
        "disk_mb": 0,  # No job uses a node's own disk.
        "steps_at_once": 1,
    }
