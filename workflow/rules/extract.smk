rule extract:
    """Average each region in each volume."""
    input:
        stamp=stamp("extract"),
        plan=run_plan("extract"),
    output:
        raw=run_path("raw"),
        rois=run_path("rois"),
        record=work_path("extracted.json"),
    params:
        # A function, or braces in a path would be read as wildcards. The plan follows its file.
        rois=lambda wildcards: CONFIG["rois"],
        extraction=CONFIG["extraction"],
        tables=CONFIG["tables"],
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
