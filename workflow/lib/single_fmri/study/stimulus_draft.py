"""The `stimulus` key of a drafted study file."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from single.errors import InputError
from single_fmri.cohort.units import run_value
from single_fmri.inputs.extract import extract_run
from single_fmri.steps.group.stimulus import shared_beyond_events
from single_fmri.steps.run.clean import clean_run
from single_fmri.steps.run.prepared import PreparedUnit
from single_fmri.steps.run.raw import read_raw_run
from single_fmri.study.checked import Study
from single_fmri.study.inspection import Inspected
from single_fmri.study.stimulus_check import check_stimulus

_FILM = re.compile(
    r"movie|film|cartoon|sitcom|episode|narrative|audiobook|(?<!hi)story", re.IGNORECASE
)
_RUNS_READ = 16
_SHORTEST_SCENE_S = 5.0
# As a share of a scene's length: how far those of one type differ, as an experiment's would not.
_UNEVEN = 0.3


def stimulus_lines(study: Study) -> list[str]:
    """Set the key for a film, and offer it for an experiment in which people share a signal."""
    runs = [each for each in study.fitted if each.screening.events is not None]
    doubts: list[str] = []
    check_stimulus(runs, doubts, doubts)
    if study.problems or doubts or not runs:
        return []
    is_named = is_named_like_film(runs)
    if is_named:
        why, is_film = "The task's name suggests a film or a story.", True
    elif (cleaned := list(_cleaned_tables(study, runs))) and len(shared_beyond_events(cleaned)):
        why, is_film = "People share a signal that the events do not explain.", _has_scenes(runs[0])
    else:
        return []
    return [
        f"# {why}",
        "# If the events only annotate one stimulus that everybody had, this key is needed, or any",
        "# labels would give findings. If the experimenter set the conditions, write `designed`.",
        f"{'' if is_film else '# '}stimulus: shared",
    ]


def is_named_like_film(runs: Iterable[Inspected]) -> bool:
    return all(_FILM.search(run_value(each.run, "task", {}) or "") for each in runs)


def _cleaned_tables(study: Study, runs: list[Inspected]) -> Iterator[PreparedUnit]:
    """Images take too long to read here. Their results warn of a shared signal instead."""
    config, held = study.config, {run.name: run for run in study.runs}
    alike = [each for each in runs if each.run.run == runs[0].run.run and not each.run.n_voxels]
    for run in (held[each.run.name] for each in alike[:_RUNS_READ]):
        with suppress(InputError):  # The study will explain it when it is run.
            yield clean_run(read_raw_run(run, extract_run(run, config).series, config), config)[0]


def _has_scenes(run: Inspected) -> bool:
    """An experiment's blocks keep to a length and a rhythm, and a film's scenes do not."""
    events = run.screening.events
    assert events is not None
    lasting = ~events.is_rest & (events.durations >= _SHORTEST_SCENE_S)
    lengths = [events.durations[lasting & (events.types == x)] for x in set(events.types[lasting])]
    spacings = np.diff(events.onsets[lasting])
    return any(np.ptp(own) > _UNEVEN * np.median(own) for own in lengths) or bool(
        len(spacings) and np.ptp(spacings) > np.median(spacings)
    )
