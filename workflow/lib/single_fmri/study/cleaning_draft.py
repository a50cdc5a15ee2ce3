"""The `cleaning` section of a drafted study file."""

import numpy as np

from single_fmri.settings.choices import as_text
from single_fmri.steps.run.regressors import evoked_regressors
from single_fmri.study.checked import Study
from single_fmri.study.inspection import Inspected

_SHORTEST_BLOCK_S = 10.0
# Regressors as a share of the volumes. At twice this, `fir` finds clearly fewer hubs than `hrf`.
_MOST_SPENT = 0.05


def cleaning_lines(study: Study) -> list[str]:
    """Spell out the confounds, and free the response's shape where that costs no power."""
    reasons, keys = [], []
    for choice in study.config["choices"]:
        if choice["key"] == "cleaning.confounds" and choice["reason"]:
            reasons += [
                f"# {choice['reason']}",
                "# You may also use motion24, simple, scrubbing, compcor, ica_aroma or a list.",
            ]
            keys.append(f"  confounds: {as_text(choice['value'])}")
    with_events = [each for each in study.inspected.values() if each.screening.events is not None]
    if with_events and all(map(_suits_any_shape, with_events)):
        reasons += [
            "# What is left of the responses to blocks can pass for a connection. These runs are",
            "# long enough for `evoked: fir`, which removes responses of almost any shape.",
        ]
        keys.append("  evoked: fir")
    return [*reasons, "cleaning:", *keys] if keys else []


def _suits_any_shape(inspected: Inspected) -> bool:
    run, events = inspected.run, inspected.screening.events
    assert events is not None
    durations = events.durations[~events.is_rest]
    if not len(durations) or np.median(durations) < _SHORTEST_BLOCK_S:
        return False
    times = run.start_time + run.tr * np.arange(run.n_volumes)
    regressors, shared = evoked_regressors(events, times, run.tr, "fir", inspected.contrast)
    return not shared and regressors.shape[1] <= _MOST_SPENT * inspected.screening.kept.sum()
