# Which jobs run. `run/receipts.py` says whether a piece of work is stale, in every job mode.
#
# Each rule names itself twice. The input `due` has Snakemake start its job if any of its work is
# stale, and Snakemake adds the jobs that follow. The param `work` describes that work to the job,
# which does only what is still stale by then. Outputs that are costly to make are marked `update`,
# so that Snakemake does not delete them first.

from enum import Enum
from inspect import unwrap
from types import SimpleNamespace

from snakemake.io import apply_wildcards

from single_fmri.run.dependencies import step_software
from single_fmri.run.folder import place_marker
from single_fmri.run.leftovers import drop_leftovers
from single_fmri.run.receipts import Work, flat
from single_fmri.run.session import refusing

# A step needs nothing, the checked cohort, the preset's choices too, or the whole study.
Needs = Enum("Needs", "NOTHING COHORT CHOICES STUDY")
WHOLE_STUDY_RULES = []
WHOLE_RUN_STEPS = ("clean", "select_width", "fit_cell", "merge", "final_fit", "betweenness")
# These names only put jobs in order, or describe them. No result depends on them.
ORDERING = ("due", "compiled", "marker", "work")


def if_stale(name, need):
    if need is Needs.STUDY:
        WHOLE_STUDY_RULES.append(name)

    def due(wildcards):
        if INVOCATION.is_main_process:
            begin()
            if need is not Needs.NOTHING:
                SESSION.plan
            if need is Needs.STUDY or (need is Needs.CHOICES and SESSION.is_forecast):
                await_choices()
            if need is Needs.STUDY:
                tidy()
            # Snakemake also weighs `fit_grid` for a file that it then gives to another rule.
            if name != "fit_grid" or CONFIG["grid"]["jobs"] != "cell":
                with refusing():
                    start_if_stale(name, dict(wildcards.items()))
        return []

    return due


def start_if_stale(name, wildcards):
    declared, is_due = getattr(rules, name), False
    for each in work_of(name, wildcards):
        doers = {name, name.removesuffix("_batch"), each.step}
        if INVOCATION.forces((getattr(rules, doer) for doer in doers), flat(each.output)):
            is_due = True
            if INVOCATION.runs_jobs:
                each.receipt.unlink(missing_ok=True)
        is_due = is_due or not each.is_fresh()
    outputs = [apply_wildcards(str(file), wildcards) for file in declared.output]
    if is_due:
        INVOCATION.start(outputs)
    elif "marker" in declared.output.keys():
        place_marker(Path(outputs[0]), undated=not INVOCATION.compares_scripts)


def work(name):
    # Snakemake keeps no record of a param that takes `input`, and so reruns nothing for it.
    return lambda wildcards, input: list(map(vars, work_of(name, dict(wildcards.items()))))


def work_of(name, wildcards):
    """Yield a job's pieces of work in order, each as its own rule describes it."""
    if name.endswith("_batch"):
        step = name.removesuffix("_batch")
        for run in members(SESSION.plan, step, wildcards["batch"]):
            yield from work_of(step, {"subject": run.subject, "name": run.name})
    elif name == "fit_grid":
        for step in WHOLE_RUN_STEPS:
            for cell in cell_wildcards() if step == "fit_cell" else [{}]:
                yield from work_of(step, wildcards | cell)
    else:
        yield piece_of_work(name, tuple(sorted(wildcards.items())))


@cache
def piece_of_work(step, wildcards):
    declared, named = getattr(rules, step), SimpleNamespace(**dict(wildcards))
    return Work(
        *(str(OUT), step, dict(wildcards), step_software(step)),
        params={key: each(named) if callable(each) else each for key, each in essential(declared.params)},
        input={key: filled(each, named) for key, each in essential(INVOCATION.inputs_of(declared))},
        output={key: filled(each, named) for key, each in essential(declared.output)},
    )


def batch_inputs(name):
    def files(wildcards):
        works = list(work_of(name, dict(wildcards.items())))
        made = {file for each in works for file in flat(each.output)}
        return [file for each in works for file in flat(each.input) if file not in made]

    return tracked(files)


def essential(items):
    return [(key, each) for key, each in items.items() if key not in ORDERING]


def filled(files, wildcards):
    """Return the real files, and not the markers that `tracked` names for them."""
    if callable(files):
        files = unwrap(files)(wildcards)
        return list(map(str, files)) if isinstance(files, list) else str(files)
    if isinstance(files, list):
        return [filled(file, wildcards) for file in files]
    return apply_wildcards(str(files), vars(wildcards))


@cache
def begin():
    """Take charge of the output folder, the first time that Snakemake considers a job."""
    if not INVOCATION.is_main_process:
        return
    SESSION.begin()
    SESSION.record_config()
    if SESSION.own_subjects and INVOCATION.runs_jobs:
        SESSION.compile_in_turn(piece_of_work(step, ()) for step in ("warm_up_widths", "warm_up"))
    if CONFIG["grid"]["jobs"] != "cell":
        INVOCATION.stand_in(rules.fit_grid, [getattr(rules, step) for step in WHOLE_RUN_STEPS])
    for step in BATCHED_STEPS:
        INVOCATION.stand_in(getattr(rules, f"{step}_batch"), [getattr(rules, step)])


@cache
def reaches_whole_study():
    whole = [getattr(rules, name) for name in WHOLE_STUDY_RULES]
    return INVOCATION.reaches(whole) and not INVOCATION.asks_only_for(rules.participants)


@cache
def await_choices():
    """Under an automatic preset, judge no fit until `settle` has run, and take its choices.

    Dry runs, and parts of a study, go by the choices that are at hand.
    """
    begin()
    if CONFIG["choices"] and reaches_whole_study():
        checkpoints.settle.get()
        SESSION.take_settled_choices()
        SESSION.record_config()
        piece_of_work.cache_clear()
        INVOCATION.count_jobs_again()


@cache
def tidy():
    if reaches_whole_study():
        with refusing():
            drop_leftovers(OUT, SESSION.plan, SESSION.config)
