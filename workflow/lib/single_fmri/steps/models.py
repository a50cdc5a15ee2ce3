"""The tables of `test.model`: a row for each term and region. Each term is corrected on its own."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from single.group import denoised, fdr
from single.linear_model import Term
from single.permutation import both_p, region_sums, standardised
from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.formula import Design


def model_table(
    names: Mapping[str, Any], values: Mapping[str, np.ndarray], design: Design, test: GroupTest
) -> pd.DataFrame:
    """Explain each subject's finite `values` (features,) by the design. `names` label them."""
    parts = []
    for name, term in _terms(values, design):
        statistic = next(term.f_statistics(1, test["seed"]))[0]
        row: dict[str, Any] = {"statistic": statistic, "test": "F"}
        if term.size == 1:
            estimate, error = term.coefficient()
            margin = special.stdtrit(term.residual_freedom, 0.975) * error
            row = {"statistic": np.sign(estimate) * np.sqrt(statistic), "test": "t"}
            row |= {"estimate": estimate}
            row |= {"estimate_low": estimate - margin, "estimate_high": estimate + margin}
        permuted = term.f_statistics(test["permutations"], test["seed"])
        parts.append(_rows(names, name, term, row, permuted, design, test))
    return pd.concat(parts, ignore_index=True)


def change_model_tables(
    roi_names: Sequence[str], changes: Mapping[str, np.ndarray], design: Design, test: GroupTest
) -> dict[str, pd.DataFrame]:
    """Return `rewiring` and `overall`: a term's F summed over a region's edges, and over all."""
    parts: dict[str, list[pd.DataFrame]] = {"rewiring": [], "overall": []}
    for name, term in _terms(changes, design):
        sums = region_sums(term.f_statistics(test["permutations"], test["seed"]), len(roi_names))
        for table, names, scores in (
            ("rewiring", {"roi": list(roi_names)}, standardised(sums)),
            ("overall", {}, standardised(sums.sum(axis=1, keepdims=True))),
        ):
            row = {"statistic": scores[0], "test": "z"}
            parts[table].append(_rows(names, name, term, row, [scores], design, test))
    return {table: pd.concat(each, ignore_index=True) for table, each in parts.items()}


def _terms(values: Mapping[str, np.ndarray], design: Design) -> Iterator[tuple[str, Term]]:
    stacked = denoised(np.array([values[subject] for subject in design.subjects]))
    for name, columns in design.terms.items():
        yield name, Term(design.matrix, columns, stacked)


def _rows(
    names: Mapping[str, Any],
    name: str,
    term: Term,
    row: Mapping[str, Any],
    permuted: Iterable[np.ndarray],
    design: Design,
    test: GroupTest,
) -> pd.DataFrame:
    p, p_largest = both_p(permuted)
    # A p from permutations cannot get small enough for Holm's correction of a large family.
    deciding = fdr(p) if test["correction"] == "fdr" else p_largest
    columns = {
        "term": name,
        "estimate": row.get("estimate", np.nan),
        "statistic": row["statistic"],
        "p": p,
        "significant": deciding <= test["alpha"],
        "p_permutation": p_largest,
        "p_fdr": fdr(p),
        "estimate_low": row.get("estimate_low", np.nan),
        "estimate_high": row.get("estimate_high", np.nan),
        "test": row["test"],
        "df": term.size,
        "df_residual": term.residual_freedom,
        "n": len(design.subjects),
    }
    return pd.DataFrame({**names, **columns})
