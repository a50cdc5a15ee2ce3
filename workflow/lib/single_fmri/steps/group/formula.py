"""From `test.model` and what is known of each subject to a design matrix."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.steps.group.factors import (
    factor_line,
    factor_values,
    is_categorical,
    subjects_named,
)
from single_fmri.steps.group.formula_text import Factor, alias, check_quoting, check_size, parse
from single_fmri.steps.group.term_words import FactorWords, TermWords
from single_fmri.tables.text_files import listed

# Each subject's value in each column: a number, text, or None where it is missing.
Covariates = Mapping[str, Mapping[str, float | str | None]]

_SPARE_SUBJECTS = 2


@dataclass(frozen=True)
class Design:
    """`matrix` is (subjects, columns), and `terms` gives the columns that each test covers.

    A term of several columns, such as a factor of three levels, is tested whole and by column.
    `meanings` says in words what each of those tests is about, and `factor_lines` how each column
    was read. `kin` numbers the subjects' families, if any are related.
    """

    subjects: list[str]
    matrix: np.ndarray
    terms: dict[str, list[int]]
    meanings: dict[str, str]
    warnings: list[str]
    factor_lines: list[str] = field(default_factory=list)
    kin: np.ndarray | None = None


def model_columns(formula: str) -> list[str]:
    """Return the columns that a formula names, or raise if it is not a plain formula."""
    return list(dict.fromkeys(factor.column for factor in parse(formula)[1]))


def category_columns(formula: str) -> set[str]:
    """Return the columns that a formula puts in C()."""
    return {factor.column for factor in parse(formula)[1] if factor.function == "C"}


def with_motion(
    covariates: Covariates, runs: Iterable[tuple[str, Mapping[str, Any]]]
) -> Covariates:
    """Add each subject's `mean_fd`, and `fd_difference` on task, unless the participants have them.

    `runs` gives each run's subject, and its motion as `group/quality.tsv` has it.
    """
    columns = ["mean_fd", "mean_fd_task", "mean_fd_baseline"]
    rows = [(subject, *(run[name] for name in columns)) for subject, run in runs]
    motion = pd.DataFrame(rows, columns=["subject", *columns]).set_index("subject").astype(float)
    motion["fd_difference"] = motion.pop("mean_fd_task") - motion.pop("mean_fd_baseline")
    means = motion.groupby("subject").mean()
    return {**{name: means[name].dropna().to_dict() for name in means}, **covariates}


def build_design(
    formula: str,
    covariates: Covariates,
    subjects: Sequence[str],
    references: Mapping[str, str | float] | None = None,
) -> Design:
    """Return the design of those `subjects` who have every value that the formula needs.

    `references` has the category that the others are compared with, for any column.
    """
    from formulaic import model_matrix
    from formulaic.errors import FormulaicError

    plain, factors = parse(formula)
    check_quoting(formula, covariates)
    table = pd.DataFrame(index=pd.Index(subjects))
    for column in model_columns(formula):
        values = _column(covariates, column)
        table[column] = pd.Series([values.get(each) for each in subjects], table.index, object)
    warnings = [
        f"No `{column}` for {subjects_named(table.index[missing])}: left out of `test.model`."
        for column, missing in table.isna().items()
        if missing.any()
    ]
    table = table.dropna()
    if len(table) <= _SPARE_SUBJECTS:
        raise InputError(" ".join([f"`test.model` is left with {len(table)} subjects.", *warnings]))
    data = pd.DataFrame(
        {
            alias(k): factor_values(each, table[each.column], warnings)
            for k, each in enumerate(factors)
        },
        index=table.index,
    )
    for column, level in (references or {}).items():
        _put_first(data, factors, column, level)
    check_size(
        plain, [each.nunique() - 1 if is_categorical(each) else 1 for _, each in data.items()]
    )
    try:
        matrix = model_matrix(plain, data, context={})
    except FormulaicError:
        raise InputError(f"`test.model`: `{formula}` is not a complete formula.") from None

    def spelled(name: Any) -> str:
        return re.sub(r"(?<![^:])_(\d\d)_", lambda each: str(factors[int(each[1])]), str(name))

    terms: dict[str, list[int]] = {}
    words = TermWords(
        [str(name) for name in matrix.columns],
        {alias(k): _described(each, data[alias(k)], factors) for k, each in enumerate(factors)},
    )
    for term, columns in matrix.model_spec.term_indices.items():
        if len(columns) > 1:
            terms[spelled(term)] = list(columns)
        terms |= {spelled(matrix.columns[column]): [column] for column in columns}
    meanings = {name: words.meaning(columns) for name, columns in terms.items()}
    lines = [
        factor_line(each, table[each.column], data[alias(k)]) for k, each in enumerate(factors)
    ]
    said = list(dict.fromkeys(warnings))
    design = Design(list(table.index), matrix.to_numpy(dtype=float), terms, meanings, said, lines)
    _check_estimable(design, formula)
    return design


def _column(covariates: Covariates, column: str) -> Mapping[str, float | str | None]:
    if column not in covariates:
        close = difflib.get_close_matches(column, list(covariates), n=1)
        advice = f"Did you mean `{close[0]}`?" if close else f"Known: {listed(covariates, 20)}."
        raise InputError(f"`test.model` names `{column}`, which the participants lack. {advice}")
    return covariates[column]


def _put_first(
    data: pd.DataFrame, factors: Sequence[Factor], column: str, level: str | float
) -> None:
    aliases = [alias(k) for k, factor in enumerate(factors) if factor.column == column]
    if not (aliases := [name for name in aliases if is_categorical(data[name])]):
        raise InputError(
            f"`test.reference` names `{column}`, which `test.model` does not take as categories."
        )
    wanted = level if isinstance(level, str) else f"{level:.15g}"
    for name in aliases:
        levels = list(data[name].cat.categories)
        if wanted not in levels:
            raise InputError(
                f"`test.reference`: no subject of the model has `{wanted}` as their `{column}`. "
                f"The categories: {listed(levels, 20)}."
            )
        data[name] = data[name].cat.reorder_categories(sorted(levels, key=wanted.__ne__))


def _described(factor: Factor, values: pd.Series, factors: Sequence[Factor]) -> FactorWords:
    if is_categorical(values):
        return FactorWords(factor.column, values.cat.categories[0])
    if factor.power > 1:
        return FactorWords(
            f"the {'square' if factor.power == 2 else 'cube'} of {factor.column}", "0"
        )
    if factor.function == "log":
        return FactorWords(str(factor), "0")
    name = factor.column
    for power in (each for each in factors if each.column == name and each.power > 1):
        name = (
            f"{factor.column} at {'its mean' if power.function else 0}"  # A curve's slope varies.
        )
    return FactorWords(name, "at its mean" if factor.function else "0")


def _check_estimable(design: Design, formula: str) -> None:
    n, q = design.matrix.shape
    if not q:
        raise InputError(f"`test.model`: `{formula}` leaves no term.")
    if n < q + _SPARE_SUBJECTS:
        raise InputError(
            f"`test.model`: `{formula}` has {q} coefficients, which needs {q + _SPARE_SUBJECTS} "
            f"subjects or more; there are {n}. Use fewer terms or fewer categories."
        )
    scaled = design.matrix / np.maximum(np.linalg.norm(design.matrix, axis=0), 1e-300)
    for name, (column, *more) in design.terms.items():
        if not more and np.linalg.matrix_rank(scaled[:, : column + 1], tol=1e-9) <= column:
            raise InputError(
                f"`test.model`: `{name}` follows from the terms before it, or holds no subject, "
                "so its effect cannot be told apart. Remove a term."
            )
