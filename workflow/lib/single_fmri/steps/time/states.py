"""The states that recur across a cohort, and the tables that describe them."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from single.errors import InputError
from single.graph import partial_correlation
from single.states import States, halves_agreement, visits
from single.timeline import Timeline
from single_fmri.cohort.relatives import Related, kin_of
from single_fmri.settings.analysis import StateOptions
from single_fmri.steps.time.fitted_unit import FittedUnit, by_subject

# The states are found in a sample of each unit's volumes. These bound its size.
VOLUMES_PER_UNIT = 60
_MOST_EDGES_HELD = 2 * 10**7
SPLITS = 10


def state_tables(
    units: Sequence[FittedUnit],
    levelled: Callable[[FittedUnit], FittedUnit],
    options: StateOptions,
    timed: bool,
    related: Related,
) -> tuple[States, dict[str, pd.DataFrame]]:
    """Return the states, and `states` and the `state_` tables. Networks are read twice.

    The states are sought in the `levelled` units. Otherwise the noisier group could form its own.
    """
    count, seed, most_edges = options["count"] or 0, options["seed"], _MOST_EDGES_HELD // len(units)
    samples = [_sample(levelled(unit).networks().timeline, most_edges) for unit in units]
    owners = [unit.identity["subject"] for unit in units]
    kin = kin_of(owners, related) if related else None  # Relatives stay in one half.
    subject_of = np.repeat(owners if kin is None else kin, [s.shape[0] for s in samples])
    sample = sparse.vstack(samples, format="csr")
    del samples
    try:
        states = States.find(sample, count, seed)
    except InputError as error:
        raise InputError(f"`states.count`: {error} Ask for fewer, or for none.") from None
    tally = StateTally(states, units[0].roi_names, timed)
    for subject, own in by_subject(units).items():
        tally.add_subject(subject, own)
    tables = tally.tables()
    summary = _summary(tables["states"]) | _stability(states, sample, subject_of, seed)
    return states, tables | {"state_summary": pd.DataFrame(summary)}


def _edge_rows(precision: np.ndarray) -> sparse.csr_array:
    upper = np.triu_indices(precision.shape[1], 1)
    rows = [sparse.csr_array(partial_correlation(each)[upper][None]) for each in precision]
    return sparse.vstack(rows, format="csr")


def _sample(timeline: Timeline, most_edges: int) -> sparse.csr_array:
    """Return the networks of evenly spaced volumes."""
    edges = np.mean([np.count_nonzero(each) / 2 for each in timeline.distinct])
    size = int(np.clip(most_edges // edges, 1, min(VOLUMES_PER_UNIT, len(timeline.index))))
    volumes = ((np.arange(size) + 0.5) * len(timeline.index) / size).astype(int)
    return _edge_rows(timeline.distinct[timeline.index[volumes]])


class StateTally:
    """Gives each volume its state, and keeps the sums and rows that the tables need.

    Dwell times are unknown unless `timed`.
    """

    def __init__(self, states: States, roi_names: list[str], timed: bool) -> None:
        self._timed = timed
        self._states, self._names = states, np.array(roi_names, dtype=object)
        self._count, self._numbers = len(states.centres), np.arange(1, len(states.centres) + 1)
        self._volumes = np.zeros(self._count)
        self._edges, self._present = np.zeros((2, *states.centres.shape))
        self._betweenness = np.zeros((self._count, len(roi_names)))
        self._parts: dict[str, list[pd.DataFrame]] = {
            name: [] for name in ("states", "state_transitions", "state_volumes")
        }

    def add_subject(self, subject: str, units: Sequence[FittedUnit]) -> None:
        count = self._count
        volumes, n_visits = np.zeros((2, count), dtype=int)
        seconds, moves = np.zeros(count), np.zeros((count, count), dtype=int)
        for unit in units:
            labels, frames, tr = self._label(unit)
            visited, spans = visits(labels, frames)
            volumes += np.bincount(labels, minlength=count)
            n_visits += np.bincount(visited, minlength=count)
            seconds += np.bincount(visited, spans * tr, count)
            np.add.at(moves, (visited[:-1], visited[1:]), 1)
        stays = {
            "subject": subject,
            "state": self._numbers,
            "occupancy": volumes / volumes.sum(),
            "dwell_s": _ratio(seconds, n_visits) if self._timed else np.nan,
            "n_visits": n_visits,
            "n_volumes": volumes,
        }
        self._parts["states"].append(pd.DataFrame(stays))
        a, b = np.nonzero(~np.eye(count, dtype=bool))
        transitions = {
            "subject": subject,
            "from_state": a + 1,
            "to_state": b + 1,
            "count": moves[a, b],
            "probability": _ratio(moves[a, b], moves.sum(axis=1)[a]),
        }
        self._parts["state_transitions"].append(pd.DataFrame(transitions))

    def _label(self, unit: FittedUnit) -> tuple[np.ndarray, np.ndarray, float]:
        """Count a unit in, and return its volumes' states, its frames and its TR."""
        networks = unit.networks()
        timeline = networks.timeline
        rows = _edge_rows(timeline.distinct)
        nearest = self._states.assign(rows)
        labels, states = nearest[timeline.index], np.arange(self._count)[:, None]
        weights = (nearest == states) * timeline.counts
        self._volumes += weights.sum(axis=1)
        self._edges += weights @ rows
        self._present += weights @ (rows != 0)
        self._betweenness += (labels == states) @ unit.betweenness()
        volumes = {key: unit.identity[key] for key in ("subject", "name")} | {
            "frame": networks.frames,
            "time": networks.times,
            "state": labels + 1,
        }
        self._parts["state_volumes"].append(pd.DataFrame(volumes))
        return labels, networks.frames, networks.parameters["tr"]

    def tables(self) -> dict[str, pd.DataFrame]:
        names, count, volumes = self._names, self._count, self._volumes[:, None]
        a, b = np.triu_indices(len(names), 1)
        edges = {
            "state": np.repeat(self._numbers, len(a)),
            "roi_a": np.tile(names[a], count),
            "roi_b": np.tile(names[b], count),
            "partial_correlation": _ratio(self._edges, volumes).ravel(),
            "presence": _ratio(self._present, volumes).ravel(),
        }
        betweenness = _ratio(self._betweenness, volumes)
        hubs = {
            "state": np.repeat(self._numbers, len(names)),
            "roi": np.tile(names, count),
            "betweenness": betweenness.ravel(),
            "rank": np.argsort(np.argsort(-betweenness, kind="stable")).ravel() + 1,
            "excess": (betweenness - self._betweenness.sum(axis=0) / volumes.sum()).ravel(),
        }
        joined = {name: pd.concat(parts, ignore_index=True) for name, parts in self._parts.items()}
        return joined | {"state_edges": pd.DataFrame(edges), "state_hubs": pd.DataFrame(hubs)}


