"""Whether a study's runs can be compared moment by moment, as `stimulus: shared` needs."""

from collections.abc import Iterable

import numpy as np

from single.course import FEWEST_PEOPLE
from single_fmri.cohort.stimuli import by_stimulus
from single_fmri.study.inspection import Inspected
from single_fmri.tables.text_files import listed


def check_stimulus(taken: Iterable[Inspected], problems: list[str], warnings: list[str]) -> None:
    runs = {each.run.name: each for each in taken if each.screening.has_labels}
    for names in by_stimulus(each.run for each in runs.values()):
        own = [runs[name] for name in names]
        if len({each.run.subject for each in own}) < FEWEST_PEOPLE:
            problems.append(
                f"`stimulus: shared` needs {FEWEST_PEOPLE} people or more for each stimulus, which "
                f"goes by a run's task, session and number. These runs have no more company: "
                f"{listed(names)}. Name them as the others are, or list them under `exclude`."
            )
            continue
        examples = own[:: max(len(own) // 5, 1)]
        odd = min(([x.run.name for x in own if _is_moved(x, each)] for each in examples), key=len)
        if odd:
            warnings.append(
                "`stimulus: shared` takes the stimulus to run at the same times in everybody, but "
                f"the events of {listed(odd, 3)} lie at other times. If the stimulus did too, what "
                "people share is not removed. Count all onsets from its start, and give each "
                "run's `start_time` in a run sheet."
            )
        elif odd := min(
            ([x.run.name for x in own if _is_reordered(x, y)] for y in examples), key=len
        ):
            warnings.append(
                f"By `stim_file`, {listed(odd, 3)} had other stimuli than the rest, or had them in "
                "another order. For a contrast, `stimulus: shared` goes by the scan's clock, so "
                "what people share is not removed. Only `course.align: scan` puts clips in order."
            )


def _is_reordered(run: Inspected, example: Inspected) -> bool:
    ours, theirs = (
        [] if events is None else list(dict.fromkeys(filter(None, events.files.tolist())))
        for events in (run.screening.events, example.screening.events)
    )
    return bool(ours and theirs and ours != theirs)


def _is_moved(run: Inspected, example: Inspected) -> bool:
    """People may label the scenes differently, but the scenes must lie at the same times."""
    ours, theirs = (_onsets(each) for each in (run, example))
    if not (len(ours) and len(theirs)):
        return False
    return bool(np.median(np.abs(ours[:, None] - theirs).min(axis=1)) >= run.run.tr)


def _onsets(run: Inspected) -> np.ndarray:
    if (events := run.screening.events) is None:
        return np.empty(0)
    return events.onsets[~np.isin(events.types, run.contrast["ignore"])]
