"""Every person's volumes on one clock, and the covariance that they share at each moment."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from single.covariance import as_correlations
from single.jit import compiled
from single.sharing import subtract_shared

# Someone who has less than this share of their usual volumes at a moment weighs less there.
_LEAST_SHARE = 0.5


class Schedule(NamedTuple):
    """The seconds of a run's uncensored volumes, and of the onsets that are time zero.

    `parts` numbers the part that each onset belongs to. By default, a person is one part.
    """

    person: int
    times: np.ndarray
    onsets: np.ndarray
    parts: np.ndarray | None = None

    @property
    def tr(self) -> float:
        return float(np.diff(self.times).min())

    @property
    def frames(self) -> np.ndarray:
        return np.rint((self.times - self.times[0]) / self.tr).astype(int)


@dataclass(frozen=True)
class Alignment:
    """Where each volume counts. A sample is one volume, seen from one onset.

    Samples are in order of time. They are summed in bins, one around each moment and a few beyond
    the ends, and the kernel weighs the bins. A bin's slots are no longer than a volume.

    Attributes
    ----------
    kernel : (moments, bins).
    run, row, weight : each sample's run, its place in that run, and its weight.
    slot_ends, bin_ends : the samples up to the end of each slot, and the slots up to each bin's.
    person, tr, length : of each run.
    frame : each volume's number within its run, for all runs end to end.
    part : each sample's part, which is a person's session or condition, or else the person.
    """

    kernel: np.ndarray
    run: np.ndarray
    row: np.ndarray
    weight: np.ndarray
    slot_ends: np.ndarray
    bin_ends: np.ndarray
    person: np.ndarray
    tr: np.ndarray
    length: np.ndarray
    frame: np.ndarray
    part: np.ndarray = field(default_factory=lambda: np.empty(0, int))

    @classmethod
    def of(cls, runs: Sequence[Schedule], moments: np.ndarray, fwhm: float) -> "Alignment":
        """`moments` are evenly spaced seconds from an onset. People are numbered from 0."""
        step = moments[1] - moments[0]
        beyond = math.ceil(fwhm / step)
        centres = moments[0] + step * np.arange(-beyond, len(moments) + beyond)
        tr, person = np.array([run.tr for run in runs]), np.array([run.person for run in runs])
        slots_a_bin = math.ceil(step / np.median(tr) - 1e-6)
        edges = centres[0] - step / 2, centres[-1] + step / 2
        rows, seconds, parts = zip(*(_samples(run, *edges) for run in runs), strict=True)
        n_slots = len(centres) * slots_a_bin
        # Rounding keeps volumes that lie on an edge, and differ by noise, on one side of it.
        places = np.round((np.concatenate(seconds) - edges[0]) * slots_a_bin / step, 6)
        slot = np.minimum(places.astype(int), n_slots - 1)
        order = np.argsort(slot, kind="stable")
        run = np.repeat(np.arange(len(runs)), list(map(len, rows)))[order]
        kernel = 0.5 ** ((2 * (centres[:, None] - centres) / fwhm) ** 2)
        return cls(
            kernel=np.where(kernel > 1e-6, kernel, 0)[beyond:-beyond],
            run=run,
            row=np.concatenate(rows)[order],
            weight=_equal_people(person[run], slot[order] // slots_a_bin, kernel),
            slot_ends=np.cumsum(np.bincount(slot, minlength=n_slots)),
            bin_ends=slots_a_bin * np.arange(1, len(centres) + 1),
            person=person,
            tr=tr,
            length=np.array([len(run.times) for run in runs]),
            frame=np.concatenate([run.frames for run in runs]),
            part=np.concatenate(parts)[order],
        )

    @property
    def n_people(self) -> int:
        return int(self.person.max()) + 1

    @property
    def slot(self) -> np.ndarray:
        """Each sample's slot."""
        return np.repeat(np.arange(len(self.slot_ends)), np.diff(self.slot_ends, prepend=0))

    @property
    def volumes(self) -> np.ndarray:
        """How many samples each moment's kernel holds."""
        return self.kernel @ np.diff(self.slot_ends[self.bin_ends - 1], prepend=0)

    def weights_at(self, moment: int) -> np.ndarray:
        """Return what each volume of all the runs weighs in one moment's covariance."""
        by_sample = self.weight * self.kernel[moment, self.slot // self.bin_ends[0]]
        return np.bincount(self.places(), by_sample, self.length.sum())

    def by_run(self, rows: np.ndarray) -> list[np.ndarray]:
        return np.split(rows, np.cumsum(self.length)[:-1])

    def places(self, lags: np.ndarray | None = None) -> np.ndarray:
        """Return each sample's row among all runs, which lie end to end.

        With `lags`, each person's volumes move by so many seconds, around the run's end. The gaps
        that censoring left do not move, so each moment keeps its number of samples. One lag for
        everybody goes by the clock, so that people stay in step whatever they lost.
        """
        starts = np.cumsum(self.length) - self.length
        if lags is not None and not lags.ndim:
            spans = self.frame[starts + self.length - 1] + 1
            firsts = np.cumsum(spans) - spans
            frames = self.frame[self.places()] + np.rint(lags / self.tr).astype(int)[self.run]
            wanted = firsts[self.run] + frames % spans[self.run]
            return np.searchsorted(self.frame + np.repeat(firsts, self.length), wanted)
        moved = 0 if lags is None else np.rint(lags[self.person] / self.tr).astype(int)[self.run]
        return starts[self.run] + (self.row + moved) % self.length[self.run]

    def without_shared(self, series: np.ndarray, cells: np.ndarray | None = None) -> None:
        """Take from `series` (volumes of all runs, p), in place, what people share at each time.

        With `cells`, which numbers each part's, that is what they share within their cell.
        """
        slots = self.slot if cells is None else self.slot + len(self.slot_ends) * cells[self.part]
        shape = slots.max() + 1, len(series)
        members = sparse.csr_array((self.weight, (slots, self.places())), shape, np.float32)
        means = _row_shares(members) @ series
        to_volumes, first = _row_shares(members.T.tocsr()), 0
        for own in self.by_run(series):
            subtract_shared(own, to_volumes[first : first + len(own)] @ means)
            first += len(own)

    def slot_means(self, series: np.ndarray, part: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the slots in which a part has volumes, and its mean series in each."""
        own = self.part == part
        slots, rows = np.unique(self.slot[own], return_inverse=True)
        members = sparse.csr_array((self.weight[own], (rows, self.places()[own])), dtype=np.float32)
        return slots, _row_shares(members) @ series[: members.shape[1]]

    def correlations(
        self,
        series: np.ndarray,
        keep_shared: bool = False,
        lags: np.ndarray | None = None,
        people: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return (moments, p, p) for `series` (volumes of all runs, p), or for the marked `people`.

        Each slot is centred on its own mean, which is what people share, unless `keep_shared`.
        """
        weight = self.weight if people is None else self.weight * people[self.person][self.run]
        pooled = self._pooled(series, self.places(lags), weight, self.slot_ends, not keep_shared)
        return as_correlations(pooled.astype(float))

    def products(self, series: np.ndarray, parts: ArrayLike) -> np.ndarray:
        """Return what these parts add to each moment's sum of products, as (moments, p, p)."""
        own = np.isin(self.part, parts)
        slot_ends = np.concatenate([[0], np.cumsum(own)])[self.slot_ends]
        return self._pooled(series, self.places()[own], self.weight[own], slot_ends, False)

    def _pooled(
        self,
        series: np.ndarray,
        places: np.ndarray,
        weight: np.ndarray,
        slot_ends: np.ndarray,
        centre: bool,
    ) -> np.ndarray:
        series, p = np.ascontiguousarray(series, dtype=np.float32), series.shape[1]
        sums = np.zeros((len(self.bin_ends), p, p), np.float32)  # NumPy asks for larger pages.
        _sum_products(series, places, weight, slot_ends, self.bin_ends, centre, sums)
        return (self.kernel.astype(np.float32) @ sums.reshape(-1, p * p)).reshape(-1, p, p)


def _row_shares(matrix: sparse.csr_array) -> sparse.csr_array:
    totals = matrix.sum(axis=1)
    return sparse.diags_array(1 / np.where(totals > 0, totals, 1)) @ matrix


def _samples(run: Schedule, start: float, end: float) -> tuple[np.ndarray, ...]:
    """Return the volumes from `start` to `end` seconds after any onset, with seconds and parts."""
    first, last = np.searchsorted(run.times, [run.onsets + start, run.onsets + end])
    counts = last - first
    rows = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
    parts = np.full(len(counts), run.person) if run.parts is None else run.parts
    return rows, run.times[rows] - np.repeat(run.onsets, counts), np.repeat(parts, counts)


def _equal_people(person: np.ndarray, bins: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Weigh each sample so that, under the kernel, each person's add up to the same."""
    counts = np.zeros((person.max(initial=0) + 1, len(kernel)))
    np.add.at(counts, (person, bins), 1)
    nearby = counts @ kernel
    own = nearby[person, bins] / nearby.mean(axis=0)[bins]
    usual = counts.sum(axis=1)[person] * len(counts) / max(len(person), 1)
    return 1 / np.maximum(own, _LEAST_SHARE * usual)


@compiled(fastmath=True)
def _sum_products(
    series: np.ndarray,
    places: np.ndarray,
    weight: np.ndarray,
    slot_ends: np.ndarray,
    bin_ends: np.ndarray,
    centre: bool,
    sums: np.ndarray,
) -> None:
    """Give `sums` (bins, p, p) the weighted outer products of each bin's samples."""
    p = series.shape[1]
    mean = np.zeros(p, np.float32)
    slot = start = 0
    for number in range(len(bin_ends)):
        first = start
        scaled = np.empty((slot_ends[bin_ends[number] - 1] - first, p), np.float32)
        while slot < bin_ends[number]:
            mass = weight[start : slot_ends[slot]].sum()
            mean[:] = 0
            if centre and mass > 0:
                for sample in range(start, slot_ends[slot]):
                    volume, share = series[places[sample]], np.float32(weight[sample] / mass)
                    for a in range(p):
                        mean[a] += share * volume[a]
            for sample in range(start, slot_ends[slot]):
                volume, root = series[places[sample]], np.float32(np.sqrt(weight[sample]))
                for a in range(p):
                    scaled[sample - first, a] = root * (volume[a] - mean[a])
            start, slot = slot_ends[slot], slot + 1
        if len(scaled):
            np.dot(scaled.T, scaled, sums[number])
