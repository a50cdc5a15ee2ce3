"""A cohort in which one region is a hub for a part of each block."""

import numpy as np
import pandas as pd

TR, VOLUMES, NAMES = 2.0, 160, ["hub", *"abcdefg"]
SETTINGS = {"preset": "auto", "course": {"align": ["task"]}, "test": {"permutations": 200}}


def passing_hub(subjects=10, jitter=4.0, seed=0):
    """Return series and events by subject. The hub lasts from 15 to 25 s after each onset."""
    rng, series, events = np.random.default_rng(seed), {}, {}
    for subject in (f"{k:02d}" for k in range(1, subjects + 1)):
        onsets = (np.arange(15, 280, 50) + rng.uniform(-jitter, jitter, 6)).round(1)
        since = TR * np.arange(VOLUMES)[:, None] - onsets
        values = rng.normal(size=(VOLUMES, len(NAMES)))
        values[:, 1:5] += ((since >= 15) & (since <= 25)).any(axis=1)[:, None] * values[:, :1]
        series[subject] = pd.DataFrame(values, columns=NAMES)
        events[subject] = pd.DataFrame({"onset": onsets, "duration": 25.0, "trial_type": "task"})
    return series, events
