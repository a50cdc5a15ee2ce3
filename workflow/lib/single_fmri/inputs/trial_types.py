"""When two names are one trial type, and which side of the contrast a type is on."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Literal

from single_fmri.settings.analysis import Contrast
from single_fmri.tables.numerals import is_missing
from single_fmri.tables.text_files import listed

REST = "rest"
UNTYPED = "n/a"

Side = Literal["task", "baseline", "neither", "ignored"]

_REST_WORDS = re.compile(
    r"(?<![a-z])(rest(ing)?|base_?line|fix(ation)?|cross_?hair|blank|null|iti|isi|ibi|off|pause)"
    r"(?![a-z])"
)


def tidy_type(cell: str) -> str:
    # `null` and `none` are names that people do give to conditions.
    missing = is_missing(cell.strip()) and cell.strip().lower() not in ("null", "none")
    return UNTYPED if missing else unicodedata.normalize("NFC", " ".join(cell.split()))


def type_key(name: str) -> str:
    """Return what `Go left` shares with `go_left`, and `1.0` with `1`. `CS-` keeps its sign."""
    text = tidy_type(name).casefold()
    whole = re.fullmatch(r"0*([0-9]+)(?:[.,]0+)?", text)
    return whole[1] if whole else re.sub(r"(?<=[^\W_])[ _-](?=[^\W_])", "_", text)


def named_types(contrast: Contrast) -> list[str]:
    return [*(contrast["task"] or ()), *(contrast["baseline"] or ()), *contrast["ignore"]]


def names_rest(names: Iterable[str] | None) -> bool:
    return any(name.lower() == REST for name in names or ())


def spelled_alike(types: Sequence[str], named: Collection[str], notes: list[str]) -> list[str]:
    """Give each type one spelling: the `named` one, or else its commonest.

    Spellings stay apart only where several of them are named.
    """
    wanted, spellings = defaultdict(set), defaultdict[str, Counter[str]](Counter)
    for name in named:
        wanted[type_key(name)].add(name)
    for name, count in sorted(Counter(types).items()):
        spellings[type_key(name)][name] = count
    respelled: dict[str, str] = {}
    for key, counts in spellings.items():
        if len(wanted[key]) > 1:
            continue
        chosen = next(iter(wanted[key]), counts.most_common(1)[0][0])
        if others := [name for name in counts if name != chosen]:
            respelled |= dict.fromkeys(others, chosen)
            count = sum(counts[name] for name in others)
            notes.append(f"{count} events of type {listed(others)} are read as `{chosen}`.")
    return [respelled.get(name, name) for name in types]


def sides_of(types: Collection[str], contrast: Contrast) -> dict[str, Side]:
    """Say what the events of each of one run's trial types count as."""
    task, baseline = contrast["task"], contrast["baseline"]

    def side(name: str) -> Side:
        is_rest = name.lower() == REST
        if name in contrast["ignore"]:
            return "ignored"
        if name in (task or ()) or (is_rest and names_rest(task)):
            return "task"
        if name in (baseline or ()) or (is_rest and (baseline is None or names_rest(baseline))):
            return "baseline"
        if task is None:
            return "neither" if is_rest else "task"
        return "baseline" if baseline is None and names_rest(task) else "neither"

    sides = {name: side(name) for name in types}
    if UNTYPED in sides and UNTYPED not in named_types(contrast):
        typed_task = any(sides[name] == "task" for name in sides if name != UNTYPED)
        if task is not None or (baseline is not None and typed_task):
            sides[UNTYPED] = "ignored"
    return sides


def side_of_gaps(contrast: Contrast) -> Side:
    """Say what the time between events counts as: it goes with `rest`."""
    return sides_of([REST], {**contrast, "ignore": []})[REST]


def sounds_like_rest(name: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)
    return _REST_WORDS.search(type_key(words)) is not None
