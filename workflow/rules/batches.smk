# Under `grid.jobs: batch`, one job takes many runs through a rule, and starts Python once.
#
# Snakemake undoes the outputs of a job that fails, which would cost a batch all of its finished
# runs. So a batch's one output is a marker, which stands for its runs' files.

for step in BATCHED_STEPS:

    rule:
        name:
            f"{step}_batch"
        input:
            due=if_stale(f"{step}_batch", Needs.COHORT if step == "extract" else Needs.CHOICES),
            runs=batch_inputs(f"{step}_batch"),
            compiled=compiled(rules.warm_up) if step == "fit_grid" else [],
        output:
            marker=touch(paths.marker_path(OUT, step, "{batch}")),
        params:
            work=work(f"{step}_batch"),
        log:
            log_path(f"{step}_batch_{{batch}}"),
        conda:
            ENVIRONMENT
        threads: solver_threads if step == "fit_grid" else 1
        resources:
            **needs(step),
        script:
            "../scripts/batch.py"
