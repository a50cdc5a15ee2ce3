"""How well each family's effects agree between random halves of the cohort."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from single.group import split_half_agreement
from single_fmri.steps.rewiring import observed_rewiring

_SPLITS = 100
_FEWEST_SUBJECTS = 4
_PERCENTILES = {"agreement": 50, "agreement_low": 5, "agreement_high": 95}


def reliability_table(changes: Mapping[str, np.ndarray], seed: int) -> pd.DataFrame:
    """`changes` has each family's task less baseline, (subjects, rows). Rewiring's are of edges."""
    rows = []
    for family, values in changes.items():
        effect: Callable[[np.ndarray], Any] = observed_rewiring if family == "rewiring" else _mean
        agreement = np.empty(0)
        if len(values) >= _FEWEST_SUBJECTS:
            agreement = split_half_agreement(values, effect, _SPLITS, seed)
            agreement = agreement[np.isfinite(agreement)]
        spread = {
            name: np.percentile(agreement, percent) if len(agreement) else np.nan
            for name, percent in _PERCENTILES.items()
        }
        rows.append({"family": family, "n": len(values), "splits": len(agreement), **spread})
    return pd.DataFrame(rows)


def _mean(changes: np.ndarray) -> np.ndarray:
    return changes.mean(axis=0)
