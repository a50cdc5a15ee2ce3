checkpoint settle:
    """Under an automatic preset, settle the cohort's choices from its extracted series.

    The jobs that fit the runs are planned only after this one: see `await_choices`.
    """
    input:
        due=if_stale("settle", Needs.COHORT),
        **of_runs_in("course" if CONFIG["course"]["only"] else "clean"),
    output:
        choices=paths.choices_path(OUT),
    params:
        work=work("settle"),
        **SESSION.to_settle,
    log:
        log_path("settle"),
    conda:
        ENVIRONMENT
    resources:
        **needs("settle"),
    script:
        "../scripts/settle.py"
