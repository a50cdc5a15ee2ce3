"""Warnings about a stimulus that everybody shared, whether or not the study says so."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from single.information import without
from single.sharing import intersubject_correlations
from single_fmri.settings.analysis import GroupSettings
from single_fmri.steps.group.claims import has_too_few_scenes
from single_fmri.steps.run.measure import UnitSummary
from single_fmri.steps.run.prepared import PreparedUnit, ReadPrepared
from single_fmri.steps.run.regression import orthonormal_span

_RUNS_COMPARED = 40
_FEWEST_PEOPLE, _EXAMPLES_TRIED = 3, 8
# The correlation between the designs of runs that have the same timing.
_SAME_TIMING = 0.9
# A correlation between people that is weaker than this adds too little to any connection.
_LEAST_SHARED = 0.02


def stimulus_warnings(
    runs: Sequence[UnitSummary],
    tables: Mapping[str, pd.DataFrame],
    read: ReadPrepared,
    config: GroupSettings,
) -> Iterator[str]:
    """`runs` are those in the test."""
    if not runs:
        return
    if has_too_few_scenes(tables["overall"], config["test"]["alpha"]):
        yield _about_timing(float(tables["overall"]["p_timing_floor"].iloc[0]), runs[0])
    if config["stimulus"] == "shared" and config["cleaning"]["shared_signal"] == "keep":
        yield (
            "What people share at each moment is kept (`cleaning.shared_signal: keep`). Regions "
            "that merely respond to the stimulus together appear connected, and may appear as hubs."
        )
    if config["stimulus"] is None and len(
        found := shared_beyond_events([read(r.identity["name"]) for r in runs[:_RUNS_COMPARED]])
    ):
        yield (
            "People have the same timing, and share a signal that the events do not explain: it "
            f"correlates between them in {len(found)} regions, at up to {found.max():.2f}. That is "
            "the mark of a shared stimulus, such as a film or a story. If the events only annotate "
            "one, any labels would give findings: set `stimulus: shared`. If the experimenter set "
            "the conditions, the findings stand: set `stimulus: designed`."
        )


def _about_timing(floor: float, run: UnitSummary) -> str:
    if run.quality.get("is_rating"):
        return (
            f"`{run.quality['modulator_name']}` changes too slowly, or too regularly, for any "
            f"finding. When it is moved in time, {floor:.1%} of the moves leave it much as it "
            "was, so `p_timing` cannot be smaller than that. It takes a longer scan, or a livelier "
            "rating. If the experimenter set the values, give them as a column of the events."
        )
    return (
        "The design has too few scenes, or too regular ones, for any finding. "
        f"When the labels are moved in time, {floor:.1%} of the moves leave them much as they "
        "were, so `p_timing` cannot be smaller than that. Label more scenes, or shorter ones. "
        "If the experimenter set the conditions, set `stimulus: designed`."
    )


def shared_beyond_events(runs: Sequence[PreparedUnit]) -> np.ndarray:
    """Return the clear correlations between people of one timing, which no event explains."""
    groups = (
        {run.identity["subject"]: run for run in runs if _same_timing(run, example)}
        for example in runs
    )
    alike = max(islice(groups, _EXAMPLES_TRIED), key=len)
    if len(alike) < _FEWEST_PEOPLE:
        return np.empty(0)
    shared, by_chance = intersubject_correlations(map(_unexplained, alike.values()))
    clear = shared[shared > by_chance + _LEAST_SHARED]
    return clear if len(clear) > 1 else clear[:0]  # A connection needs two regions.


def _same_timing(run: PreparedUnit, other: PreparedUnit) -> bool:
    assert run.design is not None and other.design is not None
    _, ours, theirs = np.intersect1d(run.frames, other.frames, return_indices=True)
    if not np.isclose(run.tr, other.tr, rtol=1e-3) or 2 * len(ours) < len(run.frames):
        return False
    a, b = (x - x.mean() for x in (run.design[ours, 0], other.design[theirs, 0]))
    return bool(a @ b > _SAME_TIMING * np.linalg.norm(a) * np.linalg.norm(b))


def _unexplained(run: PreparedUnit) -> tuple[np.ndarray, np.ndarray]:
    """Take the series before whitening, which would blow up any misfit of the responses."""
    assert run.explained is not None and run.unfiltered is not None
    return run.frames, without(orthonormal_span(run.explained), run.unfiltered)
