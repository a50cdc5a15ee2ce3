"""Which regions became hubs, by which measures, and what kind of hub each became."""

from typing import NamedTuple

import pandas as pd

from single_fmri.answers.wording import MOST_NAMED, Tables, directions
from single_fmri.families import BROAD, hub_families
from single_fmri.steps.group.claims import claimed
from single_fmri.tables.text_files import in_words

# A part of a region's change is named if it is at least this share of the larger part.
_NOTABLE = 0.5
_MOST_PARTNERS = 2
_CAUTION = "These are changes in mean correlation. They describe the hubs, and are no further test."


class NewHubs(NamedTuple):
    """The regions whose rise is claimed, the clearest first, and the measures that rose."""

    rois: list[str]
    measures: list[str]


def new_hubs(tables: Tables, alpha: float) -> NewHubs:
    """The first measure with a rise speaks alone, unless it is a broad one.

    A broad measure passes in many regions at once. The measures then speak together, and the
    regions with the largest effect over all of them come first.
    """
    tested = {name: tables[name] for name in hub_families(tables, len(tables["betweenness"]))}
    rose = {name: directions(x[claimed(x, alpha)])[0]["roi"] for name, x in tested.items()}
    if not (measures := [name for name in tested if len(rose[name])]):
        return NewHubs([], [])
    if measures[0] not in BROAD:
        return NewHubs(rose[measures[0]].tolist(), measures[:1])
    effects = pd.concat(tested.values()).groupby("roi", sort=False)["cohen_d"].sum()
    ranked = effects[effects.index.isin(pd.concat(rose.values()))].sort_values(
        ascending=False, kind="stable"
    )
    return NewHubs(ranked.index.tolist(), measures)


def kinds(tables: Tables, alpha: float) -> list[str]:
    """Say whether the new hubs changed outward or within their systems, and with which systems."""
    if "integration" not in tables:
        return []
    parts = tables["integration"].set_index("roi")
    hubs = parts.loc[[roi for roi in new_hubs(tables, alpha).rois if roi in parts.index]]
    if hubs.empty:
        return []
    changes = hubs[["between_difference", "within_difference"]]
    notable = changes.where(changes.abs().ge(_NOTABLE * changes.abs().max(axis=1), axis=0), 0)
    hubs = hubs.assign(outward=notable.iloc[:, 0], inward=notable.iloc[:, 1])
    shown = hubs if len(hubs) <= MOST_NAMED else hubs.head(MOST_NAMED - 1)
    sentences = [_counts(hubs)] if len(shown) < len(hubs) else []
    sentences += [_kind(str(roi), hub) for roi, hub in shown.iterrows()]
    return [*filter(None, sentences), _CAUTION]


def _kind(roi: str, hub: pd.Series) -> str:
    def change(part: str, column: str, place: str) -> list[str]:
        size = f"{hub[column]:+.2f}".replace("-", "−")
        return [f"{'gained' if hub[part] > 0 else 'lost'} links {place} ({size})"] * bool(hub[part])

    outward = f"outward, most with the system {hub['partner_system']}"
    said = change("outward", "partner_difference", outward)
    said += change("inward", "within_difference", f"within its own system, {hub['own_system']}")
    return f"{roi} {', and '.join(said)}." if said else ""


def _counts(hubs: pd.DataFrame) -> str:
    partners = hubs.loc[hubs["outward"] > 0, "partner_system"]
    commonest = in_words(list(partners.value_counts().index[:_MOST_PARTNERS]))
    outward = f"{len(partners)} gained links outward, most often with {commonest}"
    gained, lost = ((sign * hubs["inward"] > 0).sum() or "none" for sign in (1, -1))
    return (
        f"Of {len(hubs)} new hubs, {outward if len(partners) else 'none gained links outward'}. "
        f"Within their own systems, {lost} lost links and {gained} gained them."
    )
