"""Both profiles against a real Slurm, which runs in namespaces of its own: `make test-cluster`."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from single_fmri.files import read_output_table, write_table
from tests.workflow.studies import Study, command, environment, kill, tables

pytestmark = pytest.mark.cluster

SUBJECTS = 2
FLAGS = {
    "slurm": "--slurm-status-command squeue --slurm-no-account "
    "--slurm-init-seconds-before-status-checks 2",
    "generic": "--seconds-between-status-checks 3",
}


class Slurm:
    def __init__(self, pid):
        self.enter = ["nsenter", f"--target={pid}", "--net", "--uts", "--mount", "--pid"]

    def run(self, folder, *words, status=0):
        variables = {"SLURM_CONF": "", "SINGLE_SCHEDULER": "slurm", "SINGLE_CLUSTER_LATENCY": "1"}
        return command([*self.enter, f"--wdns={folder}", *words], folder, status, **variables)

    def run_study(self, study, profile, *flags, status=0):
        words = ["run", study.file(), "--profile", profile, *FLAGS[profile].split(), *flags]
        return self.run(study.folder, sys.executable, "-m", "single", *words, status=status)

    def jobs(self):
        """Return what each submission asked for, in order."""
        names = ("id", "state", "cores", "memory", "time", "disk")
        text = self.run("/", "squeue", "-h", "--states=all", "--sort=i", "-o", "%i %T %C %m %l %d")
        return [dict(zip(names, line.split(), strict=True)) for line in text.splitlines()]


@pytest.fixture
def slurm():
    missing = [tool for tool in ("slurmctld", "slurmd", "munged", "ip") if not shutil.which(tool)]
    assert not missing and os.geteuid() == 0, "needs root, slurm-wlm, munge and iproute2"
    bounded = ["timeout", "-s", "KILL", "1500"]
    isolated = ["unshare", "-n", "-u", "-p", "-f", "--kill-child", "--mount-proc"]
    with tempfile.TemporaryDirectory() as state:
        process = subprocess.Popen(
            [*bounded, *isolated, "sh", Path(__file__).with_name("slurm.sh"), state],
            env=environment(SLURM_CONF=""),
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        try:
            assert process.stdout.readline() == "ready\n", process.stdout.read()
            yield Slurm(psutil.Process(process.pid).children()[0].children()[0].pid)
        finally:
            kill(process)


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    study = Study.create(tmp_path_factory.mktemp("cluster") / "Zoë's study", SUBJECTS)
    study.run("--until", "group_test")
    return study


def megabytes(job):
    return float(job["memory"][:-1]) * {"M": 1, "G": 1024}[job["memory"][-1]]


@pytest.mark.parametrize("profile", FLAGS)
def test_same_tables_from_few_submissions_though_one_is_cancelled(slurm, local, profile):
    study = Study(local.folder, local.settings | {"output": profile})
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(slurm.run_study, study, profile)
        # The first submission compiles. Cancel the second once a run has begun to write.
        while not running.done() and not list(study.output.glob("sub-*/*_rois.tsv")):
            time.sleep(0.5)
        if not running.done():
            slurm.run("/", "scancel", slurm.jobs()[1]["id"])
        assert "report.html" in running.result()
    assert tables(study.output) == tables(local.output)

    jobs = slurm.jobs()
    print(*jobs, sep="\n")
    _, cancelled, *_, retried, _ = jobs
    assert len(jobs) == SUBJECTS + 3  # Compiling, the retry and the group steps are the others.
    assert [job["state"] for job in jobs].count("CANCELLED") == 1
    assert {(job["cores"], job["disk"]) for job in jobs} == {("1", "0")}
    assert megabytes(cancelled) < 1000
    assert megabytes(retried) == 2 * megabytes(cancelled) and retried["time"] != cancelled["time"]


def test_batches_wait_for_autos_choices_and_survive_a_cancellation(slurm, local):
    settings = local.settings | {"preset": "auto", "grid": {"jobs": "batch"}}
    here, there = (Study(local.folder, settings | {"output": name}) for name in ("here", "there"))
    here.run("--until", "group_test")
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(slurm.run_study, there, "slurm")
        while not running.done() and not list(there.output.glob("work/logs/fit_grid_batch*")):
            time.sleep(0.1)
        if not running.done():
            slurm.run("/", "scancel", slurm.jobs()[-1]["id"])
        assert "report.html" in running.result()
    assert tables(there.output) == tables(here.output)
    # Extracting, settling, compiling, fitting twice, and the group steps.
    assert sorted(job["state"] for job in slurm.jobs()) == ["CANCELLED", *["COMPLETED"] * 5]


def test_a_fault_on_a_node_reaches_the_terminal(slurm, tmp_path):
    study = Study.create(tmp_path, subjects=1)
    series, motion = sorted(tmp_path.glob("cohort/*/func/*.tsv"), reverse=True)
    write_table(
        series, read_output_table(series).assign(ROI03=read_output_table(motion)["trans_x"])
    )
    printed = slurm.run_study(study, "slurm", "--retries", "0", status=1)
    assert "ROI03" in printed.partition("The study stopped:")[2]
