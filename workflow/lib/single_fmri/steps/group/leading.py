"""The order in which a table's rows are named and drawn."""

import numpy as np
import pandas as pd


def leading_rows(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return the `most` rows with the smallest p, then the largest change, the best first.

    Findings come first: under permutation, one need not have a smaller p than every other row.
    """
    size = table["difference"].abs() if "difference" in table else table["statistic"]
    missed = ~table["significant"] if "significant" in table else np.zeros(len(table))
    return table.iloc[np.lexsort((-size.fillna(0), table["p"].fillna(1), missed))[:most]]
