"""What a cohort's modulator is like, and whether its people share one rating."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from single.course import FEWEST_PEOPLE
from single_fmri.cohort.stimuli import by_stimulus
from single_fmri.inputs.modulators import Modulator
from single_fmri.inputs.tracks import Track
from single_fmri.settings.contrasts import BY_TRIAL_TYPE
from single_fmri.study.inspection import Inspected
from single_fmri.tables.text_files import counted, listed

# The variance of people's mean rating, over what it would be if they rated apart from each other.
_IN_COMMON = 2.0
_ALIKE = 0.5
_MUCH_OF_TYPES = 0.1


def with_shared_ratings(runs: Sequence[Inspected]) -> list[Inspected]:
    """Mark the runs if people's ratings agree. Any such rating passes a test across people."""
    rated = {x.run.name: x for x in runs if (own := _modulator(x)) and own.track.is_rating}
    stimuli = [
        [rated[name] for name in names] for names in by_stimulus(x.run for x in rated.values())
    ]
    if not any(map(_agree, stimuli)):
        return list(runs)
    spans: dict[str, list[float]] = {}
    for alike in stimuli:
        starts, ends = [x.run.start_time for x in alike], list(map(_end, alike))
        spans |= {each.run.name: [median(starts), median(ends)] for each in alike}
    return [
        replace(x, contrast={**x.contrast, "shared_s": spans[x.run.name]})
        if x.run.name in rated
        else x
        for x in runs
    ]


def rates_one_stimulus(runs: Sequence[Inspected]) -> bool:
    """Whether the runs share their ratings, and are enough for `stimulus: shared`."""
    if not (runs and all("shared_s" in each.contrast for each in runs)):
        return False
    subjects = {each.run.name: each.run.subject for each in runs}
    stimuli = by_stimulus(each.run for each in runs)
    return all(len(set(map(subjects.get, names))) >= FEWEST_PEOPLE for names in stimuli)


def flaw_of(run: Inspected) -> str | None:
    """Say why a run cannot follow its modulator, and in which file that lies."""
    if not ((own := run.screening.modulator) and own.flaw):
        return None
    files = [source[0] for source in run.run.ratings] if own.track.is_rating else run.run.events
    return own.flaw if run.raw else f"in {listed(Path(file).name for file in files)}, {own.flaw}"


def _modulator(run: Inspected) -> Modulator | None:
    own = run.screening.modulator
    return own if own and not own.flaw else None


def _end(run: Inspected) -> float:
    return run.run.start_time + run.run.tr * run.run.n_volumes


def _agree(runs: Sequence[Inspected]) -> bool:
    times = np.arange(min(x.run.start_time for x in runs), max(map(_end, runs)))
    modulators = list(filter(None, map(_modulator, runs)))
    designs = np.array([np.interp(times, x.times, x.design[:, 0], 0, 0) for x in modulators])
    total = (designs / np.linalg.norm(designs, axis=1, keepdims=True)).sum(axis=0)
    # Two people who agree wholly reach only twice the variance.
    return bool(total @ total / len(runs) > min(_IN_COMMON, 1 + _ALIKE * (len(runs) - 1)) + 1e-6)


def modulator_warnings(runs: Sequence[Inspected]) -> Iterator[str]:
    modulators = list(filter(None, map(_modulator, runs)))
    if not modulators or BY_TRIAL_TYPE in runs[0].contrast["hold_constant"]:
        return
    if _MUCH_OF_TYPES < (share := median(_between_types(x.track) for x in modulators)) < 1 - 1e-6:
        yield (
            f"`{modulators[0].track.name}` differs between trial types, which explain {share:.0%} "
            "of its variance. Whatever else differs between them passes for its effect. To follow "
            "it within each type, add trial_type to `contrast.hold_constant`."
        )


def _between_types(track: Track) -> float:
    """Return the share of the variance that the types explain, beyond chance."""
    if track.kinds is None:
        return 0.0
    kinds, scores = np.unique(track.kinds, return_inverse=True)[1], track.scores
    within = scores - (np.bincount(kinds, scores) / np.bincount(kinds))[kinds]
    return float(1 - within @ within / max(len(scores) - kinds.max() - 1, 1) / scores.var(ddof=1))


def modulator_lines(runs: Sequence[Inspected]) -> list[str]:
    """Describe the number as it was read: its range, its coverage and its trend."""
    pairs = [(own, each) for each in runs if (own := _modulator(each))]
    if not pairs:
        return []
    facts, (first, run) = [own.facts(each.screening.kept) for own, each in pairs], pairs[0]

    def typical(key: str, form: str) -> str:
        values = [each[key] for each in facts]
        low, middle, high = (format(x, form) for x in (min(values), median(values), max(values)))
        return middle if low == high else f"{middle} (from {low} to {high})"

    track, kinds = first.track, [x.track.kinds for x, _ in pairs if x.track.kinds is not None]
    source = "each run's own rating"
    if "shared_s" in run.contrast:
        source = "a rating that people share, and gets `p_timing`"
    elif not track.is_rating:
        types = sorted({x.rpartition("\t")[2] for own in kinds for x in own.tolist()})
        count = counted(sum(len(own.track.values) for own, _ in pairs), "trial")
        source = f"the value of {count} of type {listed(types, 20)}"
    least, most = min(x["min"] for x in facts), max(x["max"] for x in facts)
    whole = "scan" if track.is_rating else "trials"
    rows = {
        "range": f"{least:.4g} to {most:.4g}, over all runs",
        "mean": typical("mean", ".4g"),
        "SD": typical("sd", ".3g"),
        "coverage": f"{typical('coverage', '.0%')} of the {whole}",
        "trend": f"a correlation with time of {typical('trend', '+.2f')}",
        "held": listed(["slow drift", *run.contrast["hold_constant"]], 20),
        "left": f"{typical('left', '.0%')} of its variance, once that is held constant",
    }
    heading = f"The modulator `{track.name}` is {source}. A typical run has:"
    return [heading, *(f"  {name:<8}  {text}" for name, text in rows.items())]
