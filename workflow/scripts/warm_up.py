"""Compile the solver and betweenness, before the grid."""

from single_job import Job, run_job

from single_fmri.steps.time.warm_up import compile_fits


def main(job: Job[object]) -> None:
    compile_fits()


if __name__ == "__main__":
    run_job(main)