def _summary(stays: pd.DataFrame) -> dict[str, np.ndarray]:
    means = stays.groupby("state")[["occupancy", "dwell_s"]].mean()
    return {
        "state": means.index.to_numpy(),
        "occupancy": means["occupancy"].to_numpy(),
        "dwell_s": means["dwell_s"].to_numpy(),
        "n_subjects": (stays["n_visits"] > 0).groupby(stays["state"]).sum().to_numpy(),
    }


def _stability(
    states: States, sample: sparse.csr_array, subject_of: np.ndarray, seed: int
) -> dict[str, np.ndarray]:
    """Compare random halves of the subjects. It is unknown where a half cannot form the states."""
    count, subjects, rng = len(states.centres), np.unique(subject_of), np.random.default_rng(seed)
    correlations, agreements = np.full((SPLITS, count), np.nan), np.full(SPLITS, np.nan)
    for split in range(SPLITS):
        first = np.isin(subject_of, rng.permutation(subjects)[: len(subjects) // 2])
        try:
            correlations[split], agreements[split] = halves_agreement(states, sample, first, seed)
        except InputError:
            break
    return {
        "stability": np.median(correlations, axis=0),
        "stability_low": correlations.min(axis=0),
        "stability_high": correlations.max(axis=0),
        "agreement": np.full(count, np.median(agreements)),
    }


def _ratio(totals: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return totals / np.where(counts > 0, counts, np.nan)
