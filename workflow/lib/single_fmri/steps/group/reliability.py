"""How well each family's effects agree between random halves of the cohort."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from single.group import split_half_agreement, subset_means
from single.measures import MEASURES
from single.permutation import subset_rewiring

_SPLITS = 100
_FEWEST_SUBJECTS = 4
_PERCENTILES = {"agreement": 50, "agreement_low": 5, "agreement_high": 95}


def reliability_table(
    changes: Mapping[str, np.ndarray], seed: int, kin: np.ndarray | None = None
) -> pd.DataFrame:
    """`changes` has each family's task less baseline, (subjects, rows). Rewiring's are of edges."""
    rows = []
    for family, values in changes.items():
        effect = subset_rewiring if MEASURES[family].source == "changes" else subset_means
        agreement = np.empty(0)
        if (len(values) if kin is None else kin.max() + 1) >= _FEWEST_SUBJECTS:
            agreement = split_half_agreement(values, effect, _SPLITS, seed, kin)
            agreement = agreement[np.isfinite(agreement)]
        spread = {
            name: np.percentile(agreement, percent) if len(agreement) else np.nan
            for name, percent in _PERCENTILES.items()
        }
        rows.append({"family": family, "n": len(values), "splits": len(agreement), **spread})
    return pd.DataFrame(rows)
