"""Opening one run's files as far as a check needs to."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.cohort.runs import Run, RunFiles
from single_fmri.cohort.units import condition_shortfall
from single_fmri.inputs import xcp_d
from single_fmri.inputs.confound_files import read_confound_files
from single_fmri.inputs.confound_tables import XCP_D
from single_fmri.inputs.denoising import censoring_regressors
from single_fmri.inputs.event_files import event_columns, read_event_files
from single_fmri.inputs.event_tables import in_seconds
from single_fmri.inputs.history import History, read_history, recorded_motion
from single_fmri.inputs.limits import check_memory, network_count
from single_fmri.inputs.modulators import require_modulators
from single_fmri.inputs.ratings import Rating, read_ratings
from single_fmri.inputs.regions import region_key
from single_fmri.inputs.screening import Screening, screen_run, too_much_motion
from single_fmri.inputs.series_values import UnusableRegionsError, drop_line, refuse_gaps
from single_fmri.inputs.sidecars import Metadata, filtered_band
from single_fmri.inputs.sources import Source, SourceReader
from single_fmri.inputs.timing import repetition_time, start_time
from single_fmri.model import Model
from single_fmri.settings import Config
from single_fmri.settings.analysis import Contrast
from single_fmri.settings.contrasts import modulator_names, pools_runs
from single_fmri.steps.run.raw import RawRun
from single_fmri.study.profiles import RunProfile, run_profile
from single_fmri.tables.text_files import listed, unreadable


@dataclass(frozen=True)
class Inspected:
    """A run as one `contrast` reads it. In memory, it has its `raw` series."""

    run: Run
    screening: Screening
    roi_names: tuple[str, ...]
    notes: list[str]
    profile: RunProfile | None
    contrast: Contrast
    raw: RawRun | None = None

    def model(self, config: Config) -> Model:
        return Model.of(config, self.screening.has_labels)


@contextmanager
def collect(problems: list[str], prefix: str = "") -> Iterator[None]:
    """Add an InputError that the block raises to `problems`, and go on after the block."""
    try:
        yield
    except InputError as error:
        problems.append(f"{prefix}{error}")
    except OSError as error:  # Such as a folder that may not be entered.
        problems.append(str(unreadable(error.filename, error)))


class Inspector:
    """Opens one run's files, each on its own, so that one fault does not hide another."""

    def __init__(self, config: Config, reader: SourceReader | None) -> None:
        self._config, self._reader = config, reader
        self._events: dict[tuple[str, ...], tuple[pd.DataFrame | None, list[str]]] = {}
        self._unusable: set[tuple[str, ...]] = set()
        self.lacking_regions: set[str] = set()
        self.dropped_rois: set[str] = set()

    def inspect(
        self, files: RunFiles, contrast: Contrast, problems: list[str], notes: list[str]
    ) -> Inspected | None:
        """`contrast` is the study's, as it applies to this run."""
        config: Config = {**self._config, "contrast": contrast}
        events = confounds = regressors = metadata = source = ratings = None
        with collect(problems):
            events = self._read_events(files, config, notes)
        with collect(problems):
            ratings = _read_ratings(files, config, notes)
        with collect(problems):
            metadata = Metadata.read(files.sidecars)
            if xcp_d.wrote_sidecars(metadata):
                files = replace(files, denoised_by=XCP_D)
        with collect(problems):
            confounds = read_confound_files(files, config, notes)
            regressors = censoring_regressors(
                confounds, config["cleaning"]["confounds"], files.confounds, files.denoised_by
            )
        with collect(problems):
            source = self._open(files, None if confounds is None else len(confounds), notes)
        if source is None or metadata is None:
            return None
        n_volumes = source.n_volumes
        history = History()
        with collect(problems):
            history = read_history(files, metadata, source, confounds, config, notes)
            n_volumes = _count_volumes(files, source, confounds)
        with collect(problems):
            is_compared = events is not None or pools_runs(contrast) or bool(contrast["modulator"])
            model = Model.of(config, is_compared)
            n_networks = network_count(n_volumes, model, config)
            check_memory(n_networks, len(source.names), config["limits"]["memory_gb"], files.data)
        n_earlier = len(problems)
        with collect(problems):
            tr, origin = repetition_time(files, metadata, source, config["tr"], notes)
            start = start_time(files, metadata, history, n_volumes, tr, config, notes)
        if len(problems) > n_earlier or (problems and contrast["modulator"]):
            return None
        if problems:
            confounds = regressors = None
        events = in_seconds(events, config["events"], tr)
        series = None if problems else _whole_table(source, n_volumes, confounds)
        with collect(problems, f"{listed(files.events, 2)}: " * bool(files.events)):
            further = regressors, ratings, series, history.handling
            screening = screen_run(events, confounds, n_volumes, tr, start, config, *further)
            if screening.displacement is None and screening.exclusion is None:
                excess = too_much_motion(*recorded_motion(metadata, config), config["quality"])
                screening = replace(screening, exclusion=excess and f"by the sidecar, {excess}")
        if not problems and source.gaps is not None and _may_be_used(screening, config):
            with collect(problems):
                used = screening.kept[_stored_frames(source, confounds)]
                refuse_gaps(source.gaps & used[:, None], source.names, files.data)
        if problems:
            return None
        notes += screening.warnings
        run = Run(
            **files.name_fields(),
            data=files.data,
            events=files.events if events is not None else [],
            confounds=files.confounds,
            mask=files.mask,
            tr=tr,
            tr_source=origin,
            start_time=start,
            n_volumes=n_volumes,
            n_rois=len(source.names),
            n_voxels=source.n_voxels,
            outliers=files.outliers,
            band_hz=filtered_band(metadata, history.cutoffs, tr, notes),
            denoised_by=history.denoised_by,
            ratings=files.ratings,
            motion=files.motion,
            handling=history.handling,
        )
        profile = None
        if screening.exclusion is None:
            known = series, run.band_hz, confounds, run.denoised_by
            profile = run_profile(screening, tr, run.n_rois, *known)
        return Inspected(
            run, screening, tuple(source.names), list(dict.fromkeys(notes)), profile, contrast
        )

    @property
    def unusable_rois(self) -> list[str]:
        """The regions that are unusable in some run."""
        return sorted({name for own in self._unusable for name in own})

    def cohort_problems(self) -> list[str]:
        """Name at once all the regions to drop, where the runs lack different ones."""
        if len(self._unusable) < 2:
            return []
        line = drop_line(self.unusable_rois, self._config["extraction"]["drop_rois"])
        return [f"to leave out every region that is unusable in some run, set {line}."]

    def _open(self, files: RunFiles, n_volumes: int | None, notes: list[str]) -> Source | None:
        if self._reader is None:
            return None
        try:
            source = self._reader.open(files.data, files.mask, n_volumes, notes)
        except UnusableRegionsError as error:
            self._unusable.add(error.names)
            self.lacking_regions.add(files.name)
            raise
        self.dropped_rois.update(map(region_key, source.dropped))
        return source

    def _read_events(
        self, files: RunFiles, config: Config, notes: list[str]
    ) -> pd.DataFrame | None:
        key = (files.run, *files.events)
        if key not in self._events:
            own: list[str] = []
            events = read_event_files(files.events, config, own, files.run)
            self._events[key] = events, own
        events, own = self._events[key]
        notes += own
        if (
            events is None
            and files.events
            and "_task-rest" not in files.name.lower()
            and "whole_run" not in config["contrast"]
        ):
            raise InputError(
                f"{listed(files.events, 2)}: no event is listed. "
                "Add them, or list the run under `exclude`."
            )
        return events


