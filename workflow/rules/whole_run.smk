rule fit_grid:
    """Under `grid.jobs: subject`, take a run from cleaning to its measures in one process."""
    input:
        due=if_stale("fit_grid", Needs.CHOICES),
        plan=run_plan("clean"),
        raw=of_own_runs(rules.extract.output.raw),
        records=of_own_runs(rules.extract.output.record),
        shared=signals_if_shared,
        compiled=compiled(rules.warm_up),
    output:
        **{
            name: update(str(file))
            for each in (rules.clean, rules.final_fit, rules.betweenness)
            for name, file in each.output.items()
        },
    params:
        work=work("fit_grid"),
    log:
        work_path("logs/fit_grid.log"),
    conda:
        ENVIRONMENT
    group:
        "run"
    threads: solver_threads
    resources:
        **needs("fit_grid"),
    script:
        "../scripts/batch.py"


if CONFIG["grid"]["jobs"] != "cell":

    ruleorder: fit_grid > clean > final_fit > betweenness

else:

    ruleorder: clean > final_fit > betweenness > fit_grid
