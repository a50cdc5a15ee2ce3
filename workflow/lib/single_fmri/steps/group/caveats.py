"""What a reader must know before trusting the group table."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import median

import pandas as pd

from single.group import signed_rank
from single.measures import MEASURES
from single_fmri.cohort.relatives import RELATIVES_UNHEEDED
from single_fmri.families import tested_families
from single_fmri.inputs.doubts import is_doubt
from single_fmri.model import Model
from single_fmri.settings.analysis import GroupSettings, GroupTest
from single_fmri.settings.idle_keys import NO_EFFECT
from single_fmri.steps.group import tuning
from single_fmri.steps.group.claims import cannot_tell
from single_fmri.steps.group.power import blindness, subjects_for
from single_fmri.steps.group.validity import validity_warnings
from single_fmri.steps.run.measure import UnitSummary
from single_fmri.steps.run.prepared import UnitRecord
from single_fmri.tables.text_files import listed

# A "warning" puts the answer in doubt; a "note" does not.
WARNING, NOTE = "warning", "note"
_MOTION_ALPHA = 0.05
_SAME_TR = 0.02
_GRAVE_NOTES = {RELATIVES_UNHEEDED: "relatives", NO_EFFECT: "settings"}
# A floor that rests on so few relabellings is set by their number, and not by the subjects'.
_FEW_RELABELLINGS = 1.5
_QUESTIONS = {
    "_groups": "between the groups",
    "_model": "in the model",
    "_sessions": "between the sessions",
}

_ADVICE = {
    tuning.ERASED: "A real change is likely to be missed: use `kernel: {type: condition}`.",
    tuning.CROWDED: "False edges then hide real hubs. Use fewer regions, or pool more volumes, "
    "as `kernel: {type: condition}` does.",
    tuning.SMOOTH: "Use `criterion: samples`, or `preset: auto-2`.",
    tuning.EMPTY: "Offer a smaller `grid.lambda1`.",
    tuning.CONSTANT: "Such a run cannot show a change: offer a smaller `grid.lambda2`.",
    tuning.UNCERTIFIED: "Raise `solver.max_iter`.",
    tuning.FAILED_CELLS: "They could not be chosen: raise `solver.max_iter`.",
}

Caveat = tuple[str, str, str]


def caveats(
    summaries: Sequence[UnitSummary], tables: Mapping[str, pd.DataFrame], config: GroupSettings
) -> list[Caveat]:
    """Return rows of `group/warnings.tsv`: level, topic and message."""
    model = Model.of(config, any(summary.means for summary in summaries))
    return [
        *_sample(summaries, tables, config["test"]),
        *_copies(summaries),
        *_separate_runs(tables["quality"]),
        *_motion(tables["quality"]),
        *_validity(summaries, config),
        *_power(summaries, model),
        *_states(model),
        *_sensitivity(tables),
        *_tuning(summaries, model),
    ]


def _sample(
    summaries: Sequence[UnitSummary], tables: Mapping[str, pd.DataFrame], test: GroupTest
) -> Iterator[Caveat]:
    resting = [summary.identity["name"] for summary in summaries if not summary.means]
    if len(resting) == len(summaries):
        yield NOTE, "contrast", "There are no events, so there is no contrast to test."
        return
    if resting:
        yield WARNING, "contrast", f"Without events, and so not in the test: {listed(resting, 5)}."
    n = int(tables["betweenness"]["n"].iloc[0])
    for family in tested_families(test):
        size = len(tables[family])
        needed = subjects_for(family, size, test)
        if n < needed:
            yield (
                WARNING if family == "betweenness" else NOTE,
                "sample size",
                f"Too few subjects for any {family} finding: {size} tests need {needed} "
                f"subjects for a p to survive correction, and the study has {n}.",
            )
        else:
            level = WARNING if MEASURES[family].row == "region" else NOTE
            yield from _floor(tables[family], level, f"{family} finding", test)
    for ending, question in _QUESTIONS.items():
        asked = {name: tables.get(name + ending) for name in tested_families(test)}
        blind = {
            name: table
            for name, table in asked.items()
            if table is not None
            and MEASURES[name].row == "region"
            and cannot_tell(table, test["alpha"])
        }
        if blind:
            finding = f"{' or '.join(blind)} finding {question}"
            yield from _floor(min(blind.values(), key=_least_p), WARNING, finding, test)
    if test["groups"] and test["correction"] == "holm":
        compared = tables["betweenness_groups"]
        n_a, n_b = compared[["n_a", "n_b"]].iloc[0]
        if 2 * len(compared) / math.comb(n_a + n_b, n_a) > test["alpha"]:
            yield (
                WARNING,
                "sample size",
                f"Groups of {n_a} and {n_b} are too small for a difference to survive correction.",
            )


def _least_p(table: pd.DataFrame) -> float:
    return float(table["p_study_floor"].min())


def _floor(table: pd.DataFrame, level: str, finding: str, test: GroupTest) -> Iterator[Caveat]:
    """Say that no effect, however large, could have passed the corrections."""
    if _least_p(table) <= test["alpha"]:
        return
    within = table["p_floor"].min()
    own = f"{within:.2g} within its family and " if test["correction"] == "permutation" else ""
    remedy = "Add subjects, or test fewer regions or families."
    if within * test["permutations"] < _FEW_RELABELLINGS:
        remedy = "Raise `test.permutations`."
    yield (
        level,
        "sample size",
        f"The study is too small for any {finding}. However large the effect, the smallest "
        f"corrected p that these data allow is {own}{_least_p(table):.2g} over all families. "
        f"{remedy}",
    )


def _states(model: Model) -> Iterator[Caveat]:
    if model.tests_dynamics and model.one_network_a_condition:
        yield (
            WARNING,
            "states",
            "Each condition has one network, so a state can change only where the condition does. "
            "Occupancy and transitions follow the design, and no dwell time is given. To seek "
            "states over time, set `kernel: {type: gaussian}`.",
        )


def _copies(summaries: Sequence[UnitSummary]) -> Iterator[Caveat]:
    """Two scans never give the same strengths to eight decimals, unless they have no edges."""
    units = defaultdict(list)
    for summary in summaries:
        if summary.means and summary.means["edges"].any():
            units[summary.means["strength"].round(8).tobytes()].append(summary.identity["name"])
    if copies := [f"({listed(names, 3)})" for names in units.values() if len(names) > 1]:
        yield (
            WARNING,
            "copies",
            f"Some runs have the same networks: {listed(copies, 3)}. If their files are copies "
            "of one scan, the test counts it more than once.",
        )


def _separate_runs(quality: pd.DataFrame) -> Iterator[Caveat]:
    if "n_runs_with_both" not in quality:
        return
    if apart := int((quality["n_runs_with_both"] == 0).sum()):
        yield (
            WARNING,
            "separate runs",
            f"In {apart} of {len(quality)} fits, task and baseline lie in different runs. Whatever "
            "else differs between those runs, such as their order, tiredness or the scanner's "
            "settings, is confounded with the contrast.",
        )
    if unlike := int(((quality["tr_task"] / quality["tr_baseline"] - 1).abs() > _SAME_TR).sum()):
        yield (
            WARNING,
            "separate runs",
            f"In {unlike} of {len(quality)} fits, task and baseline differ in TR. `kernel.balance: "
            "information` allows for the number of samples, but nothing can for a sequence that "
            "is noisier, which weakens every correlation.",
        )


def _motion(quality: pd.DataFrame) -> Iterator[Caveat]:
    columns = ["mean_fd_task", "mean_fd_baseline"]
    units = quality.dropna(subset=columns)
    unknown = quality["mean_fd"].isna() & (quality["n_task"] > 0)
    if unknown.any():
        yield (
            WARNING,
            "motion",
            f"Head motion is unknown in {unknown.sum()} of {len(quality)} runs. If it follows the "
            "task, it can pass for a change in the network.",
        )
    subjects = units.groupby("subject")[columns].mean()
    # A signed-rank test cannot reach 0.05 with under six values; then units stand in for subjects.
    task, baseline = (subjects if len(subjects) >= 6 else units)[columns].to_numpy(float).T
    if len(task) and (p := signed_rank((task - baseline)[:, None])[1][0]) < _MOTION_ALPHA:
        yield (
            WARNING,
            "motion",
            f"Head motion differs between conditions: {task.mean():.3f} mm a volume on task and "
            f"{baseline.mean():.3f} mm at baseline (p = {p:.2g}). Motion that censoring leaves in "
            "can pass for a change in the network.",
        )


def _validity(summaries: Sequence[UnitSummary], config: GroupSettings) -> Iterator[Caveat]:
    tested = [summary for summary in summaries if summary.means]
    for message in validity_warnings(tested, config) if tested else ():
        yield WARNING, "validity", message


def _power(summaries: Sequence[UnitSummary], model: Model) -> Iterator[Caveat]:
    counts = [
        unit.fit["independent_samples"] for unit in summaries if "independent_samples" in unit.fit
    ]
    if counts:
        samples = median(map(min, counts))
        if message := blindness(samples, len(summaries[0].roi_names), model):
            yield WARNING, "power", message


def _sensitivity(tables: Mapping[str, pd.DataFrame]) -> Iterator[Caveat]:
    table = tables["betweenness"]
    cells = tables["sensitivity"].groupby("roi")["significant"].agg(["sum", "size"])
    for roi in table.loc[table["significant"], "roi"]:
        found, tried = cells.loc[roi]
        if found <= tried / 2:
            yield (
                WARNING,
                "sensitivity",
                f'"{roi}" depends on the penalties: significant in {found} of {tried} grid cells.',
            )


def _tuning(summaries: Sequence[UnitSummary], model: Model) -> Iterator[Caveat]:
    counts = Counter(flag for summary in summaries for flag in tuning.tuning_flags(summary))
    for flag, count in sorted(counts.items()):
        found = f"In {count} of {len(summaries)} runs, {flag}."
        if flag == tuning.CROWDED and not model.has_contrast:
            yield NOTE, "tuning", f"{found} Single networks are rough: trust means over time."
        elif flag in _ADVICE:
            yield WARNING, "tuning", f"{found} {_ADVICE[flag]}"
    edges = [f"{flag} in {count}" for flag, count in sorted(counts.items()) if flag not in _ADVICE]
    if edges:
        yield (
            NOTE,
            "tuning",
            f"Of {len(summaries)} runs, {', '.join(edges)}. The range decided, not the data. "
            "The table group/sensitivity.tsv shows whether the penalties matter.",
        )


def input_caveats(summaries: Sequence[UnitRecord], notes: Iterable[str]) -> Iterator[Caveat]:
    """Yield what reading each unit noticed, and then the `notes` on the whole cohort."""
    units: dict[str, list[str]] = {}
    for summary in summaries:
        for message in summary.warnings:
            units.setdefault(message, []).append(summary.identity["name"])
    for message, names in units.items():
        where = "Every run" if len(names) == len(summaries) > 1 else listed(names, 5)
        yield WARNING if is_doubt(message) else NOTE, "input", f"{where}: {message}"
    for note in notes:
        topic = next((topic for words, topic in _GRAVE_NOTES.items() if words in note), None)
        yield WARNING if topic else NOTE, topic or "input", note
