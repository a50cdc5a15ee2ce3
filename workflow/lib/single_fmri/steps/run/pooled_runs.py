"""Laying a unit's cleaned runs end to end, so that they are fitted as one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from single_fmri.cohort.units import Unit
from single_fmri.files import as_list_cell, listed_in
from single_fmri.settings.contrasts import pools_runs
from single_fmri.steps.run.prepared import PreparedUnit

Cleaned = tuple[PreparedUnit, pd.DataFrame]
_LISTS = ("task_types", "variation_removed")


def join_runs(unit: Unit, cleaned: Sequence[Cleaned]) -> Cleaned:
    """Return the unit's prepared run and table of volumes. Frames and times count on."""
    runs, identity = [run for run, _ in cleaned], unit.name_fields()
    names = [run.identity["name"] for run in runs]
    sources = {} if names == [unit.name] else {"runs": " ".join(names)}
    if not any(map(pools_runs, unit.runs.values())):
        ((run, volumes),) = cleaned
        return replace(run, identity=identity, quality=run.quality | sources), volumes
    lengths = np.array([len(volumes) for _, volumes in cleaned])
    seconds = lengths * [run.tr for run in runs]
    first_frames, first_times = np.cumsum(lengths) - lengths, np.cumsum(seconds) - seconds
    tables = [
        volumes.assign(frame=volumes["frame"] + frame, time=volumes["time"] + time, run=name)
        for (_, volumes), frame, time, name in zip(
            cleaned, first_frames, first_times, names, strict=True
        )
    ]
    volumes = pd.concat(tables, ignore_index=True)
    kept = volumes[~volumes["censored"]]
    whole = all("whole_run" in contrast for contrast in unit.runs.values())
    moved = [run.moved_designs for run in runs if run.moved_designs is not None]
    designs = [run.design for run in runs if run.design is not None]
    joined = PreparedUnit(
        identity=identity,
        roi_names=runs[0].roi_names,
        tr=float(np.median([run.tr for run in runs])),
        series=np.vstack([run.series for run in runs]),
        frames=kept["frame"].to_numpy(),
        times=kept["time"].to_numpy(),
        conditions=np.concatenate([run.conditions for run in runs]),
        quality=_quality([run.quality for run in runs]) | sources | {"whole_runs": whole},
        warnings=list(dict.fromkeys(text for run in runs for text in run.warnings)),
        removed=block_diag(*(run.removed for run in runs)),
        parts=[(len(run.frames), run.tr) for run in runs],
        unfiltered=np.vstack([run.unfiltered for run in runs if run.unfiltered is not None]),
        regressors=block_diag(*(run.regressors for run in runs)),
        design=np.hstack(
            [np.vstack([x[:, :2] for x in designs]), block_diag(*(x[:, 2:] for x in designs))]
        ),
        responses_shared=any(run.responses_shared for run in runs),
        responses_left=_or_zeros(runs, [run.responses_left for run in runs]),
        sizes_left=_or_zeros(runs, [run.sizes_left for run in runs]),
        explained=block_diag(*(run.explained for run in runs)),
        moved_designs=np.vstack(moved) if moved else None,
    )
    return joined, volumes


def _or_zeros(runs: Sequence[PreparedUnit], values: Sequence[np.ndarray | None]) -> np.ndarray:
    pairs = zip(runs, values, strict=True)
    return np.vstack([0 * run.series if own is None else own for run, own in pairs])


def _quality(runs: Sequence[dict[str, Any]]) -> dict[str, Any]:
    def mean(key: str, count: str) -> float | None:
        known = [run for run in runs if run[key] is not None and run[count]]
        total = sum(run[count] for run in known)
        return sum(run[key] * run[count] for run in known) / total if known else None

    counts = ("n_volumes", "n_censored", "n_task", "n_baseline", "n_regressors", "n_events")
    means = {"mean_fd": "n_volumes", "mean_fd_task": "n_task", "mean_fd_baseline": "n_baseline"}
    means |= {"tr": "n_volumes", "autocorrelation": "n_volumes"}
    facts = [key for key in runs[0] if key.startswith("modulator_") and key != "modulator_name"]
    means |= dict.fromkeys(facts, "n_task")
    ends = {"modulator_min": min, "modulator_max": max} if "modulator_name" in runs[0] else {}
    return (
        runs[0]
        | {key: sum(run[key] for run in runs) for key in counts}
        | {key: mean(key, count) for key, count in means.items()}
        | {key: end(run[key] for run in runs) for key, end in ends.items()}
        | {key: as_list_cell(listed_in(run[key] for run in runs)) for key in _LISTS}
        | {"tr_task": mean("tr", "n_task"), "tr_baseline": mean("tr", "n_baseline")}
        | {"n_runs_with_both": sum(bool(run["n_task"] and run["n_baseline"]) for run in runs)}
    )
