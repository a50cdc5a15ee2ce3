rule group_test:
    """Test task against baseline over all subjects. For a course alone, only record its runs."""
    input:
        due=if_stale("group_test", Needs.STUDY),
        plan=PLAN,
        choices=choices_if_settled,
        summaries=every_unit(rules.betweenness.output.summary),
        prepared=every_unit(rules.clean.output.prepared),
        records=every_unit(rules.clean.output.record),
        course=course_record if CONFIG["course"]["only"] else [],
    output:
        tables=[paths.group_file(OUT, name) for name in study_table_names(CONFIG)],
    params:
        work=work("group_test"),
        **settings("test", "states", "preset", "stimulus", "choices", "cleaning"),
        **settings("kernel", "method", "criterion", "solver", "network"),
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
        due=if_stale("describe", Needs.STUDY),
        study=paths.study_path(OUT),
        plan=PLAN,
        records=every_unit(rules.clean.output.record),
        course=course_record,
        tables=rules.group_test.output.tables,
    output:
        description=OUT / paths.DESCRIPTION_FILE,
    params:
        work=work("describe"),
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
