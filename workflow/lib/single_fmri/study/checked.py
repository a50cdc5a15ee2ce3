"""A checked study, and the runs that each of its questions takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from single_fmri.cohort.runs import Run
from single_fmri.cohort.units import Unit
from single_fmri.inputs.limits import fit_memory_gb, network_count
from single_fmri.settings import Config
from single_fmri.steps.group.formula import Covariates
from single_fmri.study.inspection import Inspected
from single_fmri.study.profiles import RunProfile, pooled_profile


def gathered(lines: Mapping[str, Sequence[str]]) -> list[str]:
    """What holds for all contrasts is said once, and the rest under each one's name."""
    shared = set.intersection(*map(set, lines.values()))
    said = (x if x in shared else f"{name}: {x}" for name, own in lines.items() for x in own)
    return list(dict.fromkeys(said))


@dataclass(frozen=True)
class ContrastPart:
    """What one contrast, or a resting study, fits. Beside a course alone, that is nothing.

    Attributes
    ----------
    excluded : `name`, `subject`, `session`, `run` and `reason` of each run left out.
    inspected, units : the runs that it takes, by name, and what is fitted as one.
    event_counts : the number of events of each trial type.
    to_try : a contrast that needs no rest, if the events leave too little.
    """

    excluded: Sequence[dict[str, str]]
    inspected: Mapping[str, Inspected] = field(default_factory=dict)
    units: Sequence[Unit] = ()
    event_counts: Mapping[str, int] = field(default_factory=dict)
    to_try: Mapping[str, list[str]] = field(default_factory=dict)
    warnings: Sequence[str] = ()

    def warned(self, before: Sequence[str] = (), after: Sequence[str] = ()) -> "ContrastPart":
        return replace(self, warnings=list(dict.fromkeys([*before, *self.warnings, *after])))

    def joined(self, others: Sequence[Inspected]) -> "ContrastPart":
        """Return the part with further runs, whose people are compared too."""
        inspected = {each.run.name: each for each in others} | dict(self.inspected)
        excluded = [record for record in self.excluded if record["name"] not in inspected]
        return replace(self, inspected=inspected, excluded=excluded) if others else self

    @property
    def compared(self) -> list[Inspected]:
        """The runs that enter the group's tests: all at rest, and else those with a contrast."""
        runs = list(self.inspected.values())
        return [each for each in runs if each.screening.has_labels] or runs

    @property
    def compared_units(self) -> list[Unit]:
        names = {each.run.name for each in self.compared}
        return [unit for unit in self.units if names.intersection(unit.runs)]

    @property
    def profiles(self) -> list[RunProfile]:
        pools = [[self.inspected[name] for name in unit.runs] for unit in self.units]
        pools.sort(key=lambda pool: pool[0].run.order)
        return [pooled_profile([each.profile for each in pool if each.profile]) for pool in pools]


@dataclass(frozen=True)
class CoursePart:
    """The runs that the course reads, how many it pools, and the most networks that it can have.

    `n_parts` counts the people's sessions and conditions, each of which can get its own course.
    """

    inspected: Sequence[Inspected] = ()
    n_runs: int = 0
    moments: int = 0
    notes: Sequence[str] = ()
    n_people: int = 0
    n_parts: int = 0


@dataclass(frozen=True)
class Study:
    """The study may run if, and only if, there are no `problems`.

    Attributes
    ----------
    config : the study's, with what its preset has settled.
    runs : those that any question takes, each held to the study's order of regions.
    contrasts : by name. A study's only contrast has the empty name.
    advice : remarks about this machine, and doubts that the group test will raise by itself.
    related : the family of each subject who has a relative in the study.
    model_lines, participant_files : how `test.model` was read, and the tables that the tests use.
    unusable_rois, broken_runs : what the study could go on without, to get past its problems.
    """

    config: Config
    runs: Sequence[Run]
    contrasts: Mapping[str, ContrastPart]
    course: CoursePart
    problems: Sequence[str]
    advice: Sequence[str]
    groups: Mapping[str, str]
    related: Mapping[str, str]
    covariates: Covariates
    systems: Mapping[str, str]
    model_lines: Sequence[str]
    participant_files: Sequence[str]
    unusable_rois: Sequence[str]
    broken_runs: Sequence[str]

    @property
    def fitted(self) -> list[Inspected]:
        """The runs of all contrasts, once for each that takes them."""
        return [each for part in self.contrasts.values() for each in part.inspected.values()]

    @property
    def warnings(self) -> list[str]:
        """Doubts about the data, which belong with the results."""
        return gathered({name: part.warnings for name, part in self.contrasts.items()})

    @property
    def has_contrast(self) -> bool:
        return any(each.screening.n_task for each in self.fitted)

    @property
    def excluded(self) -> list[dict[str, str]]:
        return [
            record | {"reason": f"{record['reason']} (in {name})"} if name else record
            for name, part in self.contrasts.items()
            for record in part.excluded
        ]

    @property
    def profiles(self) -> list[RunProfile]:
        """What the preset's choices rest on."""
        fitted = [each for part in self.contrasts.values() for each in part.profiles]
        return fitted or [each.profile for each in self.course.inspected if each.profile]

    @property
    def is_forecast(self) -> bool:
        """Whether the preset had to guess a spectrum, as it must for images."""
        return not all(each.measured for each in self.profiles)

    @property
    def memory_gb(self) -> float:
        """What the largest fit needs."""
        config = self.config
        counts = [network_count(x.run.n_volumes, x.model(config), config) for x in self.fitted]
        return fit_memory_gb(max([*counts, self.course.moments]), self.runs[0].n_rois)
