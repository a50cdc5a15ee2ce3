rule change_test:
    """Test whether a run's network changes at all."""
    input:
        stamp=stamp("change_test"),
        prepared=rules.clean.output.prepared,
    output:
        change=run_path("change"),
    log:
        work_path("logs/change_test.log"),
    conda:
        ENVIRONMENT
    group:
        "run"
    resources:
        **needs("change_test"),
    script:
        "../scripts/change_test.py"


rule follow_cohort:
    """Gather the tests of change, find the recurring states, and compare subjects in them."""
    input:
        stamp=stamp("follow_cohort"),
        plan=PLAN,
        summaries=every_run(rules.betweenness.output.summary),
        prepared=every_run(rules.clean.output.prepared),
        changes=every_run(rules.change_test.output.change),
        networks=every_run(run_path("networks")),
        betweenness=every_run(run_path("betweenness")),
    output:
        tables=[paths.group_file(OUT, name) for name in dynamics_table_names(CONFIG)],
    params:
        test=CONFIG["test"],
        states=CONFIG["states"],
        preset=CONFIG["preset"],
        choices=CONFIG["choices"],
        cleaning=CONFIG["cleaning"],
        kernel=CONFIG["kernel"],
        method=CONFIG["method"],
        criterion=CONFIG["criterion"],
        solver=CONFIG["solver"],
        network=CONFIG["network"],
    log:
        log_path("follow_cohort"),
    conda:
        ENVIRONMENT
    group:
        "study"
    resources:
        **needs("follow_cohort"),
    script:
        "../scripts/follow_cohort.py"
