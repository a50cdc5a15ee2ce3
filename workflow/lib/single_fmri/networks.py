"""A run's fitted networks, stored as their changes over time."""

import hashlib
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from single.timeline import Timeline
from single_fmri.archive import read_archive, write_archive
from single_fmri.files import StrPath

FORMAT = "single-fmri networks"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Networks:
    """One precision matrix for each uncensored volume.

    Attributes:
        precision: (T, p, p), of the standardised series.
        roi_names: p names, in the order of the matrices.
        frames: (T,) volume numbers in the scan, from 0.
        times: (T,) seconds, on the clock of the events.
        conditions: (T,) 1 for task, 0 for baseline, -1 for neither.
        parameters: How the networks were fitted: `h`, `lambda1`, `lambda2`, `gap` and more.
        distinct/index: (K, p, p) and (T,), with `precision[t] == distinct[index[t]]`. A study
            holds only these, and builds `precision` when it is first asked for.
    """

    precision: np.ndarray
    roi_names: list[str]
    frames: np.ndarray
    times: np.ndarray
    conditions: np.ndarray
    parameters: dict[str, Any]

    @classmethod
    def from_timeline(cls, timeline: Timeline, *others: Any) -> "Networks":
        """Take `timeline` in place of `precision`, and then the other fields."""
        networks = object.__new__(cls)
        names = [field.name for field in fields(cls)[1:]]
        vars(networks).update(zip(names, others, strict=True), _timeline=timeline)
        return networks

    def __getattr__(self, name: str) -> Any:
        if name != "precision" or "_timeline" not in vars(self):
            raise AttributeError(f"'Networks' object has no attribute {name!r}")
        vars(self)[name] = vars(self)["_timeline"].dense()
        del vars(self)["_timeline"]  # The array can be edited, so it alone counts from here on.
        return vars(self)[name]

    @property
    def timeline(self) -> Timeline:
        return vars(self).get("_timeline") or Timeline.of(self.precision)

    @property
    def distinct(self) -> np.ndarray:
        return self.timeline.distinct

    @property
    def index(self) -> np.ndarray:
        return self.timeline.index

    @property
    def partial_correlation(self) -> np.ndarray:
        from single.graph import partial_correlation  # Opening a file should not need numba.

        return partial_correlation(self.precision)

    def save(self, path: StrPath) -> None:
        """Write the networks without loss; `single.load` reads them."""
        changed, values = _encode(self.timeline)
        arrays = {
            "changed": changed,
            "values": values,
            "frames": self.frames,
            "times": self.times,
            "conditions": self.conditions,
        }
        meta = {"roi_names": list(self.roi_names), "parameters": self.parameters}
        write_archive(path, FORMAT, FORMAT_VERSION, meta, arrays)


def load(path: StrPath, *, lazy: bool = False) -> Networks:
    """Open a `*_networks.npz` file. With `lazy`, networks that repeat are held once."""
    meta, arrays = read_archive(path, FORMAT, FORMAT_VERSION)
    names, frames = meta["roi_names"], arrays["frames"]
    timeline = _decode(arrays["changed"], arrays["values"], len(frames), len(names), merge=lazy)
    others = names, frames, arrays["times"], arrays["conditions"], meta["parameters"]
    return (
        Networks.from_timeline(timeline, *others) if lazy else Networks(timeline.dense(), *others)
    )


def _encode(timeline: Timeline) -> tuple[np.ndarray, np.ndarray]:
    """Return `changed` and `values`, as docs/outputs.md describes them."""
    rows, columns = np.triu_indices(timeline.distinct.shape[1])
    starts = timeline.starts
    bits = np.zeros((-(-len(timeline.index) // 8), len(rows)), dtype=np.uint8)
    changes, before = [], np.zeros(len(rows))
    for volume in starts:
        now = timeline.distinct[timeline.index[volume]][rows, columns]
        entries = np.flatnonzero(now != before)
        bits[volume // 8, entries] |= _bit(volume)
        changes.append((entries, now[entries]))
        before = now
    changed = np.ascontiguousarray(bits.T)
    places = _first_places(changed)
    values = np.empty(sum(len(entries) for entries, _ in changes))
    for entries, new in changes:
        values[places[entries]] = new
        places[entries] += 1
    return changed, values


def _decode(
    changed: np.ndarray, values: np.ndarray, n_volumes: int, p: int, merge: bool
) -> Timeline:
    rows, columns = np.triu_indices(p)
    bits, places = np.ascontiguousarray(changed.T), _first_places(changed)
    current = np.zeros(len(rows))
    distinct, index = np.empty((0 if merge else n_volumes, p, p)), np.empty(n_volumes, dtype=int)
    seen: dict[bytes | int, int] = {}
    for volume in range(n_volumes):
        entries = np.flatnonzero(bits[volume // 8] & _bit(volume))
        if merge and volume and not len(entries):
            index[volume] = index[volume - 1]
            continue
        current[entries] = values[places[entries]]
        places[entries] += 1
        key = hashlib.sha256(current.data).digest() if merge else volume
        if key not in seen:
            seen[key] = number = len(seen)
            if number == len(distinct):
                distinct.resize((min(2 * number + 1, n_volumes), p, p), refcheck=False)
            distinct[number, rows, columns] = distinct[number, columns, rows] = current
        index[volume] = seen[key]
    return Timeline(distinct[: len(seen)], index)


def _bit(volume: int) -> np.uint8:
    return np.uint8(0x80 >> volume % 8)


def _first_places(changed: np.ndarray) -> np.ndarray:
    """Return where each entry's values begin."""
    counts = np.bitwise_count(changed).sum(axis=1, dtype=np.int64)
    return np.cumsum(counts) - counts
