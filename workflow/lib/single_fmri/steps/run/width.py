"""Choosing a unit's kernel width."""

import math
from typing import TypedDict

import numpy as np

from single.bandwidth import following_width, offered_widths, resolving_widths, select_bandwidth
from single.covariance import fwhm_seconds
from single_fmri.settings.analysis import WidthSettings
from single_fmri.steps.run.kernels import run_kernel
from single_fmri.steps.run.prepared import PreparedUnit


class WidthScore(TypedDict):
    """One row of a unit's width table; `score` is the mean leave-one-out log-likelihood."""

    h: float
    fwhm_s: float
    score: float
    contrast_kept: float
    effective_samples: float
    chosen: bool


def score_widths(unit: PreparedUnit, config: WidthSettings) -> list[WidthScore]:
    """Score the candidate widths; exactly one is `chosen`."""
    if config["method"] == "dcr":
        nan = math.nan
        return [
            WidthScore(
                h=nan, fwhm_s=nan, score=nan, contrast_kept=nan, effective_samples=nan, chosen=True
            )
        ]
    kind, candidates = unit.model(config).kernel, candidate_widths(unit, config)
    if candidates == [math.inf]:
        return [_row(unit, math.inf, math.nan, True, config)]
    step = run_kernel(unit, min(candidates), config).step
    choice = select_bandwidth(
        unit.series, candidates, kind, unit.frames, conditions=unit.conditions, step=step
    )
    scores = zip(choice.candidates.tolist(), choice.scores.tolist(), strict=True)
    return [_row(unit, h, score, h == choice.h, config) for h, score in scores]


def candidate_widths(unit: PreparedUnit, config: WidthSettings) -> list[float]:
    model, settings = unit.model(config), config["kernel"]
    kind = model.kernel
    if model.one_network_a_condition:
        return [math.inf]
    widths = None
    if settings["h"] is not None:
        widths = sorted(set(settings["h"]))
    elif settings["min_contrast"] is not None and model.has_contrast:
        widths = resolving_widths(unit.conditions, unit.frames, kind, settings["min_contrast"])
    if config["criterion"] == "samples":
        return [following_width(unit.series, unit.frames, kind, widths)]
    return widths or offered_widths(kind, config["criterion"])


def _row(
    unit: PreparedUnit, h: float, score: float, chosen: bool, config: WidthSettings
) -> WidthScore:
    weights = run_kernel(unit, h, config)
    return WidthScore(
        h=h,
        fwhm_s=fwhm_seconds(h, unit.tr, unit.model(config).kernel),
        score=score,
        contrast_kept=weights.contrast_kept(unit.conditions),
        effective_samples=float(np.median(weights.effective_samples())),
        chosen=chosen,
    )


def with_choice(widths: list[WidthScore], h: float) -> list[WidthScore]:
    """Mark the final fit's width, which only under AIC is the best by leave-one-out."""
    return [{**row, "chosen": len(widths) == 1 or row["h"] == h} for row in widths]


def chosen_width(widths: list[WidthScore]) -> WidthScore:
    return next(row for row in widths if row["chosen"])
