"""Small simulated cohorts in which R0 is a hub in proportion to a rating, or to a trial's value."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

import single
from single_fmri.files import write_table

TR, VOLUMES, NAMES = 2.0, 400, [f"R{k}" for k in range(8)]
TIMES = TR * np.arange(VOLUMES)


def rating(seed):
    """About 5, with a deviation of 2, once a second."""
    values = gaussian_filter1d(np.random.default_rng([seed, 1]).normal(size=800), 6)
    return pd.DataFrame({"time": np.arange(800.0), "fun": 5 + 2 * values / values.std()})


def trials(seed):
    """Heat of 14 s at some temperature, each followed by a cue that has none."""
    onsets = np.arange(10.0, 770, 24)
    degrees = np.random.default_rng([seed, 2]).integers(42, 48, len(onsets))
    heat = pd.DataFrame({"onset": onsets, "duration": 14.0, "trial_type": "heat", "temp": degrees})
    cues = pd.DataFrame({"onset": onsets + 18, "duration": 1.0, "trial_type": "cue"})
    return pd.concat([heat, cues]).sort_values("onset", ignore_index=True)


def level(table, column=None):
    """Return the z score that each volume reflects, 5 s late."""
    if "time" in table:
        return np.interp(TIMES - 5, table["time"], (table[column or "fun"] - 5) / 2)
    heat, since = table.dropna(), TIMES[:, None] - 5 - table.dropna()["onset"].to_numpy()
    return ((since >= 0) & (since < 14)) @ ((heat[column or "temp"] - 44.5) / 1.7)


def series(seed, coupling=0.0, activation=0.0):
    x = np.random.default_rng([seed, 3]).normal(size=(VOLUMES, 8))
    x[:, 1:5] += np.reshape(coupling, (-1, 1)) * x[:, :1]
    x[:, 5:] += np.reshape(activation, (-1, 1))
    return pd.DataFrame(x, columns=NAMES)


def with_hub(tables, gain=0.25, column=None):
    return [series(k, 0.5 + gain * level(own, column)) for k, own in enumerate(tables)]


def analysed(scans, tables, contrast, config=None, **more):
    first = tables
    while isinstance(first, list):
        first = first[0]
    given = {"events": None, "ratings": tables} if "time" in first else {"events": tables}
    settings = {"preset": "auto-2", "test": {"permutations": 500}, "contrast": contrast}
    return single.analyze(scans, tr=TR, config=settings | (config or {}), **given | more)


def write_cohort(folder, scans):
    for number, own in enumerate(scans, 1):
        write_table(folder / f"sub-0{number}/func/sub-0{number}_task-show_timeseries.tsv", own)
