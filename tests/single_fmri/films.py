"""A simulated film, in which everybody's activity and network follow the same random course."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

TR, NAMES = 2.0, [f"R{k}" for k in range(8)]
SETTINGS = {"preset": "auto-2", "test": {"permutations": 300}}


def scenes(seed, volumes=400):
    bounds = np.cumsum(np.random.default_rng(seed).uniform(10, 40, 100)).reshape(-1, 2).round()
    starts, ends = bounds[bounds[:, 1] < TR * volumes].T
    return pd.DataFrame({"onset": starts, "duration": ends - starts, "trial_type": "scene"})


def film(people=12, volumes=400, hub_in=None, shared=1.0):
    """Return each person's series. During the events `hub_in`, R0 is linked to four regions."""
    rng, series = np.random.default_rng(0), {}
    signal, coupling = (
        gaussian_filter1d(rng.normal(size=(volumes, 8)), width, axis=0) for width in (1, 8)
    )
    signal, coupling = shared * signal / signal.std(), 0.4 * shared * coupling / coupling.std()
    times, during = TR * np.arange(volumes)[:, None] - 5, np.zeros((volumes, 1))
    if hub_in is not None:
        since = times - hub_in["onset"].to_numpy()
        during = ((since >= 0) & (since < hub_in["duration"].to_numpy())).any(axis=1)[:, None]
    for person in range(people):
        x = rng.normal(size=(volumes, 8))
        x = x + coupling * np.roll(x, 1, axis=1)
        x[:, 1:5] += during * x[:, :1]
        series[f"{person + 1:02d}"] = pd.DataFrame(x + signal, columns=NAMES)
    return series


def warned(result, topic, level="warning"):
    rows = result.tables["warnings"].query("topic == @topic and level == @level")
    return " ".join(rows["message"])
