"""Warnings that something besides the network follows what a study compares its subjects by."""

from collections.abc import Iterator

import numpy as np
import scipy

from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.group.levelling import Levelling, is_real
from single_fmri.steps.group.predictors import Predictors

_CHANCE = 0.05
_MOTION_TERMS = ("mean_fd", "fd_difference")


def confounding_warnings(predictors: Predictors, test: GroupTest) -> Iterator[tuple[str, str]]:
    """Yield a topic and a message for each."""
    units = [unit.quality for unit in predictors.units]
    censored = np.array([unit["n_censored"] / unit["n_volumes"] for unit in units])
    motion = np.array([unit["mean_fd"] for unit in units], dtype=float)
    if names := _followed(predictors, motion, _MOTION_TERMS):
        yield (
            "motion",
            f"Head motion differs with {names}. Motion that censoring leaves in can pass for a "
            "difference in the network. See whether a finding stays with `mean_fd` in "
            "`test.model`.",
        )
    if names := _followed(predictors, censored):
        yield (
            "motion",
            f"The share of censored volumes differs with {names}. It runs from "
            f"{censored.min():.0%} to {censored.max():.0%} of a run.",
        )
    trs = np.log([unit["tr"] for unit in units])
    if names := ", ".join(link.predictor for link in predictors.links(trs) if is_real(link)):
        yield (
            "validity",
            f"The TR differs with {names}. Another sequence has other noise, which changes every "
            "correlation, and no test can tell that from a difference in the network.",
        )
    if not test["levelling"] and Levelling.of(predictors, gaps=()).causes:
        yield (
            "validity",
            "The runs that are compared hold unequal amounts of data, which alone can pass for a "
            "difference. `test.levelling: true` allows for that.",
        )


def levelling_notes(predictors: Predictors, levelling: Levelling) -> Iterator[str]:
    shares = np.array([levelling.share_kept(unit) for unit in predictors.units])
    if (cut := shares[shares < 1]).size:
        yield (
            f"The amount of data differs with {', '.join(levelling.causes)}. For the comparisons "
            f"between subjects or sessions, {cut.size} of {shares.size} runs were therefore fitted "
            f"again on {cut.mean():.0%} of their volumes, on average. Other tables use all volumes."
        )


def _followed(predictors: Predictors, values: np.ndarray, itself: tuple[str, ...] = ()) -> str:
    """Name the predictors that the ranks of the units' values follow. Unknown ones rank midway."""
    ranks = scipy.stats.rankdata(values, nan_policy="omit")
    ranks[np.isnan(ranks)] = (np.isfinite(ranks).sum() + 1) / 2
    links = {link.predictor: link.p for link in reversed(predictors.links(ranks))}
    return ", ".join(
        f"{name} (p = {p:.2g})" if p >= 1e-4 else f"{name} (p < 0.0001)"
        for name, p in reversed(links.items())
        if p < _CHANCE and not any(word in name for word in itself)
    )
