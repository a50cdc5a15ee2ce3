rule group_test:
    """Test task against baseline over all subjects."""
    input:
        stamp=stamp("group_test"),
        plan=PLAN,
        choices=choices_if_settled,
        summaries=every_run(rules.betweenness.output.summary),
        prepared=every_run(rules.clean.output.prepared),
    output:
        tables=[paths.group_file(OUT, name) for name in study_table_names(CONFIG)],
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
        log_path("group_test"),
    conda:
        ENVIRONMENT
    group:
        "study"
    resources:
        **needs("group_test"),
    script:
        "../scripts/group_test.py"


rule describe:
    """Record versions, the resolved config and the inputs' checksums."""
    input:
        stamp=stamp("describe"),
        study=paths.study_path(OUT),
        plan=PLAN,
        checksums=every_run(rules.clean.output.checksums),
        tables=rules.group_test.output.tables,
    output:
        description=OUT / paths.DESCRIPTION_FILE,
    log:
        log_path("describe"),
    conda:
        ENVIRONMENT
    group:
        "study"
    resources:
        **needs("describe"),
    script:
        "../scripts/describe.py"
