"""Each person's share in the course, as it is fitted and stored. Imports no wording."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from single.course import Course
from single.shares import Shares
from single_fmri.archive import read_archive, write_archive
from single_fmri.files import StrPath
from single_fmri.settings.analysis import ShareSettings
from single_fmri.settings.course import followed_measures

_FORMAT, _VERSION = "single-fmri course shares", 1


class Pulls(NamedTuple):
    """By the number of a part, its pull on the course: (measures, moments, p).

    `levelled` is empty unless amounts of data had to be levelled for the comparisons.
    """

    whole: dict[int, np.ndarray]
    levelled: dict[int, np.ndarray]

    @classmethod
    def of(
        cls, course: Course, levelled: Course | None, people: Iterable[int], config: ShareSettings
    ) -> "Pulls":
        measured = followed_measures(config["course"]), config["network"]["weighted"]
        pulls = cls({}, {})
        fitters = [Shares(each, *measured) for each in (course, levelled) if each]
        for person in people:
            for own, shares in zip(pulls, fitters, strict=False):
                own.update(shares.of(person))
        return pulls

    def save(self, path: StrPath) -> None:
        arrays = {f"{kind}-{k}": x for kind, own in self._asdict().items() for k, x in own.items()}
        write_archive(path, _FORMAT, _VERSION, {}, arrays, False)

    @classmethod
    def load(cls, paths: Iterable[StrPath]) -> "Pulls":
        pulls = cls({}, {})
        for path in paths:
            for name, pull in read_archive(path, _FORMAT, _VERSION)[1].items():
                kind, part = name.split("-")
                getattr(pulls, kind)[int(part)] = pull
        return pulls
