"""Keys that a study sets, but that can have no effect on it."""

from collections.abc import Sequence
from typing import NamedTuple

from single_fmri.model import Model
from single_fmri.settings import Config
from single_fmri.settings.choices import value_of
from single_fmri.settings.contrasts import has_modulator, named_contrasts, needs_whole_conditions
from single_fmri.settings.course import follows_scan
from single_fmri.settings.schema import resolve_config

_ONLY_FOR_FILES_AND_JOBS = (
    *("cohort", "output", "raw", "participants", "ratings", "select", "limits"),
    *("extraction.labels", "extraction.smoothing_mm", "extraction.overlap"),
    *("extraction.check_space", "tables.encoding", "tables.header"),
    *("tables.variable", "events.format", "grid.jobs", "report", "simulations"),
)
_ONLY_FOR_EVENTS = (
    *("events", "contrast.delay_s", "contrast.merge_gap_s", "quality.min_condition_volumes"),
    *("cleaning.evoked", "cleaning.evoked_sizes", "cleaning.standardize"),
    *("kernel.min_contrast", "kernel.balance", "test.families"),
)
_COMPARISONS = ("test.groups", "test.model", "test.sessions")
_ONLY_FOR_FITS_OF_RUNS = (
    *("kernel", "grid.lambda1", "grid.lambda2", "criterion", "states", "report.movies"),
    *("test.statistic", "test.correction", "test.families"),
    *("cleaning.standardize", "cleaning.shared_signal"),
)
NO_EFFECT = " no effect"


def idle_key_warnings(
    config: Config, has_events: bool, has_relatives: bool = False, in_memory: bool = False
) -> list[str]:
    """Name each key that differs from its default in vain, once, with the reason."""
    pooling = {"contrast": {"pool_runs": True}} if needs_whole_conditions(config) else {}
    defaults, warnings = resolve_config({"preset": config["preset"], **pooling}), []
    named: set[str] = set()
    for applies, keys, reason, where in _idle_keys(config, has_events, has_relatives, in_memory):
        changed = [key for key in keys if value_of(config, key) != value_of(defaults, key)]
        if applies and (changed := [key for key in changed if key not in named]):
            warnings.append(no_effect(changed, reason, where))
            named.update(changed)
    return warnings


def no_effect(keys: Sequence[str], reason: str, where: str = "") -> str:
    return (
        f"`{'`, `'.join(keys)}` {'has' if len(keys) == 1 else 'have'}{NO_EFFECT}{where}: {reason}."
    )


class _Idle(NamedTuple):
    applies: object
    keys: Sequence[str]
    reason: str
    where: str = ""


def _idle_keys(
    config: Config, has_events: bool, has_relatives: bool, in_memory: bool
) -> list[_Idle]:
    test, course, method = config["test"], config["course"], config["method"]
    by_condition = Model.of(config, has_events).one_network_a_condition
    only_numbers = all(each["modulator"] for each in named_contrasts(config).values())
    is_shared = config["stimulus"] == "shared"
    compares = test["groups"] or test["model"] or test["sessions"]
    uncompared = () if course["across_people"] else _COMPARISONS
    fits = (*_ONLY_FOR_FITS_OF_RUNS, *uncompared, *["test.levelling"] * bool(uncompared))
    pooled = "it pools all people and sessions, unless `course.across_people` is true"
    return [
        _Idle(in_memory, _ONLY_FOR_FILES_AND_JOBS, "`analyze` opens no file and starts no job"),
        _Idle(course["only"], (*fits, "method", "solver"), "the study has only a course"),
        _Idle(course["align"], uncompared, pooled, " on the course"),
        _Idle(course["align"], ("method", "solver"), "it has its own fit", " on the course"),
        _Idle(not follows_scan(course), ["course.runs"], "there is no `course.align: scan`"),
        _Idle(not has_events, _ONLY_FOR_EVENTS, "no run has events"),
        _Idle(not (has_events or test["sessions"]), ["test.statistic"], "nothing is paired"),
        _Idle(by_condition, ("kernel.min_contrast", "kernel.step"), "a condition has one network"),
        _Idle(not by_condition, ["kernel.weights"], "the kernel does not pool whole conditions"),
        _Idle(only_numbers, ["kernel.weights"], "under a modulator, volumes count by degrees"),
        _Idle(not has_modulator(config), ["ratings"], "there is no `contrast.modulator`"),
        _Idle(not is_shared, ["cleaning.shared_signal"], "there is no `stimulus: shared`"),
        _Idle(not test["model"], ["test.reference"], "there is no `test.model`"),
        _Idle(not compares, ["test.levelling"], "no people or sessions are compared"),
        _Idle(not has_relatives, ["test.related"], f"no two people share a `{test['related']}`"),
        _Idle(not config["states"]["count"], ["states.seed"], "no states are sought"),
        _Idle(method != "single", ["grid.lambda2"], f"`method: {method}` does not fuse"),
    ]
