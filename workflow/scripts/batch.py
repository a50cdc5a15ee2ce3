"""Take a batch of runs through one rule's script, but for those that are up to date."""

from single_job import Job, run_job, running

from importlib import import_module
from pathlib import Path
from typing import Any

from single_fmri.files import read_json, write_json
from single_fmri.run.paths import batch_record
from single_fmri.run.provenance import fingerprint


def main(job: Job[Any]) -> None:
    step = job.params["step"]
    for name, files in job.params["runs"].items():
        record = batch_record(job.folder, step, name)
        if record.is_file() and read_json(record) == _fingerprints(files):
            continue
        with running(name):
            for earlier in (record, *files["output"].values()):
                Path(earlier).unlink(missing_ok=True)
            import_module(step).main(job.with_files(**files))
            write_json(record, _fingerprints(files))
    # Snakemake overlooks a newer input whose content is the same, so the marker follows the files.
    write_json(job.output.marker, list(map(_fingerprints, job.params["runs"].values())))


def _fingerprints(files: dict[str, dict[str, Any]]) -> list[str | None]:
    named = [*files["input"].values(), *files["output"].values()]
    paths = [path for each in named for path in ([each] if isinstance(each, str) else each)]
    return [fingerprint(path) if Path(path).is_file() else None for path in paths]


if __name__ == "__main__":
    run_job(main)
