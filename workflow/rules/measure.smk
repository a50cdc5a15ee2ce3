rule betweenness:
    """Measure each volume's network, and summarise the run for the group test."""
    input:
        stamp=stamp("betweenness"),
        prepared=rules.clean.output.prepared,
        widths=rules.select_width.output.widths,
        choice=rules.merge.output.choice,
        networks=rules.final_fit.output.networks,
    output:
        betweenness=run_path("betweenness"),
        widths=run_path("widths"),
        grid=run_path("grid"),
        summary=run_path("summary"),
    params:
        network=CONFIG["network"],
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
