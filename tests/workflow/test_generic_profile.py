"""The generic profile against stand-ins for each scheduler's commands."""

import json
import sys

import pytest

from single_fmri.bundle import bundle_root
from tests.workflow.studies import command

# The submit command and its answer, the queue command and a line of it, and the request expected.
SCHEDULERS = {
    "sge": (
        "qsub",
        "41",
        "qstat",
        "job-ID prior\n---\n   41 0.5 Eager Eve qw 12/01/2026",
        "h_rt=01:30:00,h_vmem=2125M -pe smp 4",
    ),
    "pbs": ("qsub", "41.server", "qselect", "41.server", "ncpus=4:mem=3000mb -l walltime=01:30:00"),
    "lsf": (
        "bsub",
        "Job <41> is submitted to queue <short>.",
        "bjobs",
        "41",
        "-n 4 -W 90 -M 3000MB -R span[hosts=1] rusage[mem=3000MB]",
    ),
    "slurm": ("sbatch", "41;cluster", "squeue", "41", "-c 4 --mem 3000 -t 90"),
}


class Cluster:
    def __init__(self, folder, name):
        self.folder, self.name = folder, name
        submit, answer, self.queue_command, line, self.request = SCHEDULERS[name]
        self.stand_in(submit, f'echo "$@" > request; /bin/cat > queued.sh; echo "{answer}"')
        self.stand_in(self.queue_command, f'echo "{line}"')

    def stand_in(self, name, body):
        (self.folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (self.folder / name).chmod(0o755)

    def call(self, script, argument, status=0):
        # PATH holds the stand-ins alone, so that no real scheduler can be reached.
        words = [sys.executable, bundle_root() / "profiles" / "generic" / script, argument]
        variables = {"SINGLE_SUBMIT_FLAGS": "-q short", "SINGLE_CLUSTER_LATENCY": "0"}
        variables |= {"PATH": str(self.folder), "SINGLE_SCHEDULER": self.name}
        return command(words, self.folder, status, **variables).strip()

    def submit(self, body="exit 0", status=0):
        properties = {"threads": 4, "resources": {"mem_mb": 3000, "runtime": 90}}
        script = self.folder / "a job.sh"
        script.write_text(f"#!/bin/sh\n# properties = {json.dumps(properties)}\n{body}\n")
        return self.call("submit", script, status)


@pytest.fixture(params=SCHEDULERS)
def cluster(request, tmp_path):
    return Cluster(tmp_path, request.param)


@pytest.mark.parametrize(("status", "expected"), [(0, "success"), (3, "failed")])
def test_a_job_is_submitted_and_followed_to_its_end(cluster, status, expected):
    assert cluster.submit(f"exit {status}") == "41"
    request = (cluster.folder / "request").read_text()
    assert cluster.request in request and request.endswith("-q short\n")
    assert cluster.call("status", 41) == cluster.call("status", 41) == "running"
    command(["/bin/sh", "queued.sh"], cluster.folder, status)
    assert cluster.call("status", 41) == expected


def test_a_job_is_lost_when_the_queue_drops_it_but_not_when_the_queue_is_down(cluster):
    cluster.submit()
    cluster.stand_in(cluster.queue_command, "exit 1")
    assert cluster.call("status", 41) == cluster.call("status", 41) == "running"
    cluster.stand_in(cluster.queue_command, "echo 141")
    assert [cluster.call("status", 41) for _ in range(2)] == ["running", "failed"]


def test_cancel_and_an_unknown_scheduler(tmp_path):
    cluster = Cluster(tmp_path, "lsf")
    cluster.stand_in("bkill", 'echo "killed $1"')
    assert cluster.call("cancel", 41) == "killed 41"
    cluster.name = "condor"
    assert "SINGLE_SCHEDULER" in cluster.submit(status=1)


@pytest.mark.parametrize("state", ["Eqw", "Ehqw", "EhRqw"])
def test_an_sge_job_in_an_error_state_fails_with_its_reason_and_is_withdrawn(tmp_path, state):
    cluster = Cluster(tmp_path, "sge")
    cluster.submit()
    reason = "error reason 1: cannot chdir"
    listing = f"40 0.5 single me r\\n  41 0.5 single me {state} 12/01/2026\\n"
    cluster.stand_in("qstat", f'[ "$1" = -j ] && echo "{reason}" || printf "{listing}"')
    cluster.stand_in("qdel", 'echo "$1" > deleted')
    assert {"failed"} < set(cluster.call("status", 41).splitlines())
    assert cluster.call("status", 41) == "failed"
    assert (tmp_path / "deleted").read_text() == "41\n"
    assert reason in next(tmp_path.glob(".snakemake/cluster_logs/*.log")).read_text()
