"""A DataFrame as a `Table`, so that the readers of files can read it too."""

from dataclasses import dataclass
from typing import Any, SupportsIndex

import numpy as np
import pandas as pd

from single_fmri.tables.table import Table


@dataclass(frozen=True)
class _FrameTable(Table):
    def where(self, row: SupportsIndex, column: int) -> str:
        return f"{self.path}: row {self.lines[row]}, column `{(self.header or [])[column]}`"


def frame_table(frame: pd.DataFrame, source: str, decimal: str | None = None) -> Table:
    """Return the columns as text, from which numbers come back exactly. `source` is for errors."""
    rows = ["\t".join(map(_cell, row)) for row in frame.to_numpy(dtype=object).tolist()]
    return _FrameTable(
        path=source,
        header=[str(name) for name in frame.columns],
        rows=rows,
        lines=list(range(1, len(rows) + 1)),
        width=frame.shape[1],
        skipped=[],
        semicolons=False,
        decimal=decimal,
    )


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        # pandas turns a column of whole numbers into floats for the sake of one gap.
        return repr(float(value)).removesuffix(".0")
    return "n/a" if pd.isna(value) is True else " ".join(str(value).split())
