"""The runs as `single check` shows them: each one, or a summary and those that stand out."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import median

from single_fmri.inputs.screening import Screening
from single_fmri.study.inspection import Inspected
from single_fmri.tables.text_files import counted

_MOST_LISTED = 10
# A run stands out if it lost this share of its volumes, or differs from the median by this share.
_MUCH = 0.25


def run_lines(runs: Sequence[Inspected], every_run: bool) -> list[str]:
    headings = ("run", "volumes", "regions", "TR", *_sides(runs[0]), "censored", "confounds")
    if every_run or len(runs) <= _MOST_LISTED:
        return _aligned([headings, *map(_row, runs)])
    odd = [(*_row(each)[:-1], why) for each, why in zip(runs, _oddities(runs), strict=True) if why]
    if not odd:
        return [*_summary(runs), "No run stands out. To list them all, add --all."]
    shown = f", of which these are the first {_MOST_LISTED}" if odd[_MOST_LISTED:] else ""
    heading = f"Runs that stand out: {len(odd)}{shown}. To list every run, add --all."
    table = _aligned([(*headings[:-1], "stands out for"), *odd[:_MOST_LISTED]])
    return [*_summary(runs), "", heading, *table]


def _sides(run: Inspected) -> tuple[str, str]:
    return ("higher", "lower") if run.contrast["modulator"] else ("task", "baseline")


def _row(each: Inspected) -> tuple[str, ...]:
    run, counts = each.run, each.screening
    conditions = (counts.n_task, counts.n_baseline) if counts.has_labels else ("-", "-")
    cells = run.name, run.n_volumes, run.n_rois, _timing(each), *conditions, counts.n_censored
    return tuple(map(str, (*cells, _confounds(each))))


def _timing(each: Inspected) -> str:
    run = each.run
    return f"{run.tr:g} s ({run.tr_source})" + (
        f", from {run.start_time:g} s" * bool(run.start_time)
    )


def _confounds(each: Inspected) -> str:
    return Path(each.run.confounds or "none").name.replace(f"{each.run.name}_", "*_")


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _summary(runs: Sequence[Inspected]) -> list[str]:
    counts = [each.screening for each in runs]
    task, baseline = (
        _sides(runs[0]) if runs[0].contrast["modulator"] else ("on task", "at baseline")
    )
    facts = {
        "TR": _commonest(map(_timing, runs)),
        "volumes": _spread(each.run.n_volumes for each in runs),
        task: _spread(each.n_task for each in counts if each.n_task),
        baseline: _spread(each.n_baseline for each in counts if each.n_baseline),
        "censored": _spread(each.n_censored for each in counts),
        "confounds": _commonest(map(_confounds, runs)),
    }
    subjects = counted(len({each.run.subject for each in runs}), "subject")
    heading = (
        f"{len(runs)} runs of {subjects}, with {runs[0].run.n_rois} regions. A typical run has:"
    )
    return [heading, *_aligned([(f"  {name}", text) for name, text in facts.items() if text])]


def _spread(values: Iterable[int]) -> str:
    if len(set(counts := list(values))) < 2:
        return str(counts[0]) if counts else ""
    return f"{median(counts):.0f} (from {min(counts)} to {max(counts)})"


def _commonest(values: Iterable[str]) -> str:
    (usual, count), *others = Counter(values).most_common()
    return f"{usual}, in {counted(count, 'run')}" if others else usual


def _oddities(runs: Sequence[Inspected]) -> list[str]:
    def sizes(each: Screening) -> dict[str, int]:
        task, baseline = _sides(runs[0])
        conditions = {f"{task} volumes": each.n_task, f"{baseline} volumes": each.n_baseline}
        return {"length": len(each.kept)} | conditions

    own = [sizes(each.screening) for each in runs]
    usual = {name: median([each[name] for each in own if each[name]] or [0]) for name in own[0]}
    ((timing, _),) = Counter(map(_timing, runs)).most_common(1)
    reasons = []
    for each, counts in zip(runs, own, strict=True):
        # In a contrast of whole runs, each run lacks one condition.
        odd = {
            name: abs(n - usual[name]) > _MUCH * usual[name]
            and (n or "whole_run" not in each.contrast)
            for name, n in counts.items()
        }
        odd |= {"timing": _timing(each) != timing}
        odd |= {"censoring": each.screening.n_censored > _MUCH * counts["length"]}
        reasons.append(", ".join(name for name, is_odd in odd.items() if is_odd))
    return reasons
