rule fit_grid:
    """Under `grid.jobs: subject`, take a run from cleaning to its measures in one process."""
    input:
        stamp=stamp("fit_grid"),
        width_stamp=stamp("select_width"),
        plan=run_plan("clean"),
        raw=of_own_scans(rules.extract.output.raw),
        records=of_own_scans(rules.extract.output.record),
        compiled=rules.warm_up.output.marker,
    output:
        **rules.clean.output,
        **rules.final_fit.output,
        **rules.betweenness.output,
    params:
        grid=CONFIG["grid"],
        **{**rules.clean.params, **rules.final_fit.params, **rules.betweenness.params},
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
        "../scripts/fit_grid.py"


if CONFIG["grid"]["jobs"] != "cell":

    ruleorder: fit_grid > clean > final_fit > betweenness

else:

    ruleorder: clean > final_fit > betweenness > fit_grid
