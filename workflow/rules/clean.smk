rule share:
    """Under `stimulus: shared`, measure what people share at each moment."""
    input:
        due=if_stale("share", Needs.CHOICES),
        **of_runs_in("clean"),
    output:
        signals=paths.shared_path(OUT),
    params:
        work=work("share"),
        **settings("tables", "events", "contrast", "cleaning", "quality"),
    log:
        log_path("share"),
    conda:
        ENVIRONMENT
    resources:
        **needs("share"),
    script:
        "../scripts/share.py"


rule clean:
    """Censor, regress out nuisance, high-pass, prewhiten and standardise."""
    input:
        due=if_stale("clean", Needs.CHOICES),
        plan=run_plan("clean"),
        raw=of_own_runs(rules.extract.output.raw),
        records=of_own_runs(rules.extract.output.record),
        shared=signals_if_shared,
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
