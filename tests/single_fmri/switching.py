"""A resting cohort that switches between two stars, one around r0 and one around r7."""

import numpy as np
import pandas as pd

TR = 2.0
GROUPS = {f"0{number}": "ab"[number > 4] for number in range(1, 9)}
SETTINGS = {"preset": "auto", "states": {"count": 2}}


def switching_cohort():
    """Return series, motion and states by subject. Group a spends longer in the first state."""
    rng, series, motion, states = np.random.default_rng(0), {}, {}, {}
    for number, (subject, group) in enumerate(GROUPS.items()):
        lengths = (
            [55, 50 - number, 55 + number] if group == "a" else [25, 110 - number, 25 + number]
        )
        states[subject] = own = np.repeat([0, 1, 0], lengths)
        values = rng.standard_normal((160, 8))
        values[own == 0, 1:5] += 1.5 * values[own == 0, :1]
        values[own == 1, 3:7] -= 1.5 * values[own == 1, 7:]
        series[subject] = pd.DataFrame(values, columns=[f"r{k}" for k in range(8)])
        moved = np.full(160, rng.uniform(0.05, 0.2))
        moved[10 + 15 * number : 13 + 15 * number] = 1.0
        motion[subject] = pd.DataFrame({"framewise_displacement": moved})
    return series, motion, states
