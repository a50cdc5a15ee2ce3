rule clean:
    """Censor, regress out nuisance, high-pass, prewhiten and standardise."""
    input:
        due=if_stale("clean", Needs.CHOICES),
        plan=run_plan("clean"),
        raw=of_own_scans(rules.extract.output.raw),
        records=of_own_scans(rules.extract.output.record),
    output:
        clean=update(run_path("clean")),
        volumes=update(run_path("volumes")),
        prepared=update(run_path("prepared")),
        record=update(run_path("record")),
    params:
        work=work("clean"),
        **settings("tables", "events", "contrast", "cleaning", "quality"),
    log:
        work_path("logs/clean.log"),
    conda:
        ENVIRONMENT
    group:
        "run"
    resources:
        **needs("clean"),
    script:
        "../scripts/clean.py"
