"""Volumes that hold no data, because an earlier program filled or scrubbed them."""

import math
from collections import defaultdict

import numpy as np

# How often a sound run may lose a volume to these rules.
_CHANCE = 1e-5
# Distances from the mean, as shares of a typical volume's. A filter leaves a scrubbed volume
# within 0.1, and ICA-AROMA within 0.5. Real volumes of many regions seldom come within 0.3.
_NEAR, _NEAR_IF_RECORDED = 0.1, 0.5
_FAR = 10.0
_FEWEST_VOLUMES = 10


def empty_volumes(series: np.ndarray, n_scrubbed: int = 0) -> dict[str, np.ndarray]:
    """Return marks on the rows of volumes × regions, under words for what every region is there.

    `n_scrubbed` is the number of volumes that a program says it regressed out one by one.
    """
    missing = np.isnan(series).all(axis=1)
    rows = np.flatnonzero(np.isfinite(series).all(axis=1))
    found = {"missing": missing}
    if len(rows) >= _FEWEST_VOLUMES:
        for words, marks in _filled(series[rows], n_scrubbed).items():
            found[words] = np.isin(np.arange(len(series)), rows[marks])
    return {words: marks for words, marks in found.items() if marks.any()}


def _filled(values: np.ndarray, n_scrubbed: int) -> dict[str, np.ndarray]:
    if not (values := values[:, np.ptp(values, axis=0) > 0]).size:
        return {}
    values = values / np.abs(values).max(axis=0)  # Squares of huge or tiny units would overflow.
    copies = _copies(values)
    sound = copies == 1 if (copies == 1).sum() >= _FEWEST_VOLUMES else np.ones(len(values), bool)
    sizes = np.abs(values[sound] - np.median(values[sound], axis=0)).mean(axis=0)
    values = values / np.where(sizes > 0, sizes, 1)
    zero = _near(values, np.zeros(values.shape[1]), sound)
    repeated = _repeated(values, copies, sound & ~zero)
    rest = ~zero & ~repeated
    if rest.sum() < _FEWEST_VOLUMES:
        return {"zero": zero, "the same as in other volumes": repeated & ~zero}
    mean = values[rest].mean(axis=0)
    at_mean = _near(values, mean, sound & rest) | _nearest(values, mean, n_scrubbed)
    return {
        "zero": zero,
        "at its mean": at_mean & ~zero,
        "the same as in other volumes": repeated & ~zero & ~at_mean,
    }


def _copies(values: np.ndarray) -> np.ndarray:
    """Count for each row the rows that equal it, itself among them."""
    places, copies = defaultdict(list), np.empty(len(values), dtype=int)
    for place, row in enumerate(values + 0.0):  # The sum turns -0.0 into 0.0.
        places[row.tobytes()].append(place)
    for alike in places.values():
        copies[alike] = len(alike)
    return copies


def _near(values: np.ndarray, point: np.ndarray, sound: np.ndarray) -> np.ndarray:
    """Mark the rows that lie nearer to `point` than chance brings a volume."""
    usual = values[sound] if sound.sum() >= _FEWEST_VOLUMES else values
    centre = np.median(usual, axis=0)
    typical = np.median(np.linalg.norm(usual - centre, axis=1))
    distances = np.linalg.norm(values - point, axis=1)
    near = distances < _NEAR * typical
    if near.any() and np.linalg.norm(point - centre) < _FAR * typical:
        radii = np.hypot(distances[near], _rounding(values))
        near[near] = len(values) * _chance_within(radii, usual - centre) < _CHANCE
    return near


def _repeated(values: np.ndarray, copies: np.ndarray, sound: np.ndarray) -> np.ndarray:
    """Mark equal rows, unless a few coarsely rounded regions could make them so by chance."""
    if copies.max() == 1:
        return copies > 1
    steps = np.diff(values[sound] if sound.sum() >= _FEWEST_VOLUMES else values, axis=0)
    (chance,) = _chance_within(np.array([_rounding(values)]), steps)
    # The expected number of sets of so many equal rows.
    count = len(values)
    orders = np.array([math.lgamma(each + 1) for each in copies.tolist()])
    log_expected = copies * math.log(count) + (copies - 1) * math.log(chance + 1e-300) - orders
    return (copies > 1) & (log_expected < math.log(_CHANCE))


def _nearest(values: np.ndarray, mean: np.ndarray, count: int) -> np.ndarray:
    """Mark up to `count` rows near the mean. A program's word stands in for the test of chance."""
    marks = np.zeros(len(values), dtype=bool)
    if 0 < count < len(values):
        distances = np.linalg.norm(values - mean, axis=1)
        nearest, others = np.split(np.argsort(distances), [count])
        marks[nearest] = distances[nearest] < _NEAR_IF_RECORDED * np.median(distances[others])
    return marks


def _rounding(values: np.ndarray) -> float:
    """Return how far rounding may have moved a row, by each region's smallest step."""
    steps = np.diff(np.sort(values, axis=0), axis=0)
    return float(np.linalg.norm(steps.min(axis=0, where=steps > 0, initial=np.inf)) / 2)


def _chance_within(radii: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """Bound, after Chernoff, the chance that a normal vector like `deviations` is so short."""
    lengths = np.linalg.norm(deviations, axis=1)
    # A few wild volumes would otherwise make all the others look small.
    capped = deviations * (np.minimum(lengths, np.median(lengths)) / (lengths + 1e-300))[:, None]
    variances = np.linalg.svd(capped, compute_uv=False) ** 2 / len(capped)
    rates = np.logspace(-3, 20, 100)
    logs = np.outer(radii**2, rates) - np.log1p(2 * np.outer(rates, variances)).sum(axis=1) / 2
    return np.exp(np.minimum(logs.min(axis=1), 0))
