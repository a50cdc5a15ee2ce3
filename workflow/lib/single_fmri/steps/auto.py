"""`preset: auto`: settling the open keys once for the cohort, from its design, size and noise."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist, median
from typing import Any

import numpy as np

from single.covariance import fwhm_seconds
from single.errors import InputError
from single.following import SAMPLES, chance_penalty, samples_held, sufficient_width
from single_fmri.settings import Config
from single_fmri.settings.choices import as_text, set_value
from single_fmri.steps.change import BRIEFEST_FWHM_S
from single_fmri.steps.facts import DRIFT_HZ, RunFacts, typical_runs
from single_fmri.steps.outline import SYSTEM_FAMILIES, kernel_type, pools_conditions
from single_fmri.steps.power import expected_samples

# How many of a region's correlations may pass the penalty by chance. With more, false edges carry
# the paths; with fewer, real ones are lost.
_CHANCE_NEIGHBOURS = 2
# In a small network, those may be no more than this share of the other regions.
_MOST_CHANCE_SHARE = 0.25
_LARGEST_LAMBDA1 = 0.5
_RESTING_RUNS_JUDGED = 15
_SAME_TR = 1.1


@dataclass(frozen=True)
class _Study:
    """`config` holds the choices that have been made so far."""

    config: Config
    facts: Sequence[RunFacts]
    systems: Mapping[str, str]

    @property
    def has_contrast(self) -> bool:
        return bool(typical_runs(self.facts))

    @property
    def pooled(self) -> bool:
        return self.has_contrast and pools_conditions(self.config)

    @property
    def counts_samples(self) -> bool:
        """Whether the cohort gets the one width and penalty of `criterion: samples`."""
        gaussian = kernel_type(self.config) == "gaussian"
        return gaussian and not self.has_contrast and self.config["criterion"] == "samples"

    def autocorrelations(self) -> list[np.ndarray]:
        """Predict those of some runs, spread over the cohort, once they are cleaned."""
        runs = self.facts[:: math.ceil(len(self.facts) / _RESTING_RUNS_JUDGED)]
        return [run.dependence(self.config["cleaning"]).autocorrelation for run in runs]


Decision = tuple[Any, str]


def settle(config: Config, facts: Sequence[RunFacts], systems: Mapping[str, str]) -> Config:
    """Return `config` with a value and a reason for each open key of its `choices`.

    A config without open keys, as under the other presets, comes back equal. `systems` maps regions
    to their brain system.
    """
    study = _Study(copy.deepcopy(config), facts, systems)
    waiting = {each["key"]: each for each in study.config["choices"] if each["reason"] is None}
    for key, decide in _RULES.items():
        if facts and key in waiting:
            value, reason = decide(study)
            set_value(study.config, key, value)
            waiting[key].update({"value": copy.deepcopy(value), "reason": reason})
    return study.config


def choice_lines(config: Config) -> list[str]:
    return [
        f"{choice['key']}: {as_text(choice['value'])}. {choice['reason']}"
        for choice in config["choices"]
        if choice["reason"]
    ]


def _confounds(study: _Study) -> Decision:
    known = [run.has_motion for run in study.facts if run.has_motion is not None]
    if not any(known):
        return "none", "No run has the six motion parameters, so there are none to regress out."
    if not all(known):
        raise InputError(
            f"the confounds of {known.count(False)} of {len(known)} runs lack the six motion "
            "parameters. Supply them, or set `cleaning.confounds: none` to clean all runs alike."
        )
    return "motion", "Six motion parameters are at hand, and larger models cost samples."


def _high_pass(study: _Study) -> Decision:
    # What a filter leaves at the ends of a short run can pass for drift, so the majority decides.
    if 2 * sum(run.drifts for run in study.facts) < len(study.facts):
        return None, "The series are free of slow drift already, and are not filtered twice."
    return DRIFT_HZ, "This removes drift, and keeps the slow changes that carry the network."


def _prewhiten(study: _Study) -> Decision:
    return "spectrum", "A flat spectrum gives the most independent samples, at any TR or filter."


def _kernel_type(study: _Study) -> Decision:
    if not study.has_contrast:
        return "gaussian", "There are no conditions to pool, so networks follow time."
    if study.config["method"] != "single" or study.config["kernel"]["h"] is not None:
        return "gaussian", "The study sets `method` or `kernel.h`, so networks follow time."
    return "condition", "To pool all of a condition's volumes gives its network the most samples."


def _criterion(study: _Study) -> Decision:
    if study.has_contrast:
        return "aic", "It chooses among the penalties, where there are several."
    return "samples", "Without events, leave-one-out and AIC would take smoothness for information."


def _width(study: _Study) -> Decision:
    if study.pooled:
        return None, "A pooled condition needs no width."
    if not study.counts_samples:
        return None, "Each run chooses among the usual widths."
    trs = {run.tr for run in study.facts}
    if max(trs) > _SAME_TR * min(trs):
        return None, "The runs differ in TR, so each gets the width that holds as many samples."
    tr, h = median(trs), median(map(sufficient_width, study.autocorrelations()))
    if (seconds := fwhm_seconds(h, tr)) < BRIEFEST_FWHM_S:
        h *= (BRIEFEST_FWHM_S / seconds) ** 2
        reason = f"Networks span {BRIEFEST_FWHM_S:g} s, since less holds too little BOLD signal."
        return [round(h, 1)], reason
    reason = f"Networks span {seconds:.0f} s, the least that holds {SAMPLES:g} independent samples."
    return [round(h, 1)], reason


def _step(study: _Study) -> Decision:
    if study.counts_samples:
        return "auto", "Networks closer than a fifth of the kernel's width hardly differ."
    return 1, "Every volume has its own network, or its condition's."


def _balance(study: _Study) -> Decision:
    if not study.has_contrast:
        return True, "It has no effect without conditions."
    if not study.pooled:
        return True, "Both conditions get kernels of the same reach."
    return "information", (
        "Blocks of other lengths give the same number of volumes another worth, which would pass "
        "for a change. So both conditions get as many independent samples."
    )


def _resting_lambda1(study: _Study) -> Decision:
    p, widths = study.facts[0].n_regions, study.config["kernel"]["h"]
    samples = SAMPLES
    if widths:
        samples = median(samples_held(each, median(widths)) for each in study.autocorrelations())
    reason = f"This clears most chance correlations of {p} regions in {samples:.1f} samples."
    return [chance_penalty(samples, p)], reason


def _lambda1(study: _Study) -> Decision:
    if study.counts_samples:
        return _resting_lambda1(study)
    if not study.pooled or not study.config["kernel"]["correlation"]:
        return study.config["grid"]["lambda1"], "Each run chooses among the usual penalties."
    samples, p = expected_samples(study.config, study.facts), study.facts[0].n_regions
    share = min(_CHANCE_NEIGHBOURS / (p - 1), _MOST_CHANCE_SHARE)
    by_chance = NormalDist().inv_cdf(1 - share / 2) / math.sqrt(max(samples, 1))
    basis = "" if all(run.measured for run in study.facts) else ", going by TR and filter"
    reason = (
        f"A condition has about {samples:.0f} independent samples{basis}. Of a region's {p - 1} "
        f"correlations, chance alone then lifts about {share * (p - 1):.2g} above {by_chance:.2f}."
    )
    if by_chance > _LARGEST_LAMBDA1:
        return [_LARGEST_LAMBDA1], f"{reason} So large a penalty would leave few real edges."
    return [max(round(by_chance, 2), 0.01)], reason


def _lambda2(study: _Study) -> Decision:
    if study.pooled:
        return [0.0], "A condition has one network, so there is nothing to fuse."
    if study.counts_samples:
        return [0.0], "On real scans, fusion adds nothing to a kernel of this width."
    return study.config["grid"]["lambda2"], "Each run chooses among the usual penalties."


def _families(study: _Study) -> Decision:
    families = ["strength", "edges", "flow", "rewiring"]
    reason = "Flow and rewiring gather more of a change than shortest paths do."
    if (n_systems := len(set(study.systems.values()))) > 1:
        return [*families, *SYSTEM_FAMILIES], f"{reason} The regions fall into {n_systems} systems."
    return families, f"{reason} No `network` column names brain systems."


def _correction(study: _Study) -> Decision:
    return (
        "permutation",
        "It bounds any false finding as Holm's does, and allows for correlated tests.",
    )


# In order: a rule reads the choices above it.
_RULES: dict[str, Callable[[_Study], Decision]] = {
    "cleaning.confounds": _confounds,
    "cleaning.high_pass_hz": _high_pass,
    "cleaning.prewhiten": _prewhiten,
    "kernel.type": _kernel_type,
    "criterion": _criterion,
    "kernel.h": _width,
    "kernel.step": _step,
    "kernel.balance": _balance,
    "grid.lambda1": _lambda1,
    "grid.lambda2": _lambda2,
    "test.families": _families,
    "test.correction": _correction,
}
