"""Reading the text of `test.model`. formulaic would run any Python in it, so it gets aliases."""

import ast
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from single.errors import InputError
from single_fmri.tables.text_files import listed

FUNCTIONS = ("C", "center", "scale", "log")
_NAME = r"`[^`]+`|[^\W\d][\w.]*"
_WORD = re.compile(
    rf"\s*(?:(?P<opened>I\(\s*)?(?:(?P<function>{'|'.join(FUNCTIONS)})\(\s*(?P<argument>{_NAME})\s*\)"
    rf"|(?P<name>(?>{_NAME}))(?!\s*\())(?(opened)\s*(?:\*\*|\^)\s*(?P<power>[23])\s*\))"
    r"|(?P<sign>[-+:/()]|\*(?!\s*\*)|[01](?![\w.])))"
)
_MOST_FACTORS = 16
MOST_COEFFICIENTS = 500
# Python's operators of the same precedence, for counting.
_AS_PYTHON = str.maketrans({":": "**", "/": "*", "-": "+"})


@dataclass(frozen=True)
class Factor:
    function: str | None
    column: str
    power: int = 1

    def __str__(self) -> str:
        inner = f"{self.function}({self.column})" if self.function else self.column
        return f"I({inner}**{self.power})" if self.power > 1 else inner


def alias(number: int) -> str:
    return f"_{number:02d}_"


def parse(formula: str) -> tuple[str, list[Factor]]:
    """Return the formula with an alias for each factor, and the factors."""
    text = formula.strip().removeprefix("~").strip()
    if random := re.search(r"\|+\s*`?([^`|()]*)", re.sub(r"`[^`]*\|[^`]*`", "", text)):
        column = random[1].strip() or "family_id"
        raise InputError(
            f"`test.model` has no random effects, such as (1|{column}). Remove that term. If "
            f"people who share a value are relatives, set `test.related: {column}`. A few large "
            "groups, such as sites, can be a fixed term, as in `+ C(site)`."
        )
    factors: list[Factor] = []
    words, place = list[str](), 0
    while place < len(text):
        if not (word := _WORD.match(text, place)) or len(words) > 4 * _MOST_FACTORS:
            raise InputError(
                f"`test.model`: cannot read `{text[place:].strip()}`. A model is a short list of "
                f"columns joined by + - * : and /, such as `age + sex * group`, and may use "
                f"{listed(f'{name}()' for name in FUNCTIONS)} and I(age**2). What it explains is "
                "the task effect, so it has no left side. Put a name between backticks if it "
                "holds spaces or signs, or begins with a digit."
            )
        place = word.end()
        if word["sign"]:
            words.append(word["sign"])
            continue
        column = (word["argument"] or word["name"]).strip("`")
        factor = Factor(word["function"], column, int(word["power"] or 1))
        if factor.function == "C" and factor.power > 1:
            raise InputError(f"`test.model`: C({column}) makes categories, which have no power.")
        if factor not in factors:
            factors.append(factor)
        words.append(alias(factors.index(factor)))
    if not factors or len(factors) > _MOST_FACTORS:
        raise InputError(f"`test.model` must name 1 to {_MOST_FACTORS} columns; got `{formula}`.")
    plain = " ".join(words)
    if twice := re.search(r"_(\d\d)_ [:*] (?:\S+ [:*] )*_\1_", plain):
        factor = factors[int(twice[1])]
        raise InputError(
            f"`test.model` crosses {factor} with itself, which a formula takes as {factor} alone. "
            f"For its square, write I({factor}**2)."
        )
    check_size(plain, [1] * len(factors))
    return plain, factors


def check_size(plain: str, widths: Sequence[int]) -> None:
    """Refuse a vast model before it is spelled out. `widths` count each factor's coefficients."""

    def count(node: ast.expr) -> int:
        if isinstance(node, ast.BinOp):
            a, b = count(node.left), count(node.right)
            return {ast.Add: a + b, ast.Pow: a * b}.get(type(node.op), a + b + a * b)
        if isinstance(node, ast.UnaryOp):
            return count(node.operand)
        return widths[int(node.id.strip("_"))] if isinstance(node, ast.Name) else 1

    try:
        total = count(ast.parse(plain.translate(_AS_PYTHON), mode="eval").body)
    except SyntaxError:
        return  # formulaic refuses it too.
    if total > MOST_COEFFICIENTS:
        raise InputError(
            f"`test.model` stands for {total:,} coefficients, and the limit is "
            f"{MOST_COEFFICIENTS}. `a * b` crosses two columns, and `a + b` only adds them."
        )


def check_quoting(formula: str, columns: Iterable[str]) -> None:
    """Refuse `post-pre` where a column has that name: a formula would take it as `post` alone."""
    unquoted = re.sub("`[^`]*`", "", formula)
    for name in columns:
        has_sign = re.search(r"\w[-+:/*]\w", name)
        if has_sign and re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.])", unquoted):
            raise InputError(
                f"`test.model`: the column {name} has a sign in its name, which a formula takes "
                f'for an operator. Put the name between backticks, as in model: "`{name}`".'
            )
