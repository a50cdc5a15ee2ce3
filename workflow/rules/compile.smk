# Never mark these outputs `ancient`: when one is remade, Snakemake then overlooks every other
# reason to rerun the jobs that follow it.


rule warm_up_widths:
    """Compile what select_width needs. Kept apart, so that a new solver does not redo the widths."""
    input:
        stamp=stamp("warm_up_widths", needs_cohort=False),
    output:
        marker=touch(paths.work_file(OUT, "compiled_widths")),
    log:
        log_path("warm_up_widths"),
    conda:
        ENVIRONMENT
    group:
        "compile"
    resources:
        mem_mb=1500,
        runtime=6,
        disk_mb=0,
    script:
        "../scripts/warm_up_widths.py"


rule warm_up:
    """Compile the rest, before the grid."""
    input:
        stamp=stamp("warm_up", needs_cohort=False),
        widths=rules.warm_up_widths.output.marker,
    output:
        marker=touch(paths.work_file(OUT, "compiled")),
    log:
        log_path("warm_up"),
    conda:
        ENVIRONMENT
    group:
        "compile"
    resources:
        mem_mb=1500,
        runtime=6,
        disk_mb=0,
    script:
        "../scripts/warm_up.py"
