"""A unit's row of `group/tuning.tsv`, and what is doubtful about its tuning."""

import math
from typing import Any

from single_fmri.steps.group.power import MOST_REGIONS_PER_SAMPLE
from single_fmri.steps.run.measure import UnitSummary
from single_fmri.steps.run.width import chosen_width

ERASED_BELOW = 0.2

ERASED = f"the kernel keeps under {ERASED_BELOW:.0%} of the task contrast"
CROWDED = f"there are over {MOST_REGIONS_PER_SAMPLE} regions for each sample in the kernel"
SMOOTH = "the series are too smooth for the criterion, which then finds changes where none are"
EMPTY = "the network has no edge"
CONSTANT = "the network is constant in time"
UNCERTIFIED = "the final fit did not converge"
FAILED_CELLS = "some grid cells did not converge"


def tuning_flags(summary: UnitSummary) -> list[str]:
    fit, cells = summary.fit, [result.cell for result in summary.cells]
    pooled = math.isinf(fit["h"])
    ranges = {
        "h": [row["h"] for row in summary.widths],
        "lambda1": [cell.lambda1 for cell in cells],
        "lambda2": [fit["lambda2"]] if pooled else [cell.lambda2 for cell in cells],
    }
    flags = [
        f"{name} is the {side} offered"
        for name, offered in ranges.items()
        for side, edge in (("smallest", min(offered)), ("largest", max(offered)))
        if len(set(offered)) > 1 and fit[name] == edge
    ]
    width = chosen_width(summary.widths)
    faults = {
        ERASED: width["contrast_kept"] < ERASED_BELOW,
        CROWDED: not pooled
        and len(summary.roi_names) > MOST_REGIONS_PER_SAMPLE * width["effective_samples"],
        SMOOTH: fit.get("too_smooth", False),
        EMPTY: fit["density"] == 0,
        CONSTANT: fit["constant"],
        UNCERTIFIED: not fit["converged"],
        FAILED_CELLS: not all(cell.converged for cell in cells),
    }
    return flags + [fault for fault, present in faults.items() if present]


def tuning_row(summary: UnitSummary) -> dict[str, Any]:
    fit, width, identity = summary.fit, chosen_width(summary.widths), summary.identity
    return {
        "subject": identity["subject"],
        "run": identity["run"] or None,
        "h": fit["h"],
        "fwhm_s": width["fwhm_s"],
        **{key: fit[key] for key in ("lambda1", "lambda2", "aic", "gap", "converged")},
        "warnings": "; ".join(tuning_flags(summary)) or None,
        "session": identity["session"] or None,
        "name": identity["name"],
        "contrast_kept": width["contrast_kept"],
        "effective_samples": width["effective_samples"],
        "density": fit["density"],
        "n_iter": fit["n_iter"],
        "independent_samples": min(fit.get("independent_samples", [math.nan])),
    }
