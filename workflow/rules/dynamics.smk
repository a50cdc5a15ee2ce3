rule stationarity:
    """Test whether a run's network changes at all."""
    input:
        stamp=stamp("stationarity"),
        prepared=rules.clean.output.prepared,
    output:
        change=work_path("change.json"),
    log:
        work_path("logs/stationarity.log"),
    conda:
        ENVIRONMENT
    group:
        "run"
    resources:
        **needs("stationarity"),
    script:
        "../scripts/change_test.py"


rule dynamics:
    """Gather the tests of change, find the recurring states, and compare subjects in them."""
    input:
        stamp=stamp("dynamics"),
        plan=PLAN,
        summaries=every_run(rules.betweenness.output.summary),
        changes=every_run(rules.stationarity.output.change),
        networks=every_run(run_path("networks")),
        betweenness=every_run(run_path("betweenness")),
    output:
        tables=[paths.group_file(OUT, name) for name in dynamics_table_names(CONFIG)],
    params:
        states=CONFIG["states"],
        test=CONFIG["test"],
    log:
        log_path("dynamics"),
    conda:
        ENVIRONMENT
    group:
        "study"
    resources:
        **needs("dynamics"),
    script:
        "../scripts/dynamics.py"


def dynamics_if_followed(wildcards):
    return rules.dynamics.output.tables if follows_time(CONFIG, SESSION.plan.has_contrast) else []
