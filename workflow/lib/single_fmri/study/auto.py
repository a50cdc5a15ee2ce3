"""Settling a preset's open keys once for the cohort, from its design, size and noise."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist, median
from typing import Any

import numpy as np

from single.conditions import contrast_volumes, has_contrast
from single.covariance import fwhm_seconds
from single.errors import InputError
from single.following import SAMPLES, chance_penalty, samples_held, sufficient_width
from single_fmri.families import is_large, names_systems, unmeasurable
from single_fmri.inputs.confound_tables import CONN_TISSUES
from single_fmri.model import Model
from single_fmri.settings import Config
from single_fmri.settings.choices import set_value
from single_fmri.steps.run.regressors import DRIFT_HZ
from single_fmri.steps.time.change import BRIEFEST_FWHM_S
from single_fmri.study.profiles import RunProfile, expected_samples, spread_runs

# How many of a region's correlations may pass the penalty by chance. With more, false edges carry
# the paths; with fewer, real ones are lost.
_CHANCE_NEIGHBOURS = 2
# In a small network, those may be no more than this share of the other regions.
_MOST_CHANCE_SHARE = 0.25
_LARGEST_LAMBDA1 = 0.5
_SAME_TR = 1.1
# The task's volumes over the baseline's, from which `kernel.weights: response` finds more hubs.
_LONG_TASK = 2.5
_FEWEST_FOR_SYSTEMS = 12
_WITHOUT_EVENTS = "It has no effect without events."


@dataclass(frozen=True)
class _Study:
    """`config` holds the choices that have been made so far."""

    config: Config
    profiles: Sequence[RunProfile]
    systems: Mapping[str, str]

    @property
    def model(self) -> Model:
        return Model.of(self.config, any(has_contrast(run.conditions) for run in self.profiles))

    @property
    def has_trials(self) -> bool:
        return any(run.suits_any_shape is not None for run in self.profiles)

    @property
    def is_graded(self) -> bool:
        return all(run.is_graded for run in self.profiles)

    @property
    def counts_samples(self) -> bool:
        """Whether the cohort gets the one width and penalty of `criterion: samples`."""
        resting = not self.model.has_contrast
        return resting and self.model.kernel == "gaussian" and self.config["criterion"] == "samples"

    def autocorrelations(self) -> list[np.ndarray]:
        """Predict those of some runs, spread over the cohort, once they are cleaned."""
        runs = spread_runs(self.profiles)
        return [run.dependence(self.config["cleaning"]).autocorrelation for run in runs]


Decision = tuple[Any, str]


def settle(config: Config, profiles: Sequence[RunProfile], systems: Mapping[str, str]) -> Config:
    """Return `config` with a value and a reason for each open key of its `choices`.

    A config without open keys, as under the other presets, comes back equal. `systems` maps regions
    to their brain system.
    """
    study = _Study(copy.deepcopy(config), profiles, systems)
    waiting = {each["key"]: each for each in study.config["choices"] if each["reason"] is None}
    for key, decide in _RULES.items():
        if profiles and key in waiting:
            value, reason = decide(study)
            set_value(study.config, key, value)
            waiting[key].update({"value": copy.deepcopy(value), "reason": reason})
    return study.config


def _confounds(study: _Study) -> Decision:
    if (n_denoised := sum(run.is_denoised for run in study.profiles)) == len(study.profiles):
        return (
            "none",
            "The series are denoised or filtered already, so regression could add noise.",
        )
    known = [run.has_motion for run in study.profiles if run.has_motion is not None]
    if not any(known) and all(run.has_tissues for run in study.profiles):
        return [*CONN_TISSUES], "CONN's series are not denoised yet, and these tissues are at hand."
    if not any(known):
        return "none", "No run has the six motion parameters, so there are none to regress out."
    if not all(known):
        raise InputError(
            f"the confounds of {known.count(False)} of {len(known)} runs lack the six motion "
            "parameters. Supply them, or set `cleaning.confounds: none` to clean all runs alike."
        )
    reason = "The six motion parameters are regressed out. More would use up data."
    return "motion", reason + " Some runs are denoised already, and unlike the rest." * bool(
        n_denoised
    )


def _high_pass(study: _Study) -> Decision:
    # What a filter leaves at the ends of a short run can pass for drift, so the majority decides.
    if 2 * sum(run.drifts for run in study.profiles) < len(study.profiles):
        return None, "The series are free of slow drift already, and are not filtered twice."
    return DRIFT_HZ, "This filter removes scanner drift, and keeps the slow brain signals."


def _evoked(study: _Study) -> Decision:
    if not study.has_trials:
        graded = "The usual shape of response to the rating is removed."
        return "hrf", graded if study.is_graded else _WITHOUT_EVENTS
    if any(run.suits_any_shape is False for run in study.profiles):
        return "hrf", "The usual shape of response is removed. To free the shape would cost power."
    return "fir", "The runs are long enough to remove responses to blocks of almost any shape."


def _evoked_sizes(study: _Study) -> Decision:
    if study.is_graded and not study.has_trials:
        return "varying", _WITHOUT_EVENTS
    if not study.has_trials or study.config["cleaning"]["evoked"] == "none":
        return "varying", "It has no effect, since no responses are removed."
    return "varying", (
        "Each block or slow trial has its own size of response, since regions that vary together "
        "would look connected."
    )


def _prewhiten(study: _Study) -> Decision:
    return (
        "spectrum",
        "Filtering to an even spectrum makes neighbouring volumes less alike, so each tells more.",
    )


def _kernel_type(study: _Study) -> Decision:
    if not study.model.has_contrast:
        return (
            "gaussian",
            "There are no conditions, so each network comes from the volumes near it in time.",
        )
    if study.config["method"] != "single" or study.config["kernel"]["h"] is not None:
        return "gaussian", "The study sets `method` or `kernel.h`, so networks follow time."
    if study.is_graded:
        return "condition", "A higher and a lower value of the modulator each get one network."
    return "condition", "Each condition gets one network, from all of its volumes in a run."


def _criterion(study: _Study) -> Decision:
    if study.model.has_contrast:
        return "aic", "If you list several penalties, Akaike's criterion chooses among them."
    return "samples", "The width and the penalty follow from how much information the series hold."


def _width(study: _Study) -> Decision:
    if study.model.one_network_a_condition:
        return None, "A network of a whole condition needs no width in time."
    if not study.counts_samples:
        return None, "Each run chooses among the usual widths."
    trs = {run.tr for run in study.profiles}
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
        return "auto", "Neighbouring volumes share a network, since theirs would hardly differ."
    return 1, "Every volume has its own network, or its condition's."


def _balance(study: _Study) -> Decision:
    if not study.model.has_contrast:
        return True, "It has no effect without conditions."
    if not study.model.one_network_a_condition:
        return True, "Both conditions get kernels of the same reach."
    if study.is_graded:
        return "information", "The modulator's higher and lower value rest on the same volumes."
    return "information", (
        "The condition with more data is trimmed to match the other, since unequal amounts "
        "would look like a change."
    )


def _weights(study: _Study) -> Decision:
    if not study.model.one_network_a_condition:
        return "labels", "It has no effect unless whole conditions are pooled."
    if study.is_graded:
        return "response", "Each volume counts by the value of the modulator that it reflects."
    task, baseline = contrast_volumes(np.hstack([run.conditions for run in study.profiles])).sum(1)
    if task >= _LONG_TASK * baseline:
        return "response", (
            "The baseline is short, so each volume counts for a condition by its expected response."
        )
    return "labels", "Each volume counts for the condition that labels it."


def _resting_lambda1(study: _Study) -> Decision:
    p, widths = study.profiles[0].n_regions, study.config["kernel"]["h"]
    samples = SAMPLES
    if widths:
        samples = median(samples_held(each, median(widths)) for each in study.autocorrelations())
    reason = f"This clears most chance correlations of {p} regions in {samples:.1f} samples."
    return [chance_penalty(samples, p)], reason


def _lambda1(study: _Study) -> Decision:
    if study.counts_samples:
        return _resting_lambda1(study)
    if not study.model.one_network_a_condition or not study.config["kernel"]["correlation"]:
        return study.config["grid"]["lambda1"], "Each run chooses among the usual penalties."
    samples, p = expected_samples(study.config, study.profiles), study.profiles[0].n_regions
    share = min(_CHANCE_NEIGHBOURS / (p - 1), _MOST_CHANCE_SHARE)
    by_chance = NormalDist().inv_cdf(1 - share / 2) / math.sqrt(max(samples, 1))
    basis = "" if all(run.measured for run in study.profiles) else ", going by TR and filter"
    reason = (
        f"This penalty removes weak edges. A condition's volumes are worth about {samples:.0f} "
        f"independent samples{basis}, so about {share * (p - 1):.2g} of a region's {p - 1} "
        f"correlations exceed {by_chance:.2f} by chance."
    )
    if by_chance > _LARGEST_LAMBDA1:
        return [_LARGEST_LAMBDA1], f"{reason} So large a penalty would leave few real edges."
    return [max(round(by_chance, 2), 0.01)], reason


def _lambda2(study: _Study) -> Decision:
    if study.model.one_network_a_condition:
        return [0.0], "This penalty ties networks together over time, and a condition has only one."
    if study.counts_samples:
        return [0.0], "On real scans, fusion adds nothing to a kernel of this width."
    return study.config["grid"]["lambda2"], "Each run chooses among the usual penalties."


def _families(study: _Study) -> Decision:
    """A released preset keeps its list, on which its `p_study` rests."""
    return _earlier_families(study) if study.config["preset"] == "auto" else _few_families(study)


def _earlier_families(study: _Study) -> Decision:
    n_systems = len(set(study.systems.values()))
    first = study.config["test"]["families"]  # The provisional ones, which keep their order.
    families = first + ["participation", "systems"] * names_systems(study.systems)
    reason = "These measures are tested beside betweenness, which alone misses many changes."
    if names_systems(study.systems):
        return families, f"{reason} The regions fall into {n_systems} systems."
    return families, f"{reason} No `network` column names brain systems."


def _few_families(study: _Study) -> Decision:
    p, families = study.profiles[0].n_regions, study.config["test"]["families"]
    if not study.model.has_contrast:
        return families, _WITHOUT_EVENTS
    further = ["links", "correlation_systems"] if is_large(p) else ["flow", "correlations"]
    reason = f"These few measures suit {p} regions, and more would cost power."
    if names_systems(study.systems):
        reason += f" The atlas names {len(set(study.systems.values()))} brain systems."
    elif p >= _FEWEST_FOR_SYSTEMS:
        reason += " The atlas names no brain systems, so they are found in the data."
    else:
        return [*families, *further], f"{reason} They are too few to fall into brain systems."
    unfit = unmeasurable(study.systems, p)
    return [name for name in ("integration", *families, *further) if name not in unfit], reason


def _correction(study: _Study) -> Decision:
    return (
        "permutation",
        "The p values are corrected for the many tests by swapping the conditions at random.",
    )


# In order: a rule reads the choices above it.
_RULES: dict[str, Callable[[_Study], Decision]] = {
    "cleaning.confounds": _confounds,
    "cleaning.high_pass_hz": _high_pass,
    "cleaning.evoked": _evoked,
    "cleaning.evoked_sizes": _evoked_sizes,
    "cleaning.prewhiten": _prewhiten,
    "kernel.type": _kernel_type,
    "criterion": _criterion,
    "kernel.h": _width,
    "kernel.step": _step,
    "kernel.balance": _balance,
    "kernel.weights": _weights,
    "grid.lambda1": _lambda1,
    "grid.lambda2": _lambda2,
    "test.families": _families,
    "test.correction": _correction,
}
