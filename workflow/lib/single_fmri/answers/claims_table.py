"""The table `claims`: a row for everything that the answer claims."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from scipy import special

from single.replication import people_needed
from single_fmri.answers import Answer
from single_fmri.answers.contrast import is_tested
from single_fmri.answers.effects import COLUMNS, Effects
from single_fmri.answers.hubs import new_hubs
from single_fmri.answers.rest import runs_that_changed
from single_fmri.answers.wording import Tables
from single_fmri.families import hub_families

_PLACE = ["system", "x", "y", "z"]
_ORDER = [
    *("question", "table", "comparison", "measure", *COLUMNS[:2], *_PLACE, *COLUMNS[2:]),
    "n_replication",
]


def claims_table(
    effects: Iterable[Effects], tables: Tables, answer: Answer, regions: pd.DataFrame, alpha: float
) -> pd.DataFrame:
    """`regions` is from `placed_regions`. The hubs come first, in the headline's order."""
    parts = [_claims_of(each, regions, alpha) for each in effects if each.rows["claimed"].any()]
    if "dynamics" in tables and (p := runs_that_changed(tables["dynamics"], alpha)[1]) <= alpha:
        about = {"question": "over-time", "table": "dynamics", "measure": "overall"}
        about |= {"comparison": "against stationary series"}
        n = tables["dynamics"]["subject"].nunique()
        parts.append(pd.DataFrame([about]).assign(n=n, p=p, p_corrected=p))
    if not parts:
        return pd.DataFrame(columns=_ORDER)
    claims = pd.concat(parts, ignore_index=True).reindex(columns=[*_ORDER, "t"])
    hubs = new_hubs(tables, alpha).rois if is_tested(tables) else []
    is_hub = (claims["question"] == "group") & claims["roi"].isin(hubs) & (claims["effect"] > 0)
    named = claims["roi"].map({roi: k for k, roi in enumerate(hubs)}).where(is_hub, len(hubs))
    suited = {name: k for k, name in enumerate(hub_families(tables, len(regions)))}
    measure = claims["table"].map(suited).fillna(0)
    # The claims over time come in the order in which the answer names them.
    p, size = (claims[key].where(claims["time_s"].isna(), 0) for key in ("p_corrected", "t"))
    asked = claims["question"].map(["group", *answer.questions].index)
    is_pair, is_whole = claims["partner"].notna(), claims["roi"].isna()
    claims = claims.iloc[np.lexsort((-size.abs(), p, measure, named, is_pair, is_whole, asked))]
    claims["question"] = [answer.questions[key].title for key in claims["question"]]
    return claims[_ORDER].reset_index(drop=True)


def selection_threshold(found: pd.DataFrame, n_tests: int, freedom: float, alpha: float) -> float:
    """Return the t that claims had to reach: the weakest one's, less its room under `alpha`."""
    t, p = found.iloc[found["t"].abs().argmin()][["t", "p_corrected"]]
    tail = special.stdtr(freedom, -abs(t)) * alpha / p if p else 0
    # A counted p has a floor, and a correction never asks more than Bonferroni's does.
    return float(-special.stdtrit(freedom, np.clip(tail, alpha / 2 / n_tests, alpha / 2)))


def _claims_of(effects: Effects, regions: pd.DataFrame, alpha: float) -> pd.DataFrame:
    found = effects.rows[effects.rows["claimed"]].reset_index(drop=True)
    found = found.assign(**{key: getattr(effects, key) for key in _ORDER[:4]})
    if (known := found["t"].notna()).any():
        n, t = int(found["n"].iloc[0]), found.loc[known, "t"].to_numpy(float)
        threshold = selection_threshold(found[known], effects.n_tests, effects.freedom, alpha)
        found.loc[known, "n_replication"] = people_needed(t, threshold, n, effects.freedom, alpha)
    if effects.is_regional or effects.measure == "links":
        found = found.join(regions.loc[found["roi"]].reset_index(drop=True))
    return found.dropna(axis=1, how="all")


def has_own_systems(tables: Tables) -> bool:
    """Whether the systems were found in the data."""
    table = tables.get("region_systems")
    return table is not None and table["source"].iloc[0] == "data"


def placed_regions(
    names: list[str], centres: np.ndarray, atlas: Mapping[str, str], tables: Tables
) -> pd.DataFrame:
    """Return each region's `system` and centre, by its name. `atlas` has the atlas's systems."""
    if has_own_systems(tables):
        own = tables.get("region_systems")
    else:
        own = None if atlas else tables.get("course_systems")
    systems = list(map(atlas.get, names)) if own is None else own["system"].tolist()
    regions = pd.DataFrame(centres.round(1), index=pd.Index(names), columns=_PLACE[1:])
    return regions.assign(system=systems)[_PLACE]
