"""What a run's JSON sidecars say of it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from single.errors import InputError
from single_fmri.tables.text_files import read_sidecar

_SIDES = ("highpass", "lowpass")


@dataclass(frozen=True)
class Metadata:
    """The merged sidecars: each key, in lower case, with its value and the file that gave it."""

    entries: dict[str, tuple[Any, str]]

    @classmethod
    def read(cls, sidecars: list[str]) -> "Metadata":
        pairs = ((k, v, path) for path in sidecars for k, v in read_sidecar(path).items())
        return cls({key.strip().lower(): (value, path) for key, value, path in pairs})

    def get(self, key: str) -> Any:
        return self.entries.get(key.lower(), (None, ""))[0]

    def origin(self, key: str) -> str:
        return self.entries[key.lower()][1]

    def seconds(self, key: str) -> float | None:
        value = self.get(key)
        number = finite_number(value)
        if number is None and value is not None:
            raise InputError(
                f"{self.origin(key)}: {key} must be a number of seconds, got {value!r}."
            )
        return number

    def count(self, key: str) -> int | None:
        if (value := self.get(key)) is None:
            return None
        count = finite_number(value)
        if count is None or count < 0 or not count.is_integer():
            raise InputError(f"{self.origin(key)}: {key} must count volumes, got {value!r}.")
        return int(count)


def filtered_band(
    metadata: Metadata, own: list[tuple[str, float]], tr: float, notes: list[str]
) -> list[float | None] | None:
    """Return the ends in Hz of the band that filters left; an open side is None.

    The cutoffs are those of `SoftwareFilters`, and any that the producer records in its `own` way.
    """
    filters = metadata.get("SoftwareFilters")
    filters = filters if isinstance(filters, dict) else {}
    if not (filters or own):
        return None
    cutoffs = [*_cutoffs(filters), *own]
    nyquist = 0.5 / tr
    low = max((hz for side, hz in cutoffs if side == "highpass" and hz > 0), default=None)
    high = min((hz for side, hz in cutoffs if side == "lowpass" and 0 < hz < nyquist), default=None)
    if not cutoffs or (low or 0) >= (high or nyquist):
        notes.append("the sidecar's SoftwareFilters gives no pass band in Hz, and is not used.")
        return None
    if high is not None:
        band = f"below {high:g} Hz" if low is None else f"to {low:g}-{high:g} Hz"
        notes.append(
            f"the series were filtered {band}, which leaves about one independent sample in "
            f"{nyquist / (high - (low or 0)):.1f} volumes and costs power. If you can, use series "
            "without a low-pass filter (in XCP-D, `--upper-bpf 0`)."
        )
    elif low is not None:
        notes.append(f"the series were high-pass filtered at {low:g} Hz.")
    return None if low is None and high is None else [low, high]


def _cutoffs(filters: dict[str, Any]) -> Iterator[tuple[str, float]]:
    """BIDS leaves the names free. XCP-D names the side in the parameter, or else in the filter."""
    for name, parameters in filters.items():
        for parameter, value in parameters.items() if isinstance(parameters, dict) else ():
            hz, letters = finite_number(value), _letters(parameter)
            if hz is None or not re.search("hz|freq", letters):
                continue
            sides = [side for side in _SIDES if side in letters]
            sides = sides or [side for side in _SIDES if side in _letters(name)]
            if len(sides) == 1 and not re.search("width|transition|sampling", letters):
                yield sides[0], hz


def _letters(text: str) -> str:
    return re.sub("[^a-z]", "", text.lower())


def finite_number(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) and not isinstance(value, bool) else None
