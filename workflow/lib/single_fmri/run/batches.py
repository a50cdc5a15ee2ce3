"""Under `grid.jobs: batch`, which runs share a job."""

from collections.abc import Collection, Iterator
from itertools import groupby

from single_fmri.run.plan import Plan, Planned
from single_fmri.run.resources import runs_per_batch


def batches(plan: Plan, step: str, subjects: Collection[str]) -> Iterator[str]:
    """Deal these subjects' runs into batches, each named by its stretch of the plan, like `0-25`.

    A cluster job thus finds its runs with no record of how they were dealt.
    """
    size, runs = runs_per_batch(step, plan.largest_size), _runs(plan, step)
    for chosen, stretch in groupby(range(len(runs)), lambda k: runs[k].subject in subjects):
        places = list(stretch) if chosen else []
        yield from (f"{first}-{min(first + size, places[-1] + 1)}" for first in places[::size])


def members(plan: Plan, step: str, batch: str) -> list[Planned]:
    return _runs(plan, step)[slice(*map(int, batch.split("-")))]


def _runs(plan: Plan, step: str) -> list[Planned]:
    return list((plan.runs if step == "extract" else plan.units).values())
