"""From a study's cleaned runs to the cohort's volumes on one clock, ready to be fitted."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from single.course import FEWEST_PEOPLE, Course, cohort_course
from single.measures import MEASURES, without_diagonal
from single.sharing import lags_behind
from single_fmri.cohort.labels import same_label
from single_fmri.cohort.relatives import kin_of
from single_fmri.settings.analysis import CourseOptions, CourseSettings, People
from single_fmri.settings.course import aligned_types
from single_fmri.steps.group.systems import Systems
from single_fmri.steps.time.aligned import AlignedCohort
from single_fmri.steps.time.course_cleaning import CleanedRun
from single_fmri.steps.time.course_timing import Layout, by_scenes, lay_out
from single_fmri.steps.time.timed_runs import Part

# Neighbouring moments share their motion, so the test of it is held to a strict level.
_MOTION_CHANCE, _MOTION_RISE = 0.001, 0.2


def align_cohort(
    cleaned: Iterable[CleanedRun], config: CourseSettings, people: People
) -> AlignedCohort:
    """Put the runs on one clock, and settle the course's width and penalties."""
    options, runs = config["course"], list(cleaned)
    layout = lay_out([run.timed for run in runs], options, bool(people["sessions"]))
    series = _strand_series(runs, layout)
    course = _course(series, layout, layout.parts, options, people)
    subjects = [strand.parts[0].subject for strand in layout.strands]
    if by_scenes((run.timed for run in runs), config):
        whole = float(np.median([np.ptp(strand.times) for strand in layout.strands]))
        course = replace(course, together=True, cycle=whole)
    if (kin := kin_of(list(dict.fromkeys(subjects)), people["related"])) is not None:
        course = replace(course, kin=kin.tolist())
    rois, systems = runs[0].record.roi_names, Systems(runs[0].record.roi_names, {})
    if any(MEASURES[name].needs_systems for name in options["measures"]):
        # No shift and no relabelling changes the mean over all volumes.
        mean = np.corrcoef(course.series, rowvar=False, dtype=np.float32).astype(float)
        systems = Systems.named_or_found(rois, people["systems"], without_diagonal(mean[None])[0])
        course = replace(course, members=systems.members)
    parts, of_runs = layout.parts, {run.timed.identity.name: set[int]() for run in runs}
    for strand in layout.strands:
        for number in strand.runs:
            of_runs[runs[number].timed.identity.name].update(map(parts.index, set(strand.parts)))
    return AlignedCohort(
        *(course, rois, layout.stimulus, list(layout.window), subjects),
        motion=_motion_in_step(runs, layout, course.moments),
        scenes=[list(scene) for scene in layout.scenes],
        parts=[list(part) for part in parts],
        parts_of_runs={name: sorted(own) for name, own in of_runs.items()},
        systems=dict(systems.of_region),
        systems_from_data=systems.from_data,
        lags={} if aligned_types(options) else _lags(runs, layout, series),
        rating=_mean_rating(runs, layout, course.moments),
    )


def aligned_alike(
    runs: Sequence[CleanedRun],
    layout: Layout,
    like: AlignedCohort,
    options: CourseOptions,
    people: People,
) -> Course:
    """Align what levelling has left of a cohort, with its moments, penalties and parts."""
    model, layout = like.course, replace(layout, window=like.window)
    options = {**options, "fwhm_s": model.fwhm, "lambda1": model.lambda1, "lambda2": model.lambda2}
    parts = [Part(*part) for part in like.parts]
    course = _course(_strand_series(runs, layout), layout, parts, options, people)
    return replace(course, members=model.members)


def _strand_series(runs: Sequence[CleanedRun], layout: Layout) -> list[np.ndarray]:
    def joined(numbers: Sequence[int], rows: np.ndarray) -> np.ndarray:
        if np.array_equal(rows, np.arange(len(whole := runs[numbers[0]].series))):
            return whole  # A copy would double a large cohort's memory.
        return np.vstack([runs[number].series for number in numbers])[rows]

    return [joined(strand.runs, strand.rows) for strand in layout.strands]


def _course(
    series: Sequence[np.ndarray],
    layout: Layout,
    parts: Sequence[Part],
    options: CourseOptions,
    people: People,
) -> Course:
    who, times, onsets, _ = zip(*layout.schedules, strict=True)
    numbers = {part: number for number, part in enumerate(parts)}
    return cohort_course(
        *(series, times, onsets, layout.window),
        people=who,
        fwhm=options["fwhm_s"],
        lambda1=options["lambda1"],
        lambda2=options["lambda2"],
        keep_shared=options["activation"] == "keep",
        slowest=options["slowest_s"],
        parts=[[numbers[part] for part in strand.parts] for strand in layout.strands],
        cells=_cells(parts, people),
    )


