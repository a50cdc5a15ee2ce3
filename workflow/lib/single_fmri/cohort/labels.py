"""Subject, session and run labels as people type them, and the `exclude` list made of them."""

import re
from collections.abc import Iterable, Mapping

from single_fmri.cohort.bids import IDENTITY, LABEL, comparable

SUBJECT_COLUMNS = ("participant_id", "subject", "subject_id", "participant", "sub")
_ENTITY_START = re.compile(rf"[_/ ]+(?=(?:{'|'.join(IDENTITY)})-)", re.IGNORECASE)


def tidy_label(text: str, prefix: str) -> str | None:
    """Return `sub-07` as `07` and `CTRL_01` as `CTRL01`, or None if it cannot be a BIDS label."""
    label = re.sub(rf"^{prefix}[-_]", "", text.strip(), flags=re.IGNORECASE)
    label = re.sub(r"^([0-9]+)[.,]0{1,2}$", r"\1", label)  # A spreadsheet's 7.0
    if re.fullmatch(r"[0-9]+[eE]\+[0-9]+", label):  # A spreadsheet has cut a long number short.
        return None
    if not re.fullmatch(f"{LABEL}([-_ ]{LABEL})*", label) or len(label) > 60:
        return None
    return re.sub(r"[-_ ]", "", label)


def without_padding(label: str) -> str:
    """Spreadsheets save `01` as `1`; this is what the two have in common."""
    return label.casefold().lstrip("0") or "0"


def same_label(first: object, second: object, prefix: str) -> bool:
    """Whether two labels are one, however they were typed: `ses-01`, `01` and 1."""
    one, other = (without_padding(tidy_label(str(x), prefix) or str(x)) for x in (first, second))
    return one == other and bool(str(first)) == bool(str(second))


class Exclusions:
    """The entries of `exclude`, and which of them have matched something."""

    def __init__(self, entries: Iterable[str]) -> None:
        self._patterns = {entry: _pattern(entry) for entry in entries}
        self._by_subject: dict[str | None, list[str]] = {}
        for entry, pattern in self._patterns.items():
            self._by_subject.setdefault(pattern.get("sub"), []).append(entry)
        self._matched: set[str] = set()

    def match(self, entities: Mapping[str, str]) -> bool:
        subject = comparable("sub", entities["sub"])
        matching = {
            entry
            for entry in (*self._by_subject.get(subject, ()), *self._by_subject.get(None, ()))
            if all(
                key in entities and comparable(key, entities[key]) == label
                for key, label in self._patterns[entry].items()
            )
        }
        self._matched |= matching
        return bool(matching)

    def problems(self) -> list[str]:
        return [
            f"`exclude`: `{entry}` matches no subject or run. Write it as the files do, "
            "such as sub-07 or sub-07_ses-1_run-2."
            for entry in self._patterns
            if entry not in self._matched
        ]


def _pattern(entry: str) -> dict[str, str]:
    pattern = {}
    for part in _ENTITY_START.split(entry.strip().strip("/")):
        named = part.partition("-")[0].lower()
        key = named if named in IDENTITY and "-" in part else "sub"
        pattern[key] = comparable(key, tidy_label(part, key) or part)
    return pattern
