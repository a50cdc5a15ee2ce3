"""Record what the results were made from."""

from single_job import Job, run_job

from single import __version__
from single_fmri.files import read_json, write_json
from single_fmri.run.provenance import NAME, checksums


def main(job: Job[object]) -> None:
    study, plan = read_json(job.input.study), read_json(job.input.plan)
    sums = checksums(plan["participant_files"])
    for file in job.input.checksums:
        sums |= read_json(file)
    description = {
        "Name": "SINGLE networks" + (" of SIMULATED data" if plan["simulated"] else ""),
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": NAME, "Version": __version__}],
        "Simulated": plan["simulated"],
        "Versions": study["versions"],
        "Config": study["config"],
        "Checksums": dict(sorted(sums.items())),
    }
    write_json(job.output.description, description)


if __name__ == "__main__":
    run_job(main)
