"""Record what the results were made from."""

from single_job import Job, run_job

from single_fmri.files import read_json, write_json
from single_fmri.run.checksums import checksums
from single_fmri.run.plan import Plan
from single_fmri.run.provenance import description


def main(job: Job[object]) -> None:
    study, plan = read_json(job.input.study), Plan.from_json(read_json(job.input.plan))
    sums = checksums(plan.participant_files)
    for file in [*job.input.records, *job.input.course]:
        sums |= read_json(file)["checksums"]
    content = description(study["config"], plan.simulated, study["versions"])
    write_json(job.output.description, content | {"Checksums": dict(sorted(sums.items()))})


if __name__ == "__main__":
    run_job(main)
