"""Giving the subjects of a comparison equal amounts of data.

Fewer volumes make a noisier network, whose measures differ on average: a hub stands out less. No
test can tell that from a difference between people. So where the amount of data follows what is
compared, the richer units are cut down, cleaned and fitted again, for those comparisons alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from single.conditions import contrast_volumes, has_contrast
from single_fmri.settings.analysis import GroupSettings
from single_fmri.steps.group.predictors import Link, Predictors
from single_fmri.steps.run.clean import cleaned_again
from single_fmri.steps.run.fit import UnitFitter
from single_fmri.steps.run.measure import MeasuredUnit, UnitSummary, measure_unit
from single_fmri.steps.run.prepared import ReadPrepared

_CHANCE = 0.05
# The `Link.size` of log amounts that sways no test: 2% between groups of 12 and 28.
_NEGLIGIBLE = 0.05
_LEVELS_TRIED = 100
_FEWEST_VOLUMES = 10


def is_real(link: Link) -> bool:
    """Whether a link of log amounts is beyond chance, and large enough to matter."""
    return link.p < _CHANCE and link.size > _NEGLIGIBLE


def usable_seconds(unit: UnitSummary) -> float:
    """Return how long the uncensored volumes of the poorer condition last, or a resting unit's."""
    return unit.quality["tr"] * _usable_volumes(unit)


def _usable_volumes(unit: UnitSummary) -> int:
    quality = unit.quality
    poorer = min(quality["n_task"], quality["n_baseline"])
    return poorer or quality["n_volumes"] - quality["n_censored"]


def _seconds(unit: UnitSummary) -> float:
    return unit.quality["n_volumes"] * unit.quality["tr"]


@dataclass(frozen=True)
class Levelling:
    """No unit may last over `longest_s`, nor then hold over `most_usable_s` of `usable_seconds`.

    `gaps` are the lengths of the cohort's censored stretches, and `causes` the predictors that the
    amount of data follows. Without any, no unit is cut.
    """

    longest_s: float = math.inf
    most_usable_s: float = math.inf
    gaps: Sequence[int] = ()
    causes: Sequence[str] = ()

    @classmethod
    def of(
        cls, predictors: Predictors, wanted: bool = True, gaps: Sequence[int] | None = None
    ) -> "Levelling":
        """Without `gaps`, those are read from the units' fits."""
        if not wanted:
            return cls()
        units = predictors.units
        longest, by_length = level(np.array([_seconds(unit) for unit in units]), predictors)
        usable = [usable_seconds(unit) * min(longest / _seconds(unit), 1) for unit in units]
        most, by_loss = level(np.array(usable), predictors)
        gaps = [gap for unit in units for gap in unit.fit["gaps"]] if gaps is None else gaps
        return cls(longest, most, sorted(gaps), list(dict.fromkeys(by_length + by_loss)))

    def share_kept(self, unit: UnitSummary) -> float:
        return self._volumes_wanted(unit) / _usable_volumes(unit)

    def refit(
        self, unit: UnitSummary, read: ReadPrepared, config: GroupSettings
    ) -> MeasuredUnit | None:
        """Fit what is left of a unit with the width and penalties it has; None if none is cut."""
        if self._volumes_wanted(unit) == _usable_volumes(unit):
            return None
        whole = read(unit.identity["name"])
        kept = self.kept(unit, whole.conditions, config["test"]["seed"])
        cut = cleaned_again(whole, kept, config["cleaning"])
        fitter = UnitFitter(cut, unit.fit["h"], config)
        networks = fitter.networks(unit.fit["lambda1"], unit.fit["lambda2"])
        return measure_unit(cut, unit.widths, unit.cells, networks, config)

    def _volumes_wanted(self, unit: UnitSummary) -> int:
        share, usable = min(self.longest_s / _seconds(unit), 1), _usable_volumes(unit)
        volumes = min(share * usable, self.most_usable_s / unit.quality["tr"])
        return min(max(round(volumes), _FEWEST_VOLUMES), usable)

    def kept(self, unit: UnitSummary, conditions: np.ndarray, seed: int) -> np.ndarray:
        """Stop each condition early, then censor stretches as long as those that others lost."""
        rng = np.random.default_rng([seed, *unit.identity["name"].encode()])
        share, wanted = min(self.longest_s / _seconds(unit), 1), self._volumes_wanted(unit)
        counted = (
            contrast_volumes(conditions) if has_contrast(conditions) else np.ones((1, 1), bool)
        )
        kept = np.ones(len(conditions), dtype=bool)
        for condition in np.unique(conditions):
            own = np.flatnonzero(conditions == condition)
            kept[own[max(round(share * len(own)), _FEWEST_VOLUMES) :]] = False
        while (excess := (counted & kept).sum(axis=1).min() - wanted) > 0:
            left = np.flatnonzero(kept)
            length = min(rng.choice(self.gaps) if self.gaps else 1, excess)
            first = rng.integers(len(left) - length + 1)
            kept[left[first : first + length]] = False
        return kept


def level(amounts: np.ndarray, predictors: Predictors) -> tuple[float, list[str]]:
    """Return the highest cap under which amounts follow no predictor, and those they followed."""
    real = [k for k, link in enumerate(predictors.links(np.log(amounts))) if is_real(link)]
    if not real:
        return math.inf, []
    for cap in np.unique(np.quantile(amounts, np.linspace(0, 1, _LEVELS_TRIED), method="lower"))[
        ::-1
    ]:
        links = predictors.links(np.log(np.minimum(amounts, cap)))
        if all(links[k].size <= _NEGLIGIBLE for k in real):
            break
    return float(cap), [links[k].predictor for k in real]