def _read_ratings(files: RunFiles, config: Config, notes: list[str]) -> Mapping[str, Rating]:
    """Return the modulator's ratings, once the events are known to have its other columns."""
    if not (names := modulator_names(config["contrast"])):
        return {}
    ratings = read_ratings(files.ratings, files, names, config["tables"])
    notes += ratings.notes
    columns = [name for path in files.events for name in event_columns(path, config)]
    require_modulators(config["contrast"], ratings, columns)
    return ratings.found


def _may_be_used(screening: Screening, config: Config) -> bool:
    alone = screening.has_labels and not pools_runs(config["contrast"])
    short = alone and condition_shortfall(screening.n_task, screening.n_baseline, config["quality"])
    return not screening.exclusion and (bool(config["course"]["align"]) or not short)


def _whole_table(
    source: Source, n_volumes: int, confounds: pd.DataFrame | None
) -> np.ndarray | None:
    """Return a row for each acquired volume, if the check has read the series anyway."""
    if source.n_voxels or len(values := source.read().values) < source.n_volumes:
        return None
    series = np.full((n_volumes, values.shape[1]), np.nan)
    series[_stored_frames(source, confounds)] = values
    return series


def _stored_frames(source: Source, confounds: pd.DataFrame | None) -> np.ndarray:
    """Return the volumes that the data file holds. XCP-D may have cut out those it censored."""
    if confounds is not None and "outlier" in confounds and len(confounds) > source.n_volumes:
        return np.flatnonzero(confounds["outlier"].to_numpy() == 0)
    return np.arange(source.n_volumes)


def _count_volumes(files: RunFiles, source: Source, confounds: pd.DataFrame | None) -> int:
    if confounds is None or len(confounds) == source.n_volumes:
        return source.n_volumes
    if files.outliers and source.n_volumes == (confounds["outlier"] == 0).sum():
        return len(confounds)
    advice = ""
    if files.denoised_by == XCP_D and not files.outliers and len(confounds) > source.n_volumes:
        advice = f" Add {files.name}_outliers.tsv, which says which volumes XCP-D censored."
    raise InputError(
        f"{files.outliers or files.confounds} has {len(confounds)} rows, but {files.data} has "
        f"{source.n_volumes} volumes.{advice}"
    )
