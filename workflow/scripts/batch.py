"""Do the work of several rules, or of several runs, in one process."""

from single_job import Job, run_job

from importlib import import_module


def main(job: Job[object]) -> None:
    import_module(job.step).main(job)


if __name__ == "__main__":
    run_job(main)
