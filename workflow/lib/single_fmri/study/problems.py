"""Wording the faults of a cohort's runs: each cause once, with the lines that get past them."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence

from single_fmri.cohort.runs import RunFiles
from single_fmri.tables.text_files import listed

Fault = tuple[RunFiles, str]

# Fewer faults of a kind are each given in full.
_FEWEST_GROUPED = 4
_RUNS_NAMED = 40
# What two faults of one cause differ in: the file, the cells and names quoted, and the numbers.
_PARTICULARS = re.compile(r'^.*?: |"[^"]*"(?:,? (?:and )?"[^"]*")*|\d+(?:[.,]\d+)*')


def grouped_by_cause(faults: Sequence[Fault], n_runs: int) -> list[str]:
    causes = defaultdict(list)
    for files, problem in faults:
        causes[_PARTICULARS.sub("", problem)].append((files, problem))
    problems = []
    for alike in causes.values():
        (first, example), labels = alike[0], list(dict.fromkeys(run.label for run, _ in alike))
        if len(labels) < _FEWEST_GROUPED:
            problems += [f"{files.label}: {problem}" for files, problem in alike]
        elif len(labels) == n_runs:
            problems.append(f"{first.label}, and all {n_runs - 1} other runs: {example}")
        else:
            others = listed(labels[1:], _RUNS_NAMED)
            problems.append(f"{first.label}: {example} Likewise {len(labels) - 1} runs: {others}.")
    return problems


def lines_to_paste(
    unusable_rois: Sequence[str],
    drop_rois: Sequence[str],
    broken: Sequence[str],
    exclude: Sequence[str],
) -> list[str]:
    """Return lines of a study file that go on without these regions and runs, and the earlier."""
    lines = []
    if unusable_rois:
        lines += ["extraction:", f"  drop_rois: {_as_list([*drop_rois, *unusable_rois])}"]
    if broken:
        lines.append(f"exclude: {_as_list([*exclude, *broken])}")
    return lines


def _as_list(names: Sequence[str]) -> str:
    return json.dumps(list(dict.fromkeys(names)), ensure_ascii=False)
