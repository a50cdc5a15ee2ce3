"""A run that is ready to be fitted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from single.conditions import has_contrast
from single_fmri.archive import read_archive, write_archive
from single_fmri.files import StrPath
from single_fmri.model import Model
from single_fmri.settings.analysis import WidthSettings

FORMAT = "single-fmri cleaned run"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class UnitRecord:
    """`identity` has `name`, `subject`, `session` and `run`. `quality` is a row of that table."""

    identity: dict[str, str]
    roi_names: list[str]
    quality: dict[str, Any]
    warnings: list[str]


@dataclass(frozen=True)
class PreparedUnit(UnitRecord):
    """Arrays have one row for each uncensored volume.

    Attributes
    ----------
    series : (T, p), cleaned and standardised.
    frames, times : volume numbers from 0, and seconds on the clock of the events.
    conditions : TASK, BASELINE or NEITHER.
    removed : (T, k), an orthonormal basis of what regression took from the series, if known.
    parts : the rows and the TR of each run, where several lie end to end.
    unfiltered : (T, p), the series less confounds and evoked responses, with their drift.
    drift : (T, k), an orthonormal basis of that drift.
    regressors : (T, k), the confounds and evoked responses that were regressed out.
    responses_shared : whether trial types had to share one modelled response.
    responses_left : (T, p), the variance that still follows the trials, if that was measured.
    sizes_left : (T, p), the variance of responses that vary in size, if it was not removed.
    explained : (T, k), the drift, and whatever events could evoke by any shape and size.
    design : (T, 2), how far each volume counts for the conditions; see `single.modulation`. A
        modulator's has further columns, which are held constant.
    moved_designs : (T, moves, 2), the same under each move of a shared stimulus's labels.
    """

    tr: float
    series: np.ndarray
    frames: np.ndarray
    times: np.ndarray
    conditions: np.ndarray
    removed: np.ndarray | None = None
    parts: list[tuple[int, float]] | None = None
    unfiltered: np.ndarray | None = None
    drift: np.ndarray | None = None
    regressors: np.ndarray | None = None
    responses_shared: bool = False
    responses_left: np.ndarray | None = None
    sizes_left: np.ndarray | None = None
    explained: np.ndarray | None = None
    design: np.ndarray | None = None
    moved_designs: np.ndarray | None = None

    def model(self, config: WidthSettings) -> Model:
        return Model.of(config, has_contrast(self.conditions))

    def save(self, path: StrPath) -> None:
        content = vars(self)
        arrays = {name: item for name, item in content.items() if isinstance(item, np.ndarray)}
        meta = {name: item for name, item in content.items() if name not in arrays}
        write_archive(
            path, FORMAT, FORMAT_VERSION, meta, arrays, compress=False
        )  # Noise stays large.

    @classmethod
    def load(cls, path: StrPath) -> "PreparedUnit":
        meta, arrays = read_archive(path, FORMAT, FORMAT_VERSION)
        meta.update(arrays)
        return cls(**meta)


# Reads the cleaned run of this name.
ReadPrepared = Callable[[str], PreparedUnit]