def _cells(parts: Sequence[Part], people: People) -> np.ndarray:
    """Number the kinds of parts that are compared. Too few have no mean of their own."""
    cells = [
        (people["groups"].get(part.subject, ""), _session_number(part, people), part.side)
        for part in parts
    ]
    sizes = Counter(cells)
    large = [cell for cell, size in sizes.most_common() if size >= FEWEST_PEOPLE]
    return np.array([large.index(cell) if cell in large else 0 for cell in cells])


def _session_number(part: Part, people: People) -> int:
    """Return 1 or 2 for the sessions that are compared, and else 0."""
    labels = enumerate(people["sessions"] or (), 1)
    return next((number for number, x in labels if same_label(part.session, x, "ses")), 0)


def _lags(
    runs: Sequence[CleanedRun], layout: Layout, series: Sequence[np.ndarray]
) -> dict[str, float]:
    """Name the runs that follow the film plainly later or sooner than the others of their side."""
    found = {}
    for side in dict.fromkeys(part.side for part in layout.parts):
        own = [k for k, strand in enumerate(layout.strands) if strand.parts[0].side == side]
        strands = [layout.strands[k] for k in own]
        timed = [(x.times - x.onsets[0], series[k]) for k, x in zip(own, strands, strict=True)]
        for strand, lag in zip(strands, lags_behind(timed), strict=True):
            found[runs[strand.runs[0]].timed.identity.name] = lag
    return {name: lag for name, lag in found.items() if lag}


def _mean_rating(
    runs: Sequence[CleanedRun], layout: Layout, moments: np.ndarray
) -> dict[str, Any] | None:
    modulators = [run.timed.modulator for run in runs]
    if not (modulators[0] and all(x and x.track.is_rating for x in modulators)):
        return None
    levels = [x.levels[run.frames] for x, run in zip(filter(None, modulators), runs, strict=True)]
    seen = []
    for strand in layout.strands:
        own = np.concatenate([levels[number] for number in strand.runs])[strand.rows]
        seen += [np.interp(x + moments, strand.times, own, np.nan, np.nan) for x in strand.onsets]
    return {
        "name": modulators[0].track.name,
        "values": np.ma.masked_invalid(seen).mean(axis=0).tolist(),
    }


def _motion_in_step(
    runs: Sequence[CleanedRun], layout: Layout, moments: np.ndarray
) -> dict[str, float] | None:
    step, schedules = moments[1] - moments[0], layout.schedules
    sums, counts = np.zeros((2, max(run.person for run in schedules) + 1, len(moments)))
    for run, strand in zip(schedules, layout.strands, strict=True):
        motion = _strand_motion([runs[number] for number in strand.runs], strand.rows, run.times)
        seconds, moved = motion[np.isfinite(motion[:, 1])].T
        places = np.floor((seconds - run.onsets[:, None] - moments[0]) / step + 0.5).astype(int)
        onset, volume = np.nonzero((places >= 0) & (places < len(moments)))
        sums[run.person] += np.bincount(places[onset, volume], moved[volume], len(moments))
        counts[run.person] += np.bincount(places[onset, volume], minlength=len(moments))
    known = counts.any(axis=1)
    whole = counts[known].all(axis=0)
    means = sums[known][:, whole] / counts[known][:, whole]
    if min(means.shape) < 3 or not np.ptp(means, axis=1).any():
        return None
    typical = np.median(means, axis=0)
    usual, peak = np.median(typical), moments[whole][typical.argmax()]
    follows = scipy.stats.friedmanchisquare(*means.T).pvalue < _MOTION_CHANCE
    if follows and typical.max() > (1 + _MOTION_RISE) * usual:
        return {"peak_mm": float(typical.max()), "peak_s": float(peak), "usual_mm": float(usual)}
    return None


def _strand_motion(runs: Sequence[CleanedRun], rows: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Censored volumes count too, but they have no place in a film that was put in order."""
    if times is runs[0].timed.times:
        return runs[0].motion
    moved = np.concatenate([np.append(np.nan, run.motion[:, 1])[run.frames] for run in runs])
    return np.column_stack([times, moved[rows]])
