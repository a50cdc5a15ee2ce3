rule clean:
    """Censor, regress out nuisance, high-pass, prewhiten and standardise."""
    input:
        stamp=stamp("clean"),
        plan=run_plan("clean"),
        raw=of_own_scans(rules.extract.output.raw),
        records=of_own_scans(rules.extract.output.record),
    output:
        clean=run_path("clean"),
        volumes=run_path("volumes"),
        prepared=run_path("prepared"),
        checksums=run_path("checksums"),
    params:
        tables=CONFIG["tables"],
        events=CONFIG["events"],
        contrast=CONFIG["contrast"],
        cleaning=CONFIG["cleaning"],
        quality=CONFIG["quality"],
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
