"""Trial types from the names of files that hold one type each."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from single.errors import InputError
from single_fmri.inputs.trial_types import REST, tidy_type, type_key
from single_fmri.tables.text_files import listed

_ENDING = re.compile(r"(\.(txt|1d|ev|tsv|csv|xlsx|dat|par|ons|fsl|3col))?(\.gz)?$", re.IGNORECASE)
_ENTITY = re.compile(r"(sub|ses|task|acq|dir|run)-[^_]+_")
_BREAK = r"[-_. ]"
_RUN = re.compile(r"(?<![a-z])run[-_. ]?([0-9]+)", re.IGNORECASE)
# Words that say whose file it is, or what kind of file.
_FILING_WORD = re.compile(
    rf"(?<![^\W_])(?:(?:run|sub|subj|subject|ses|sess|session|ev){_BREAK}?[0-9]+"
    r"|stim(?:es|_times)?\.[0-9]+|stim_?times|onsets?|times|timings?|events|evs?|3col|fsl|afni)"
    r"(?![^\W_])",
    re.IGNORECASE,
)


def types_from_names(paths: Sequence[str], named: Collection[str]) -> list[str]:
    """`face.txt`, `run1_face.txt` and `sub-01_desc-face_events.txt` all hold the type `face`.

    A longer form of the name is kept if it is among the `named` types, or if the shorter would
    give two files one type.
    """
    keys = set(map(type_key, named))
    stems = [_ENDING.sub("", Path(path).name, count=1) for path in paths]
    whole = [_without_entities(stem) for stem in stems]
    short = [_without_filing_words(name) for name in whole]
    shortest = _without_shared_words(short)
    if any(type_key(name) in {REST, *keys} for name in shortest):
        short = shortest
    if not any(type_key(name) in keys for name in whole if _RUN.search(name)):
        _refuse_several_runs(paths, stems)
    types = []
    for name, brief in zip(whole, short, strict=True):
        is_unique = short.count(brief) == whole.count(name)
        forms = [form for form in (name, name.partition(".")[0]) if type_key(form) in keys]
        types.append(tidy_type(forms[0] if forms else brief if is_unique else name))
    return types


def _without_entities(stem: str) -> str:
    described = re.search(r"(?:^|_)desc-([^_]+)", stem)
    return described[1] if described else _ENTITY.sub("", stem)


def _without_filing_words(name: str) -> str:
    rest = re.sub(rf"{_BREAK}*\0[-_. \0]*", "\0", _FILING_WORD.sub("\0", name))
    return rest.strip("\0").replace("\0", "_") or name


def _without_shared_words(names: list[str]) -> list[str]:
    """Return `motor_go` and `motor_rest` as `go` and `rest`."""
    words = [re.split(rf"(?<=[^\W_]){_BREAK}+(?=[^\W_])", name) for name in names]
    for end in (0, -1):
        while len(names) > 1 and all(len(own) > 1 and own[end] == words[0][end] for own in words):
            words = [own[1:] if end == 0 else own[:-1] for own in words]
    return ["_".join(own) for own in words]


def _refuse_several_runs(paths: Sequence[str], stems: list[str]) -> None:
    numbers = {found[1].lstrip("0") for stem in stems if (found := _RUN.search(stem))}
    if len(numbers) > 1:
        raise InputError(
            f"{listed(paths, 4)}: by their names, these are the events of several runs. "
            "Give each run its own files, with a pattern such as ev/run1_*.txt."
        )
