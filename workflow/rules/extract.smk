rule extract:
    """Average each region in each volume."""
    input:
        due=if_stale("extract", Needs.COHORT),
        plan=run_plan("extract"),
    output:
        raw=update(run_path("raw")),
        rois=update(run_path("rois")),
        record=update(run_path("extracted")),
    params:
        work=work("extract"),
        **settings("rois", "extraction", "tables"),
    log:
        work_path("logs/extract.log"),
    conda:
        ENVIRONMENT
    group:
        "run"
    resources:
        **needs("extract"),
    script:
        "../scripts/extract.py"
