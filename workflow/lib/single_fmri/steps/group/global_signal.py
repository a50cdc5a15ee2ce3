"""How much of a claimed change in correlations goes with the global signal, or with head motion.

Both raise all correlations at once. Each person's change in the claimed rows is regressed on their
change in either, and the intercept is what would be left without it.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import special

from single.group import NOISE, signed_rank
from single.linear_model import UnequalTerm
from single.measures import MEASURES
from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.group.caveats import NOTE, WARNING, Caveat
from single_fmri.steps.group.claims import claimed
from single_fmri.steps.group.comparisons import averaged
from single_fmri.steps.group.predictors import Predictors
from single_fmri.tables.text_files import in_words

_CHANCE = 0.05
_FEWEST_PEOPLE = 6
# With less of a finding left than this, a note becomes a warning.
_ENOUGH_LEFT = 0.5
# The mean correlation over the mean of its size. In scans that keep the global signal, it nears 1.
_PINNED = 0.15
_MESSAGES = {
    "global signal": "The mean correlation of all regions was {task:.3f} on task and "
    "{baseline:.3f} at baseline (p = {p:.2g}). It follows the global signal, which may come from "
    "arousal, breathing or motion. Had it been equal, {left} would be left.",
    "motion": "Had heads moved as much on task as at baseline, {left} would be left.",
}


def global_signal_caveats(
    tables: Mapping[str, pd.DataFrame], predictors: Predictors, test: GroupTest
) -> Iterator[Caveat]:
    units, weights = predictors.units, predictors.means.weights
    if not (effects := _claimed_effects(tables, predictors, test["alpha"])):
        return
    pairs = averaged(weights, [unit.means["correlations"] for unit in units])
    motion = [[unit.quality[f"mean_fd_{side}"] for side in ("task", "baseline")] for unit in units]
    nuisances = {
        "global signal": pairs.mean(axis=2),
        "motion": averaged(weights, list(np.array(motion, dtype=float))),
    }
    for topic, sides in nuisances.items():
        yield from _explained(effects, sides, predictors.means.kin, topic)
    cohort = pairs.mean(axis=(0, 1))
    if "connectivity" in effects and abs(cohort.mean()) < _PINNED * np.abs(cohort).mean():
        yield (
            NOTE,
            "global signal",
            "Positive and negative correlations nearly cancel, as they do once the global signal "
            "is regressed out. That holds connectivity near zero, so go by integration.",
        )


def _claimed_effects(
    tables: Mapping[str, pd.DataFrame], predictors: Predictors, alpha: float
) -> dict[str, np.ndarray]:
    """Return each person's change in the claimed rows, in their direction. Hubs come first."""
    effects = {}
    for name in (n for n, x in MEASURES.items() if x.source == "correlation" and n in tables):
        if (rows := claimed(tables[name], alpha).to_numpy()).any():
            own = [np.subtract(*unit.means[name][:, rows]) for unit in predictors.units]
            directions = tables[name]["direction"].to_numpy()[rows]
            effects[name] = averaged(predictors.means.weights, own) @ directions
    return {name: x for name, x in effects.items() if MEASURES[name].measures_hubs} or effects


def _explained(
    effects: Mapping[str, np.ndarray], sides: np.ndarray, kin: np.ndarray | None, topic: str
) -> Iterator[Caveat]:
    """`sides` is each person's nuisance on task and at baseline, or NaN where it is unknown."""
    known = np.isfinite(sides).all(axis=1)
    task, baseline = sides[known].T
    if len(change := task - baseline) < _FEWEST_PEOPLE or np.ptp(change) < NOISE:
        return
    values = np.column_stack(list(effects.values()))[known]
    design = np.column_stack([np.ones(len(change)), change])
    own_kin = None if kin is None else np.unique(kin[known], return_inverse=True)[1]
    term = UnequalTerm(design, [0], values / values.mean(axis=0), own_kin)
    shares, errors = term.coefficient()
    margins = special.stdtrit(term.interval_freedom, 0.975) * errors
    p, is_grave = signed_rank(change[:, None])[1][0], shares.min() < _ENOUGH_LEFT
    if is_grave or p < _CHANCE:
        bounded = np.clip([shares, shares - margins, shares + margins], 0, 1).T
        left = [
            f"{share:.0%} of the claimed change in `{name}` (95% interval {low:.0%} to {high:.0%})"
            for name, (share, low, high) in zip(effects, bounded, strict=True)
        ]
        facts = {"task": task.mean(), "baseline": baseline.mean(), "p": p, "left": in_words(left)}
        yield WARNING if is_grave else NOTE, topic, _MESSAGES[topic].format(**facts)
