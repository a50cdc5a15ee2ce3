"""A DataFrame as a `Table`, so that the readers of files can read it too."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, SupportsIndex, cast

import numpy as np
import pandas as pd

from single_fmri.tables.table import Table


class _Rows(Sequence[str]):
    """A frame's rows as text, written only when asked for: most cells of a series never are."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._cells = frame.to_numpy(dtype=object)
        self._written: dict[int, str] = {}

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [self[number] for number in range(len(self))[row]]
        if row not in self._written:
            self._written[row] = "\t".join(map(_cell, self._cells[row]))
        return self._written[row]


@dataclass(frozen=True)
class _FrameTable(Table):
    frame: pd.DataFrame = field(kw_only=True)

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        chosen = self.frame.iloc[:, list(columns)]
        if all(dtype.kind in "fiu" for dtype in chosen.dtypes):
            return np.array(chosen.to_numpy(dtype=float, na_value=np.nan), order="C")
        return super().numbers(columns)

    def where(self, row: SupportsIndex, column: int) -> str:
        return f"{self.path}: row {self.lines[row]}, column `{self.frame.columns[column]}`"


def frame_table(frame: pd.DataFrame, source: str, decimal: str | None = None) -> Table:
    """Return the frame's columns, without its index. `source` names it in errors."""
    return _FrameTable(
        path=source,
        header=[str(name) for name in frame.columns],
        rows=cast(list[str], _Rows(frame)),
        lines=list(range(1, len(frame) + 1)),
        width=frame.shape[1],
        skipped=[],
        semicolons=False,
        decimal=decimal,
        frame=frame,
    )


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        # pandas turns a column of whole numbers into floats for the sake of one gap.
        return repr(float(value)).removesuffix(".0")
    return "n/a" if pd.isna(value) is True else " ".join(str(value).split())
