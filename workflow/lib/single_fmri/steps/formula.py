"""From `test.model` and what is known of each subject to a design matrix."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.tables.text_files import listed

# Each subject's value in each column: a number, text, or None where it is missing.
Covariates = Mapping[str, Mapping[str, float | str | None]]

FUNCTIONS = ("C", "center", "scale", "log")
_NAME = r"`[^`]+`|[^\W\d][\w.]*"
# formulaic would run any Python that it finds in a formula, so only these words get that far.
_WORD = re.compile(
    rf"\s*(?:(?P<function>{'|'.join(FUNCTIONS)})\(\s*(?P<argument>{_NAME})\s*\)"
    rf"|(?P<name>(?>{_NAME}))(?!\s*\()|(?P<sign>[-+:/()]|\*(?!\s*\*)|[01](?![\w.])))"
)
_AMOUNT = r"\W*\d"  # Such as 21y, 45% or (2.5).
_MOST_FACTORS = 16
_SPARE_SUBJECTS = 2
_MOST_CODES = 5


@dataclass(frozen=True)
class Design:
    """`matrix` is (subjects, columns), and `terms` gives the columns that each test covers.

    A term of several columns, such as a factor of three levels, is tested whole and by column.
    """

    subjects: list[str]
    matrix: np.ndarray
    terms: dict[str, list[int]]
    warnings: list[str]


@dataclass(frozen=True)
class _Factor:
    function: str | None
    column: str

    def __str__(self) -> str:
        return f"{self.function}({self.column})" if self.function else self.column


def model_columns(formula: str) -> list[str]:
    """Return the columns that a formula names, or raise if it is not a plain formula."""
    return list(dict.fromkeys(factor.column for factor in _parse(formula)[1]))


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


def build_design(formula: str, covariates: Covariates, subjects: Sequence[str]) -> Design:
    """Return the design of those `subjects` who have every value that the formula needs."""
    from formulaic import model_matrix
    from formulaic.errors import FormulaicError

    plain, factors = _parse(formula)
    table = pd.DataFrame(index=pd.Index(subjects))
    for column in model_columns(formula):
        values = _column(covariates, column)
        table[column] = pd.Series([values.get(each) for each in subjects], table.index, object)
    warnings = [
        f"No `{column}` for {_named(table.index[missing])}: left out of `test.model`."
        for column, missing in table.isna().items()
        if missing.any()
    ]
    table = table.dropna()
    if len(table) <= _SPARE_SUBJECTS:
        raise InputError(" ".join([f"`test.model` is left with {len(table)} subjects.", *warnings]))
    data = pd.DataFrame(
        {_alias(k): _values(each, table[each.column], warnings) for k, each in enumerate(factors)},
        index=table.index,
    )
    try:
        matrix = model_matrix(plain, data, context={})
    except FormulaicError:
        raise InputError(f"`test.model`: `{formula}` is not a complete formula.") from None

    def spelled(name: Any) -> str:
        return re.sub(r"(?<![^:])_(\d\d)_", lambda alias: str(factors[int(alias[1])]), str(name))

    terms: dict[str, list[int]] = {}
    for term, columns in matrix.model_spec.term_indices.items():
        if len(columns) > 1:
            terms[spelled(term)] = list(columns)
        terms |= {spelled(matrix.columns[column]): [column] for column in columns}
    design = Design(list(table.index), matrix.to_numpy(dtype=float), terms, warnings)
    _check_estimable(design, formula)
    return design


def _parse(formula: str) -> tuple[str, list[_Factor]]:
    """Return the formula with an alias for each factor, and the factors."""
    text = formula.strip().removeprefix("~").strip()
    factors: list[_Factor] = []
    words, place = list[str](), 0
    while place < len(text):
        if not (word := _WORD.match(text, place)) or len(words) > 4 * _MOST_FACTORS:
            raise InputError(
                f"`test.model`: cannot read `{text[place:].strip()}`. A model is a short list of "
                f"columns joined by + - * : and /, such as `age + sex * group`, and may use "
                f"{listed(f'{name}()' for name in FUNCTIONS)}. What it explains is the task "
                "effect, so it has no left side. Put a name with spaces between backticks."
            )
        place = word.end()
        if word["sign"]:
            words.append(word["sign"])
            continue
        factor = _Factor(word["function"], (word["argument"] or word["name"]).strip("`"))
        if factor not in factors:
            factors.append(factor)
        words.append(_alias(factors.index(factor)))
    if not factors or len(factors) > _MOST_FACTORS:
        raise InputError(f"`test.model` must name 1 to {_MOST_FACTORS} columns; got `{formula}`.")
    return " ".join(words), factors


def _alias(number: int) -> str:
    return f"_{number:02d}_"


def _column(covariates: Covariates, column: str) -> Mapping[str, float | str | None]:
    if column not in covariates:
        close = difflib.get_close_matches(column, list(covariates), n=1)
        advice = f"Did you mean `{close[0]}`?" if close else f"Known: {listed(covariates, 20)}."
        raise InputError(f"`test.model` names `{column}`, which the participants lack. {advice}")
    return covariates[column]


def _values(factor: _Factor, cells: pd.Series, warnings: list[str]) -> pd.Series:
    """Return a factor's values, as numbers or as categories."""
    column, is_text = factor.column, cells.map(lambda cell: isinstance(cell, str)).astype(bool)
    if cells.nunique() < 2:
        raise InputError(f"`test.model`: every subject has the same `{column}`, {cells.iloc[0]}.")
    if factor.function == "C" or (is_text.all() and factor.function is None):
        if factor.function is None and cells.nunique() > 2 and cells.str.match(_AMOUNT).all():
            warnings.append(
                f"`test.model` takes `{column}` as {cells.nunique()} categories, since a value "
                f"such as `{cells.iloc[0]}` is text. For a slope, write plain numbers; if they are "
                f"categories, write C({column})."
            )
        return _categories(column, cells)
    if is_text.any():
        subject = is_text.idxmax()
        raise InputError(
            f"`test.model`: `{column}` of sub-{subject} is `{cells[subject]}`, where a number is "
            f"needed. Mend it, or write C({column}) if the values are categories."
        )
    numbers = cells.astype(float)
    if not np.isfinite(numbers).all() or (factor.function == "log" and numbers.min() <= 0):
        subject = (~np.isfinite(numbers) | (numbers <= 0)).idxmax()
        raise InputError(f"`test.model`: {factor} is not finite for sub-{subject}.")
    codes = sorted(set(numbers))
    few = 2 < len(codes) <= min(_MOST_CODES, len(numbers) / 3)
    if factor.function is None and few and (np.diff(codes) == 1).all():
        warnings.append(
            f"`test.model` takes `{column}` as an amount, with one slope. If "
            f"{listed(f'{code:g}' for code in codes)} name groups, write C({column})."
        )
    if factor.function == "log":
        return np.log(numbers)
    centred = numbers - numbers.mean()
    return {"center": centred, "scale": centred / numbers.std(), None: numbers}[factor.function]


def _categories(column: str, cells: pd.Series) -> pd.Series:
    order = sorted(set(cells), key=lambda cell: (isinstance(cell, str), cell))
    levels = {cell: cell if isinstance(cell, str) else f"{cell:.15g}" for cell in order}
    spellings: dict[str, str] = {}
    for level in levels.values():
        if (other := spellings.setdefault(level.casefold(), level)) != level:
            raise InputError(f"`test.model`: `{column}` has both `{other}` and `{level}`. Use one.")
    return cells.map(levels).astype(pd.CategoricalDtype(list(levels.values())))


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


def _named(subjects: pd.Index) -> str:
    return ", ".join(f"sub-{subject}" for subject in subjects)
