"""The table of `test.model` for one family: a row for each term and region."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from single.group import denoised, fdr
from single.linear_model import assess_term
from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.formula import Design

_PERMUTATIONS, _SEED = 4999, 0


def model_table(
    names: Mapping[str, Any], values: Mapping[str, np.ndarray], design: Design, test: GroupTest
) -> pd.DataFrame:
    """Explain each subject's `values` (features,) by the design. `names` label the features.

    The values must be finite, and be given for every subject of the design. Each term is corrected
    on its own: by the largest statistic, or under `test.correction: fdr` by that.
    """
    stacked = denoised(np.array([values[subject] for subject in design.subjects]))
    n, q = design.matrix.shape
    parts = []
    for term, columns in design.terms.items():
        result = assess_term(design.matrix, columns, stacked, _PERMUTATIONS, _SEED)
        p_fdr, margin = fdr(result.p), special.stdtrit(n - q, 0.975) * result.error
        adjusted = p_fdr if test["correction"] == "fdr" else result.p_largest
        row = {
            "term": term,
            "estimate": result.estimate,
            "statistic": result.statistic,
            "p": result.p,
            "significant": adjusted <= test["alpha"],
            "p_permutation": result.p_largest,
            "p_fdr": p_fdr,
            "estimate_low": result.estimate - margin,
            "estimate_high": result.estimate + margin,
            "test": "t" if len(columns) == 1 else "F",
            "df": len(columns),
            "df_residual": n - q,
            "n": n,
        }
        parts.append(pd.DataFrame({**names, **row}))
    return pd.concat(parts, ignore_index=True)
