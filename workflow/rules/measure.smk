rule betweenness:
    """Measure each volume's network, and summarise the run for the group test."""
    input:
        due=if_stale("betweenness", Needs.CHOICES),
        prepared=rules.clean.output.prepared,
        widths=rules.select_width.output.widths,
        choice=rules.merge.output.choice,
        networks=rules.final_fit.output.networks,
    output:
        betweenness=update(run_path("betweenness")),
        widths=update(run_path("widths")),
        grid=update(run_path("grid")),
        summary=update(run_path("summary")),
    params:
        work=work("betweenness"),
        **settings("network"),
    log:
        work_path("logs/betweenness.log"),
    conda:
        ENVIRONMENT
    group:
        "run"
    resources:
        **needs("betweenness"),
    script:
        "../scripts/betweenness.py"
