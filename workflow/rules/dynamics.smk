rule change_test:
    """Test whether a run's network changes at all."""
    input:
        due=if_stale("change_test", Needs.CHOICES),
        prepared=rules.clean.output.prepared,
    output:
        change=update(run_path("change")),
    params:
        work=work("change_test"),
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
        due=if_stale("follow_cohort", Needs.STUDY),
        plan=PLAN,
        summaries=every_unit(rules.betweenness.output.summary),
        prepared=every_unit(rules.clean.output.prepared),
        changes=every_unit(rules.change_test.output.change),
        networks=every_unit(run_path("networks")),
        betweenness=every_unit(run_path("betweenness")),
    output:
        tables=[paths.group_file(OUT, name) for name in dynamics_table_names(CONFIG)],
    params:
        work=work("follow_cohort"),
        **settings("test", "states", "preset", "stimulus", "choices", "cleaning"),
        **settings("kernel", "method", "criterion", "solver", "network"),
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
