"""Record what the results were made from."""

from single import __version__
from single_fmri.files import read_json, write_json
from single_fmri.run.job import Job
from single_fmri.run.paths import run_work_file
from single_fmri.run.provenance import NAME, checksums


def main(job: Job, study: str, plan: str, description: str) -> None:
    recorded, planned = read_json(study), read_json(plan)
    sums = checksums(planned["participant_files"])
    for run in planned["runs"]:
        sums |= read_json(run_work_file(job.output, run["subject"], run["name"], "checksums.json"))
    content = {
        "Name": "SINGLE networks" + (" of SIMULATED data" if planned["simulated"] else ""),
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": NAME, "Version": __version__}],
        "Simulated": planned["simulated"],
        "Versions": recorded["versions"],
        "Config": recorded["config"],
        "Checksums": dict(sorted(sums.items())),
    }
    write_json(description, content)
