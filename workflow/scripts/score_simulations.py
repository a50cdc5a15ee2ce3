"""Score every method on one batch of the simulation study."""

from single_job import Job, run_job

from single_fmri.files import write_text
from single_fmri.simulation.studies import score_repeats


def main(job: Job[object]) -> None:
    batch = job.wildcards
    repeats, hindsight = range(int(batch.first), int(batch.stop)), batch.scope == "hindsight"
    length, seed = int(batch.length), int(batch.seed)
    table = score_repeats(batch.model, batch.study, length, seed, repeats, hindsight)
    write_text(job.output.scores, table.to_json(orient="records"))


if __name__ == "__main__":
    run_job(main)
