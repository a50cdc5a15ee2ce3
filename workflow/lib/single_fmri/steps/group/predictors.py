"""What a study compares its subjects by, and whether something else in their data follows it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from single.errors import InputError
from single.linear_model import association, centred_basis
from single_fmri.cohort.labels import same_label
from single_fmri.cohort.relatives import Related, kin_of
from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.group.factors import subjects_named
from single_fmri.steps.group.formula import Covariates, Design, build_design, with_motion
from single_fmri.steps.run.measure import UnitSummary

# A factor of two levels is one column, which the model names after the second.
_LEVEL = re.compile(r"\[T\..*?\]")


@dataclass(frozen=True)
class Groups:
    """The design lists group a first. Its columns are a constant, and a mark for that group."""

    labels: tuple[str, str]
    n_a: int
    design: Design

    @property
    def columns(self) -> dict[str, Any]:
        (a, b), n_b = self.labels, len(self.design.subjects) - self.n_a
        return {"group_a": a, "group_b": b, "n_a": self.n_a, "n_b": n_b}


class Link(NamedTuple):
    """How a quantity follows a predictor: the length of its fitted values, and the p of that."""

    predictor: str
    size: float
    p: float


@dataclass(frozen=True)
class Outcome:
    """What subjects are compared in: a sum of each one's units, by `weights` (subjects, units)."""

    subjects: list[str]
    weights: np.ndarray
    groups: Groups | None
    model: Design | None
    kin: np.ndarray | None

    def rows(self, design: Design) -> list[int]:
        place = {subject: row for row, subject in enumerate(self.subjects)}
        return [place[subject] for subject in design.subjects]


def term_bases(design: Design) -> dict[str, np.ndarray]:
    """Return how each whole term varies between subjects, as orthonormal columns."""
    parts = {k for columns in design.terms.values() if len(columns) > 1 for k in columns}
    bases = {
        name: centred_basis(design.matrix[:, columns])
        for name, columns in design.terms.items()
        if len(columns) > 1 or columns[0] not in parts
    }
    return {name: basis for name, basis in bases.items() if basis.size}


class Predictors:
    """The groups, model and sessions of `test`, as they apply to these `units`.

    `sides` says of each unit whether it is `task` or `baseline`, where whole units are compared.
    """

    def __init__(
        self,
        units: Sequence[UnitSummary],
        test: GroupTest,
        groups: Mapping[str, str],
        covariates: Covariates,
        related: Related,
        sides: Sequence[str] = (),
    ) -> None:
        self.units, self._test, self._groups = units, test, groups
        self._subject_of = np.array([unit.identity["subject"] for unit in units])
        self._covariates, self.related = covariates, related
        self.means = self._outcome(self._shares(np.ones(len(units), dtype=bool)))
        self.sessions = self._sides = None
        if test["sessions"]:
            held = [unit.identity["session"] for unit in units]
            earlier, later = (
                [same_label(x, label, "ses") for x in held] for label in test["sessions"]
            )
            self.sessions = self._difference(later, earlier)
        if sides:
            self._sides = self._difference(
                *([x == side for x in sides] for side in ("task", "baseline"))
            )

    def _difference(self, first: Sequence[bool], second: Sequence[bool]) -> Outcome:
        plus, minus = self._shares(np.array(first)), self._shares(np.array(second))
        return self._outcome({s: plus[s] - minus[s] for s in minus if s in plus})

    @property
    def warnings(self) -> list[str]:
        """Who had to be left out, and how the model read its columns."""
        said = [*self.means.model.warnings] if self.means.model else []
        if self.sessions:
            earlier, later = self._test["sessions"] or ("", "")
            if lacking := [s for s in self.means.subjects if s not in self.sessions.subjects]:
                said.append(
                    f"Without both sessions {earlier} and {later}, and so not in their "
                    f"comparison: {subjects_named(lacking)}."
                )
            said += self.sessions.model.warnings if self.sessions.model else []
        return list(dict.fromkeys(said))

    def links(self, values: np.ndarray) -> list[Link]:
        """Relate a value of each unit to everything that the study compares."""
        return [
            Link(name, *association(weights @ values, basis, centred))
            for name, weights, basis, centred in self._questions
        ]

    @cached_property
    def _questions(self) -> list[tuple[str, np.ndarray, np.ndarray, bool]]:
        questions = [(*each, True) for each in self._between(self.means, "")]
        for name, paired in (("the session", self.sessions), ("the condition", self._sides)):
            if paired:
                n = len(paired.subjects)
                questions.append((name, paired.weights, np.full((n, 1), n**-0.5), False))
                questions += [(*each, True) for each in self._between(paired, f"{name} by ")]
        return questions

    def _between(
        self, outcome: Outcome, prefix: str
    ) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        for design in filter(
            None, [outcome.groups.design if outcome.groups else None, outcome.model]
        ):
            weights = outcome.weights[outcome.rows(design)]
            for name, basis in term_bases(design).items():
                yield f"{prefix}`{_LEVEL.sub('', name)}`", weights, basis

    def _shares(self, chosen: np.ndarray) -> dict[str, np.ndarray]:
        """Return the weights that average each subject's chosen units."""
        subjects = dict.fromkeys(self._subject_of[chosen].tolist())
        own = {subject: chosen & (self._subject_of == subject) for subject in subjects}
        return {subject: units / units.sum() for subject, units in own.items()}

    def _outcome(self, weights: Mapping[str, np.ndarray]) -> Outcome:
        subjects, test, model = list(weights), self._test, None
        if test["model"]:
            motion = [(unit.identity["subject"], unit.quality) for unit in self.units]
            known = with_motion(self._covariates, motion)
            model = build_design(test["model"], known, subjects, test["reference"])
            model = replace(model, kin=kin_of(model.subjects, self.related))
        groups = self._two_groups(subjects, test["groups"]) if test["groups"] else None
        kin = kin_of(subjects, self.related)
        return Outcome(subjects, np.array(list(weights.values())), groups, model, kin)

    def _two_groups(self, subjects: Sequence[str], column: str) -> Groups:
        labels = sorted({self._groups[subject] for subject in subjects})
        if len(labels) != 2:
            raise InputError(
                f"`test.groups` ({column}) needs two groups among the subjects that are compared; "
                f"found {labels}."
            )
        ordered = sorted(subjects, key=self._groups.__getitem__)
        in_a = np.array([self._groups[subject] == labels[0] for subject in ordered])
        matrix = np.column_stack([np.ones(len(ordered)), in_a])
        design = Design(ordered, matrix, {column: [1]}, {}, [], kin=kin_of(ordered, self.related))
        return Groups((labels[0], labels[1]), int(in_a.sum()), design)
