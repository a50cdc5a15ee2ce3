import random
import re
import time

import pytest

from single_fmri.files import read_output_table
from single_fmri.run.paths import group_file
from tests.workflow.studies import Study, job_counts, kill, tables

pytestmark = pytest.mark.slow


def jobs_left(lines):
    """Follow Snakemake's count of unfinished jobs."""
    for line in lines:
        if found := re.match(r"total +(\d+)$", line):
            yield int(found[1])
        elif found := re.match(r"(\d+) of (\d+) steps", line):
            yield int(found[2]) - int(found[1])


def test_ten_kills_and_another_core_count_change_no_byte(tmp_path):
    calm = Study.create(tmp_path, subjects=3)
    n_jobs = sum(job_counts(calm.run(cores=1)).values())
    killed = Study(tmp_path, calm.settings | {"output": "killed"})
    rng = random.Random(0)
    # Moments are drawn by progress, so that they fall all through the study on any machine.
    for moment in sorted(rng.sample(range(2, n_jobs), 10), reverse=True):
        process = killed.start("--cores", "2")
        try:
            assert any(left <= moment for left in jobs_left(process.stdout))
            time.sleep(rng.uniform(0, 1.5))
            assert process.poll() is None
        finally:
            kill(process)
    killed.run(cores=2)
    assert tables(killed.output) == tables(calm.output)


def test_haxby_runs_with_default_tuning(tmp_path, shared):
    haxby = shared / "data" / "haxby"
    files = {"cohort": str(haxby / "runs.tsv"), "rois": str(haxby / "hoc.nii.gz")}
    study = Study(tmp_path, files | {"output": "out"})
    study.run()
    assert (
        read_output_table(group_file(study.output, "tuning"))["converged"].tolist() == [True] * 12
    )
    assert read_output_table(group_file(study.output, "betweenness"))["n"].tolist() == [1] * 21
