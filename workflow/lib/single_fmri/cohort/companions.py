"""The events, confounds, mask and sidecars that belong to a data file."""

from collections.abc import Sequence

from single.errors import InputError
from single_fmri.cohort.bids import BidsFile, Dataset, comparable
from single_fmri.tables.text_files import listed

_GRID_ENTITIES = ("space", "cohort", "res")


class Companions:
    """Looks in the cohort first, then in any other of `datasets`, which is the raw one."""

    def __init__(self, data: BidsFile, datasets: Sequence[Dataset]) -> None:
        self._data, self._datasets = data, datasets
        self._subject = data.entities.get("sub", "")

    def _in_cohort(self, role: str) -> list[BidsFile]:
        files = self._datasets[0].applicable(self._subject, role)
        return [file for file in files if file.covers(self._data)]

    def events(self) -> list[str]:
        """Return the most specific events table, or one FSL file for each trial type."""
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
        types = {file.entities.get("desc") for file in best if file.path.lower().endswith(".txt")}
        if len(best) == len(types - {None}):
            return [file.path for file in best]
        return [self._only(best, "events") or ""]

    def confounds(self) -> str | None:
        files = self._in_cohort("confounds") or self._in_cohort("motion")
        return self._only([file for file in files if "sub" in file.entities], "confounds")

    def outliers(self) -> str | None:
        """Return XCP-D's list of censored volumes."""
        own = [file for file in self._in_cohort("outliers") if file.identity == self._data.identity]
        return self._only(own, "outliers")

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
                paths += [f.path for f in files if f.suffix == "bold" and f not in own]
            own.sort(key=lambda file: (file.specificity, len(file.entities), file.suffix != "bold"))
            paths += [file.path for file in own]
        return paths

    def _describes(self, sidecar: BidsFile) -> bool:
        own = self._data.entities
        return sidecar.suffix in ("bold", self._data.suffix) and all(
            comparable(key, label) == comparable(key, own.get(key, label if key == "echo" else ""))
            for key, label in sidecar.entities.items()
        )

    def raw_image(self) -> str | None:
        files = [f for raw in self._datasets[1:] for f in raw.applicable(self._subject, "nifti")]
        return next((file.path for file in files if file.identity == self._data.identity), None)

    def _only(self, files: list[BidsFile], role: str) -> str | None:
        best = _most_specific(files)
        for key in ("rec", "echo", "part"):
            alike = [
                file for file in best if file.entities.get(key) == self._data.entities.get(key)
            ]
            best = alike or best
        if len(best) > 1:
            raise InputError(
                f"several files could be the {role} of {self._data.name}: "
                f"{listed(file.path for file in best)}. Keep one, or name it in a run sheet."
            )
        return best[0].path if best else None


def _most_specific(files: list[BidsFile]) -> list[BidsFile]:
    top = max((file.specificity for file in files), default=None)
    return [file for file in files if file.specificity == top]
