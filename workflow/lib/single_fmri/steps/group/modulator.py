"""A modulator's effects in its own units, and what puts them in doubt."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from single_fmri.steps.group.caveats import NOTE, WARNING, Caveat
from single_fmri.steps.group.levelling import is_real
from single_fmri.steps.group.predictors import Predictors
from single_fmri.tables.text_files import listed

_ENOUGH_COVERED, _ENOUGH_LEFT = 0.75, 0.5


def modulator_of(predictors: Predictors) -> str | None:
    return predictors.units[0].quality.get("modulator_name")


def _of_units(predictors: Predictors, fact: str) -> np.ndarray:
    return np.array([unit.quality[f"modulator_{fact}"] for unit in predictors.units])


def with_slopes(
    tables: Mapping[str, pd.DataFrame], predictors: Predictors
) -> dict[str, pd.DataFrame]:
    """Give each difference between the higher and the lower value for one SD, and for one unit."""
    shares, scaled = predictors.means.weights.mean(axis=0), {}
    step, sd = (shares @ _of_units(predictors, fact) for fact in ("step", "sd"))
    for name, table in tables.items():
        for effect in {"difference", "estimate"}.intersection(table):
            slopes = {
                slope + end: table[effect + end] * size / step
                for slope, size in (("per_sd", sd), ("per_unit", 1))
                for end in ("", "_low", "_high")
            }
            scaled[name] = table.assign(**slopes)
    return scaled


def modulator_caveats(predictors: Predictors) -> Iterator[Caveat]:
    name, units = modulator_of(predictors), predictors.units
    coverage, left = (_of_units(predictors, fact) for fact in ("coverage", "left"))
    if sparse := [
        x.identity["name"] for x, c in zip(units, coverage, strict=True) if c < _ENOUGH_COVERED
    ]:
        whole = "scan" if units[0].quality["is_rating"] else "trials"
        yield (
            WARNING if np.median(coverage) < _ENOUGH_COVERED else NOTE,
            "modulator",
            f"`{name}` covers under {_ENOUGH_COVERED:.0%} of the {whole} in {listed(sparse, 3)}. "
            "The rest does not count.",
        )
    if np.median(left) < _ENOUGH_LEFT:
        yield (
            WARNING,
            "modulator",
            f"Slow drift, and whatever else is held constant, take {1 - np.median(left):.0%} of "
            f"the variance of `{name}`. The test rests on the remainder, and has less power.",
        )
    links = predictors.links(np.log(_of_units(predictors, "step")))
    if causes := ", ".join(link.predictor for link in links if is_real(link)):
        yield (
            WARNING,
            "modulator",
            f"The spread of `{name}` differs with {causes}. Each run's effect is measured over its "
            "own spread, so a wider one gives a larger effect even if the slope is the same.",
        )
