# Under `grid.jobs: batch`, one job takes many runs through a rule, and starts Python once.
#
# Snakemake deletes the outputs of a job that starts or fails, which would cost a batch all of its
# finished runs. So a batch's one output is a marker, which stands for its runs' files.

for step in BATCHED_STEPS:

    rule:
        name:
            f"{step}_batch"
        input:
            stamp=stamp(step),
            runs=batch_inputs(step),
        output:
            marker=touch(paths.batch_marker(OUT, step, "{batch}")),
        params:
            **getattr(rules, step).params,
            step=step,
            runs=batch_files(step),
        log:
            log_path(f"{step}_batch_{{batch}}"),
        conda:
            ENVIRONMENT
        threads: solver_threads if step == "fit_grid" else 1
        resources:
            **needs(step),
        script:
            "../scripts/batch.py"
