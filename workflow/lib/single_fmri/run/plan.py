"""What a study will run: its checked runs, and what the group steps must know of the rest."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from single_fmri.cohort.runs import Run
from single_fmri.run.provenance import stamp
from single_fmri.run.resources import Size

# Extraction does not read these, so a change in them need not repeat it.
_NOT_FOR_EXTRACTION = {"events": (), "confounds": None, "tr": 0, "tr_source": "", "start_time": 0}
_NOT_FOR_EXTRACTION |= {"band_hz": None, "denoised_by": None}


@dataclass(frozen=True)
class Plan:
    """Plain values only, since cluster jobs read it back from JSON.

    Attributes
    ----------
    runs : by name.
    excluded : a record of each run left out.
    warnings, run_warnings : about the cohort, and about each run by name.
    groups : each subject's group, if `test.groups` is set.
    region_files, participant_files : the user's inputs that all runs share.
    regions_stamp : changes with the regions' files, the built-in table included.
    """

    runs: dict[str, Run]
    excluded: list[dict[str, str]]
    warnings: list[str]
    run_warnings: dict[str, list[str]]
    groups: dict[str, str]
    region_files: list[str]
    participant_files: list[str]
    regions_stamp: list[str]
    n_cells: int
    simulated: bool

    def to_json(self) -> dict[str, Any]:
        content = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return content | {"runs": [vars(run) for run in self.runs.values()]}

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Plan":
        return cls(**{**content, "runs": {run["name"]: Run(**run) for run in content["runs"]}})

    def for_step(self, name: str, step: str) -> dict[str, Any]:
        """Return what `extract` or `clean` reads of a run, with a stamp of each file it opens."""
        run = self.runs[name]
        if step == "extract":
            content: dict[str, Any] = {"run": vars(run) | _NOT_FOR_EXTRACTION}
            content["regions"] = self.regions_stamp
            files = [run.data, run.mask, run.outliers, *self.region_files]
        else:
            content = {"run": vars(run), "warnings": self.run_warnings[name]}
            files = [*run.events, run.confounds, run.outliers]
            if run.confounds:  # Its sidecar says which CompCor columns to use.
                sidecar = Path(run.confounds.removesuffix(".gz")).with_suffix(".json")
                files.append(str(sidecar) if sidecar.is_file() else None)
        return content | {"files": {file: stamp(file) for file in files if file}}

    def size(self, name: str | None) -> Size:
        """Return the size of a run or, without a name, of the study."""
        return self._sizes[name]

    @cached_property
    def _sizes(self) -> dict[str | None, Size]:
        sizes: dict[str | None, Size] = {
            name: Size(run.n_volumes, run.n_rois, run.n_voxels, self.n_cells, len(self.runs))
            for name, run in self.runs.items()
        }
        return sizes | {None: Size(*map(max, zip(*sizes.values(), strict=True)))}
