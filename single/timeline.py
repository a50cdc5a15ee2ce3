"""One matrix for each volume, with those that repeat held once."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

_ENTRIES_PER_BATCH = 2**20


@dataclass(frozen=True)
class Timeline:
    """Volume t has the matrix `distinct[index[t]]`: `distinct` is (K, p, p), `index` (T,)."""

    distinct: np.ndarray
    index: np.ndarray

    @classmethod
    def of(cls, matrices: np.ndarray) -> "Timeline":
        """Take (T, p, p) as it is."""
        return cls(matrices, np.arange(len(matrices)))

    @property
    def counts(self) -> np.ndarray:
        """The number of volumes that have each matrix."""
        return np.bincount(self.index, minlength=len(self.distinct))

    @property
    def starts(self) -> np.ndarray:
        """The volumes at which another matrix takes over, from volume 0."""
        return np.flatnonzero(np.diff(self.index, prepend=-1))

    def dense(self) -> np.ndarray:
        """Return (T, p, p)."""
        as_held = np.array_equal(self.index, np.arange(len(self.distinct)))
        return self.distinct if as_held else self.distinct[self.index]

    def merged(self) -> "Timeline":
        """Hold equal matrices once, in order of first use, as a stored run does, so sums agree."""
        places: dict[bytes, int] = {}
        kept, moved = list[int](), np.zeros(len(self.distinct), dtype=int)
        for old in dict.fromkeys(self.index.tolist()):
            key = hashlib.sha256((self.distinct[old] + 0.0).tobytes()).digest()  # -0.0 becomes 0.0.
            moved[old] = places.setdefault(key, len(places))
            if moved[old] == len(kept):
                kept.append(old)
        as_held = kept == list(range(len(self.distinct)))
        return self if as_held else Timeline(self.distinct[kept], moved[self.index])

    def measure(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Apply a function (k, p, p) -> (k, m) once to each matrix, and return (T, m)."""
        values = [function(self.distinct[batch]) for batch in self._batches()]
        return np.concatenate(values)[self.index]

    def means(
        self, function: Callable[[np.ndarray], np.ndarray], selections: np.ndarray
    ) -> np.ndarray:
        """Average that function over each selection of volumes, (n, T) booleans -> (n, m).

        Unlike `measure`, it holds no value for each volume: m may be the number of edges.
        """
        size = len(self.distinct)
        counts = np.array([np.bincount(self.index[each], minlength=size) for each in selections])
        totals = sum(counts[:, batch] @ function(self.distinct[batch]) for batch in self._batches())
        return totals / counts.sum(axis=1, keepdims=True)

    def _batches(self) -> Iterator[slice]:
        size = max(1, _ENTRIES_PER_BATCH // self.distinct[0].size)
        return (slice(first, first + size) for first in range(0, len(self.distinct), size))
