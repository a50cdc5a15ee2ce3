"""Which runs had the same stimulus, under `stimulus: shared`."""

from collections import defaultdict
from collections.abc import Iterable

from single_fmri.cohort.runs import RunName
from single_fmri.cohort.units import run_value


def by_stimulus(runs: Iterable[RunName]) -> list[list[str]]:
    """Group the names of a task's runs. Sessions and runs part them only if someone has several."""
    tasks = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.order):
        tasks[run_value(run, "task", {})].append(run)
    stimuli = defaultdict(list)
    for task, own in tasks.items():
        subjects, visits = {run.subject for run in own}, {(r.subject, r.session) for r in own}
        for run in own:
            session = run.session if len(visits) > len(subjects) else ""
            stimuli[task, session, run.run if len(own) > len(visits) else ""].append(run.name)
    return list(stimuli.values())
