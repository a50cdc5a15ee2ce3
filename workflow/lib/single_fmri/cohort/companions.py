"""The events, confounds, mask and sidecars that belong to a data file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from single.errors import InputError
from single_fmri.cohort.bids import BidsFile, Dataset, comparable, is_stim, sidecar_of
from single_fmri.cohort.runs import RunFiles
from single_fmri.inputs.confound_tables import AROMA, XCP_D
from single_fmri.settings import Config
from single_fmri.settings.contrasts import has_modulator
from single_fmri.tables.text_files import listed

_GRID_ENTITIES = ("space", "cohort", "res")
# HALFpipe's and C-PAC's ways of denoising. The files of one way say nothing about another's.
_STRATEGY_ENTITIES = ("setting", "reg")
_VERSION_ENTITIES = ("rec", "echo", "part", "chunk", "hash", *_STRATEGY_ENTITIES, "filt")


class Companions:
    """Looks in the cohort first, then in any other of `datasets`, which is the raw one."""

    def __init__(self, data: BidsFile, datasets: Sequence[Dataset]) -> None:
        self._data, self._datasets = data, datasets
        self._subject = data.entities.get("sub", "")

    def _in_cohort(self, role: str) -> list[BidsFile]:
        files = self._datasets[0].applicable(self._subject, role)
        return [file for file in files if file.covers(self._data)]

    def events(self) -> list[str]:
        """Return the most specific events table, or one FSL or AFNI file for each trial type."""
        best: list[BidsFile] = []
        for dataset in self._datasets:
            files = dataset.applicable(self._subject, "events")
            fitting = _most_specific([file for file in files if file.covers(self._data)])
            if fitting and (not best or fitting[0].specificity > best[0].specificity):
                best = fitting
            finer = [f for f in files if self._data.covers(f) and not f.covers(self._data)]
            if finer and not any(file.identity == self._data.identity for file in best):
                raise InputError(
                    f"the events {listed(file.name for file in finer)} have entities that "
                    f"{self._data.name} lacks. Name the files alike, or pair them in a run sheet."
                )
        per_type = [file for file in best if file.path.lower().endswith((".txt", ".1d"))]
        types = {file.entities.get("desc") for file in per_type}
        if len(best) == len(types - {None}):
            return [file.path for file in best]
        return [self._only(best, "events") or ""]

    def confounds(self) -> str | None:
        own = self._data.entities
        tables = [
            file
            for file in self._in_cohort("confounds")
            if all(file.entities.get(key) in (None, own.get(key)) for key in _STRATEGY_ENTITIES)
        ]
        files = tables or self._c_pac_motion() or self._in_cohort("motion")
        return self._only([file for file in files if "sub" in file.entities], "confounds")

    def _c_pac_motion(self) -> list[BidsFile]:
        """C-PAC ends several other tables in `_motion` too."""
        files = self._in_cohort("motion")
        return [x for x in files if x.entities.get("desc", "").lower() == "movementparameters"]

    def _of_this_run(self, role: str) -> str | None:
        own = [file for file in self._in_cohort(role) if file.identity == self._data.identity]
        # XCP-D writes a QC table for each space, and all count the same volumes.
        return self._only(self._closest(own)[:1] if role == "qc" else own, role)

    def provenance(self) -> dict[str, Any]:
        """Return the fields of `RunFiles` that say how the data were taken and processed."""
        outliers = self._of_this_run("outliers")
        qc = self._of_this_run("qc")
        xcp_d = outliers or qc or "xcp" in self._datasets[0].generated_by
        return {
            "outliers": outliers,
            "qc": qc,
            "denoised_by": XCP_D if xcp_d else denoiser_named(self._data.name),
            "sidecars": self.sidecars(),
            "raw_image": self.raw_image(),
            "ratings": self.recordings(),
            "motion": self._only(self._c_pac_motion(), "motion"),
        }

    def recordings(self) -> list[list[str]]:
        """Return the most specific `_stim` file of each recording, followed by its sidecars."""
        tables, sidecars = (
            sorted(
                (
                    file
                    for dataset in reversed(self._datasets)
                    for file in dataset.applicable(self._subject, role)
                    if file.covers(self._data)
                ),
                key=lambda file: (file.precedence, len(file.entities)),
            )
            for role in ("stim", "stim_sidecar")
        )
        best = {file.entities.get("recording"): file.path for file in tables}
        sidecars.sort(key=lambda file: "recording" in file.entities)  # A recording's own prevail.
        return [
            [path, *(x.path for x in sidecars if x.entities.get("recording") in (label, None))]
            for label, path in best.items()
        ]

    def mask(self) -> str | None:
        if self._data.role != "nifti":
            return None
        own = self._data.entities
        fitting = [
            file
            for file in self._in_cohort("mask")
            if all(file.entities.get(key) == own.get(key) for key in _GRID_ENTITIES)
        ]
        return self._only(fitting, "mask")

    def sidecars(self) -> list[str]:
        """Return the JSON files that describe the data, the most specific last."""
        paths = []
        for dataset in reversed(self._datasets):
            files = [
                f for f in dataset.applicable(self._subject, "sidecar") if f.covers(self._data)
            ]
            own = [file for file in files if self._describes(file)]
            if self._data.role in ("table", "ptseries") and dataset is self._datasets[0]:
                # Series take their timing from the image that they were averaged from.
                images = [f for f in files if f.suffix == "bold" and "stat" not in f.entities]
                others = [file for file in images if file not in own]
                paths += [file.path for file in self._same_version(others)]
            own.sort(key=lambda file: (file.precedence, len(file.entities), file.suffix != "bold"))
            paths += [file.path for file in own]
        return paths

    def _describes(self, sidecar: BidsFile) -> bool:
        own = self._data.entities
        # Preprocessing joins the echoes and keeps the magnitude, and drops them from the name.
        implied = {"echo": sidecar.entities.get("echo", ""), "part": "mag"}
        suffixes = ("cbv",) if self._data.suffix == "cbv" else ("bold", self._data.suffix)
        return sidecar.suffix in suffixes and all(
            comparable(key, label) == comparable(key, own.get(key, implied.get(key, "")))
            for key, label in sidecar.entities.items()
        )

    def raw_image(self) -> str | None:
        files = [f for raw in self._datasets[1:] for f in raw.applicable(self._subject, "nifti")]
        return next((file.path for file in files if file.identity == self._data.identity), None)

    def _closest(self, files: list[BidsFile]) -> list[BidsFile]:
        return self._same_version(_most_specific(files))

    def _same_version(self, files: list[BidsFile]) -> list[BidsFile]:
        own = self._data.entities
        for key in _VERSION_ENTITIES:
            files = [file for file in files if file.entities.get(key) == own.get(key)] or files
        return files

    def _only(self, files: list[BidsFile], role: str) -> str | None:
        best = self._closest(files)
        if len(best) > 1:
            raise InputError(
                f"several files could be the {role} of {self._data.name}: "
                f"{listed(file.path for file in best)}. Keep one, or name it in a run sheet."
            )
        return best[0].path if best else None


def with_ratings(run: RunFiles, config: Config) -> RunFiles:
    """The study's table of ratings takes the place of the recordings beside the run."""
    if not has_modulator(config):
        return replace(run, ratings=[])
    if path := config["ratings"]:
        return replace(run, ratings=[[path, str(sidecar_of(path))] if is_stim(path) else [path]])
    return run


def denoiser_named(name: str) -> str | None:
    """Return the denoising that a data file's name shows."""
    return AROMA if "aromanonaggr" in name.lower() else None


def _most_specific(files: list[BidsFile]) -> list[BidsFile]:
    top = max((file.precedence for file in files), default=None)
    return [file for file in files if file.precedence == top]
