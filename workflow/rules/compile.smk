# Never mark these outputs `ancient`: when one is remade, Snakemake then overlooks every other
# reason to rerun the jobs that follow it.


rule warm_up_widths:
    """Compile what select_width needs. Kept apart, so that a new solver does not redo the widths."""
    input:
        due=if_stale("warm_up_widths", Needs.NOTHING),
    output:
        marker=touch(paths.marker_path(OUT, "compiled_widths")),
    params:
        work=work("warm_up_widths"),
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
        due=if_stale("warm_up", Needs.NOTHING),
        compiled=rules.warm_up_widths.output.marker,
    output:
        marker=touch(paths.marker_path(OUT, "compiled")),
    params:
        work=work("warm_up"),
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
