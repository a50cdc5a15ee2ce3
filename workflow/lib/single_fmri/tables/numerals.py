"""Numbers as spreadsheets write them in any country, and when that cannot be told."""

import re
from collections.abc import Iterable

MISSING = frozenset({"", "n/a", "na", "nan", "-nan", "#n/a", "null", "none"})
MARKS = {"point": ".", "comma": ","}

_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_OTHER = {".": ",", ",": "."}
_SPACED_THOUSANDS = re.compile(
    r"[-+]?[0-9]{1,3}(?:[ '’\u00a0\u202f\u2009][0-9]{3})+(?:[.,][0-9]+)?"
)
_PLAIN = {
    mark: re.compile(rf"[-+]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}")
    for mark in _OTHER
}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})+(?:[{mark}][0-9]+)?")
    for mark, other in _OTHER.items()
}


class UnclearMarkError(ValueError):
    """`cell` has one value with a decimal point and another with a decimal comma."""

    def __init__(self, cell: str) -> None:
        self.cell = cell


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    if cell[:1].isalpha():
        return False
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def to_number(cell: str, mark: str, grouped: bool = True) -> float | None:
    """Read `cell` with this decimal mark, or return None. `grouped` allows 1,234 for 1234."""
    text = _tidy(cell)
    if _PLAIN[mark].fullmatch(text) or (grouped and _GROUPED[mark].fullmatch(text)):
        return float(text.replace(_OTHER[mark], "").replace(mark, "."))
    return None


def find_mark(cells: Iterable[str], stated: str | None, semicolons: bool) -> tuple[str, bool]:
    """Return the decimal mark that `cells` show, and whether the other mark groups thousands.

    `stated` is the value of `tables.decimal`; it settles only what the cells leave open.
    """
    votes, unclear, grouped = dict.fromkeys(_OTHER, 0), list[str](), stated is not None
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in _OTHER if to_number(cell, mark) is not None]
            if len(marks) == 1:
                votes[marks[0]] += 1
                grouped |= _OTHER[marks[0]] in cell
            elif (
                marks and len(unclear) < 2 and (not unclear or ("," in cell) != ("," in unclear[0]))
            ):
                unclear.append(cell)
    if any(votes.values()):
        mark = max(votes, key=votes.__getitem__)
        unclear = [] if grouped else [cell for cell in unclear if mark not in cell]
    elif semicolons or any("," in cell for cell in unclear):
        mark = MARKS[stated or "point"]
        unclear = [] if stated else unclear
    else:
        mark, unclear = ".", []
    if unclear:
        raise UnclearMarkError(unclear[0])
    return mark, grouped


def _tidy(cell: str) -> str:
    text = cell.replace("\u2212", "-")
    if _SPACED_THOUSANDS.fullmatch(text):
        return re.sub(r"[^-+0-9.,]", "", text)
    return text
