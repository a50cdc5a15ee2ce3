"""Submitting, following and cancelling jobs on SGE, PBS Pro, LSF or Slurm.

It runs under the system's Python, so it uses only the standard library of Python 3.6. A job writes
its exit status to a file. One that has left the queue without doing so was killed.
"""

import getpass
import json
import math
import os
import re
import shlex
import subprocess
import sys
import time
from pathlib import Path
from typing import List, NamedTuple  # noqa: UP035


class Scheduler(NamedTuple):
    """`submit` reads the job from standard input; `queue` lists this user's jobs, IDs first."""

    submit: str
    queue: str
    cancel: str
    parallel: str = ""  # Added when a job has several cores.
    stuck: str = ""  # Matches a line of `queue` whose job has failed to start, and will not.
    explain: str = ""  # Says why.


SCHEDULERS = {
    "sge": Scheduler(
        submit="qsub -terse -V -cwd -S /bin/sh -N single -j y -o {log} "
        "-l h_rt={clock},h_vmem={virtual_per_core}M",
        parallel="-pe smp {cores}",
        queue="qstat -u {user}",
        stuck=r"^\s*(\S+\s+){4}E",  # The fifth column is the state, such as Eqw.
        explain="qstat -j {job}",
        cancel="qdel",
    ),
    "pbs": Scheduler(
        submit="qsub -V -S /bin/sh -N single -j oe -o {log} "
        "-l select=1:ncpus={cores}:mem={mem}mb -l walltime={clock}",
        queue="qselect -u {user}",
        cancel="qdel",
    ),
    "lsf": Scheduler(
        submit="bsub -J single -o {log} -n {cores} -W {minutes} -M {mem}MB "
        "-R 'span[hosts=1] rusage[mem={mem}MB]'",
        queue="bjobs -noheader -o jobid",
        cancel="bkill",
    ),
    "slurm": Scheduler(
        submit="sbatch --parsable -J single -o {log} -c {cores} --mem {mem} -t {minutes}",
        queue="squeue --noheader --user {user} --format %i",
        cancel="scancel",
    ),
}
FOLDER = Path(".snakemake", "cluster_logs").absolute()
# A node's files, and a new job, may take this long to show on the login node.
LATENCY_S = float(os.environ.get("SINGLE_CLUSTER_LATENCY", "60"))
# SGE limits address space, summed over a job's processes. Libraries and threads reserve much more
# of it than they use: this much for Snakemake, and for each step that can run at once.
RESERVED_MB, RESERVED_PER_CORE_MB = 1500, 1000
# Without these, what is reserved would grow with the node's cores.
LIMITS = "OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 MKL_NUM_THREADS=1 MALLOC_ARENA_MAX=2"


def submit(jobscript: str) -> None:
    """Submit Snakemake's job script, and print the job's ID."""
    scheduler = _scheduler()
    properties = json.loads(Path(jobscript).read_text("utf-8").split("\n")[1].split("=", 1)[1])
    cores, resources = properties["threads"], properties["resources"]
    memory, minutes = resources.get("mem_mb", 2000), resources.get("runtime", 60)
    FOLDER.mkdir(parents=True, exist_ok=True)
    stem = FOLDER / f"{time.strftime('%Y%m%dT%H%M%S')}-{os.getpid()}"
    command = _fill(
        scheduler.submit + (f" {scheduler.parallel}" if cores > 1 else ""),
        log=f"{stem}.log",
        cores=cores,
        mem=memory,
        mem_per_core=math.ceil(memory / cores),
        virtual_per_core=math.ceil((memory + RESERVED_MB) / cores) + RESERVED_PER_CORE_MB,
        minutes=minutes,
        clock=f"{minutes // 60:02d}:{minutes % 60:02d}:00",
    )
    command += shlex.split(os.environ.get("SINGLE_SUBMIT_FLAGS", ""))
    script, ending = shlex.quote(jobscript), shlex.quote(f"{stem}.exit")
    wrapper = (
        f"#!/bin/sh\n{LIMITS} /bin/sh {script}\nstatus=$?\necho $status > {ending}\nexit $status\n"
    )
    try:
        answer = subprocess.check_output(command, input=os.fsencode(wrapper))
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"The job was not submitted: {error}")
    ids = _job_ids(answer)
    if not ids:
        sys.exit(f"{command[0]} gave no job ID: {answer!r}")
    (FOLDER / f"{ids[-1]}.job").write_text(stem.name)
    print(ids[-1])


def status(job_id: str) -> None:
    """Print `running`, `success` or `failed`."""
    stem = FOLDER / (FOLDER / f"{job_id}.job").read_text()
    ending, missed = stem.with_suffix(".exit"), stem.with_suffix(".missed")
    if ending.exists() and ending.stat().st_size:
        print("success" if int(ending.read_text()) == 0 else "failed")
        return
    state = _queue_state(job_id)
    if state == "stuck":
        _withdraw(job_id, stem)
        print("failed")
    elif state == "queued":
        if missed.exists():
            missed.unlink()
        print("running")
    elif not missed.exists():
        missed.write_text(str(time.time()))
        print("running")
    else:
        print("failed" if time.time() - float(missed.read_text()) >= LATENCY_S else "running")


def cancel(*job_ids: str) -> None:
    sys.exit(subprocess.call([_scheduler().cancel, *job_ids]))


def _scheduler() -> Scheduler:
    name = os.environ.get("SINGLE_SCHEDULER", "").lower()
    if name not in SCHEDULERS:
        sys.exit(f"Set SINGLE_SCHEDULER to one of: {', '.join(SCHEDULERS)}.")
    return SCHEDULERS[name]


def _queue_state(job_id: str) -> str:
    """Return `queued`, `stuck` or `gone`."""
    scheduler = _scheduler()
    command = _fill(scheduler.queue, user=getpass.getuser())
    try:
        listing = subprocess.check_output(command, stderr=subprocess.STDOUT)
    except subprocess.CalledProcessError as error:
        # A scheduler that does not answer has not lost the job. LSF reports an empty queue so.
        return "gone" if b"No unfinished job" in error.output else "queued"
    for line in listing.splitlines():
        if job_id in _job_ids(line):
            stuck = scheduler.stuck and re.match(scheduler.stuck, line.decode(errors="replace"))
            return "stuck" if stuck else "queued"
    return "gone"


def _withdraw(job_id: str, stem: Path) -> None:
    """Log why a job cannot start, and cancel it: cleared later, it would run beside its retry."""
    scheduler, log = _scheduler(), stem.with_suffix(".log")
    with log.open("ab") as file:
        for command in _fill(scheduler.explain, job=job_id), [scheduler.cancel, job_id]:
            subprocess.call(command, stdout=file, stderr=file)
    stem.with_suffix(".exit").write_text("1")
    print(f"The scheduler could not start job {job_id}. {log} says why.", file=sys.stderr)


def _job_ids(answer: bytes) -> List[str]:  # noqa: UP006
    """Read lines that begin `123`, `123.server` or `Job <123>`."""
    return re.findall(r"^[ \t]*(?:Job <)?(\d+)", answer.decode(errors="replace"), re.MULTILINE)


def _fill(template: str, **values: object) -> List[str]:  # noqa: UP006
    return [word.format(**values) for word in shlex.split(template)]
