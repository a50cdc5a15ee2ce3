"""The tests of one term of `test.model`: a row for each region, or for each edge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from single.group import denoised
from single.linear_model import Term, UnequalTerm, holds_mean
from single.permutation import Permuted, region_sums
from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.group.formula import Design
from single_fmri.steps.group.rewiring import gathered
from single_fmri.steps.group.verdicts import (
    SHUFFLES,
    SIGN_FLIPS,
    Tested,
    sampled_verdicts,
    without_holm,
)


@dataclass(frozen=True)
class TermTest:
    """Tests the term `name`. Values are finite, and (subjects, features) in the design's order.

    With `moments`, the features are series of so many, and effects that last are favoured.
    """

    design: Design
    name: str
    alike: bool
    test: GroupTest
    moments: int = 0

    def of_family(self, names: Mapping[str, Any], values: np.ndarray) -> Tested:
        """`names` label the features."""
        term = self._fitted(values)
        draws = self.test["permutations"], self.test["seed"]
        # Relabellings that leave the design as it is tie even with a perfect fit.
        perfect = self._fitted(term.pattern).f_statistics(*draws)
        if self.moments:
            from single.lasting import lasting_statistics  # It loads numba, unlike other tests.

            permuted = Permuted.of(lasting_statistics(term, self.moments, *draws))
            observed = next(term.f_statistics(1, 0))[0]
        else:
            permuted = Permuted.of(term.f_statistics(*draws), perfect)
            observed = permuted.observed
        row: dict[str, Any] = {"statistic": observed, "test": "F"}
        if term.size == 1:
            estimate, error = term.coefficient()
            margin = special.stdtrit(term.interval_freedom, 0.975) * error
            row = {"statistic": np.sign(estimate) * np.sqrt(observed), "test": "t"}
            row |= {"estimate": estimate}
            row |= {"estimate_low": estimate - margin, "estimate_high": estimate + margin}
        return self._rows(names, term, row, permuted)

    def of_changes(self, roi_names: Sequence[str], changes: np.ndarray) -> dict[str, Tested]:
        """Return `rewiring` and `overall`: F summed over a region's edges, and over all."""
        term, names = self._fitted(changes), {"rewiring": {"roi": list(roi_names)}, "overall": {}}
        statistics = term.f_statistics(self.test["permutations"], self.test["seed"])
        return {
            table: self._rows(names[table], term, {"statistic": each.observed, "test": "z"}, each)
            for table, each in gathered(region_sums(statistics, len(roi_names))).items()
        }

    def _fitted(self, values: np.ndarray) -> Term:
        fitted = (
            self.design.matrix,
            self.design.terms[self.name],
            denoised(values.astype(float, copy=False)),
        )
        return Term(*fitted) if self.alike else UnequalTerm(*fitted, self.design.kin)

    def _rows(
        self, names: Mapping[str, Any], term: Term, row: Mapping[str, Any], permuted: Permuted
    ) -> Tested:
        verdicts, design = sampled_verdicts(permuted, without_holm(self.test)), self.design
        columns = {
            "term": self.name,
            "estimate": row.get("estimate", np.nan),
            "statistic": row["statistic"],
            **{key: verdicts[key] for key in ("p", "significant", "p_permutation", "p_fdr")},
            "estimate_low": row.get("estimate_low", np.nan),
            "estimate_high": row.get("estimate_high", np.nan),
            "test": row["test"],
            "df": term.size,
            "df_residual": term.residual_freedom,
            "n": len(design.subjects),
            "meaning": design.meanings[self.name],
            "compares_subjects": not holds_mean(design.matrix, design.terms[self.name]),
            "relabelling": SHUFFLES if self.alike else SIGN_FLIPS,
        }
        return Tested(pd.DataFrame({**names, **columns}), permuted)
