"""Score every method on one batch of the simulation study."""

from single_fmri.files import write_text
from single_fmri.run.job import Job
from single_fmri.simulation.studies import score_repeats


def main(job: Job, scores: str, model: str, study: str, *batch: str) -> None:
    *numbers, scope = batch
    length, seed, first, stop = map(int, numbers)
    table = score_repeats(model, study, length, seed, range(first, stop), scope == "hindsight")
    write_text(scores, table.to_json(orient="records"))
