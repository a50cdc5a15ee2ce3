rule select_width:
    """Choose the kernel width h by leave-one-out likelihood."""
    input:
        due=if_stale("select_width", Needs.CHOICES),
        prepared=rules.clean.output.prepared,
        compiled=compiled(rules.warm_up_widths),
    output:
        widths=update(work_path("widths.json")),
    params:
        work=work("select_width"),
        **settings("kernel", "method", "criterion"),
    log:
        work_path("logs/select_width.log"),
    conda:
        ENVIRONMENT
    group:
        "run"
    resources:
        **needs("select_width"),
    script:
        "../scripts/select_width.py"


rule fit_cell:
    """Fit one pair of penalties."""
    input:
        due=if_stale("fit_cell", Needs.CHOICES),
        prepared=rules.clean.output.prepared,
        widths=rules.select_width.output.widths,
        compiled=compiled(rules.warm_up),
    output:
        cell=update(work_path("cells/{lambda1}_{lambda2}.json")),
    params:
        work=work("fit_cell"),
        **settings("kernel", "method", "criterion", "solver", "network"),
    log:
        work_path("logs/fit_cell_{lambda1}_{lambda2}.log"),
    conda:
        ENVIRONMENT
    group:
        "run"
    threads: solver_threads
    resources:
        **needs("fit"),
    script:
        "../scripts/fit_cell.py"


rule merge:
    """Choose the penalties by the criterion."""
    input:
        due=if_stale("merge", Needs.CHOICES),
        cells=grid_results,
    output:
        choice=update(work_path("choice.json")),
    params:
        work=work("merge"),
    log:
        work_path("logs/merge.log"),
    conda:
        ENVIRONMENT
    group:
        "run"
    resources:
        **needs("merge"),
    script:
        "../scripts/merge.py"


rule final_fit:
    """Fit and store the networks at the chosen penalties."""
    input:
        due=if_stale("final_fit", Needs.CHOICES),
        prepared=rules.clean.output.prepared,
        widths=rules.select_width.output.widths,
        choice=rules.merge.output.choice,
    output:
        networks=update(run_path("networks")),
    params:
        work=work("final_fit"),
        **settings("kernel", "method", "criterion", "solver", "network"),
    log:
        work_path("logs/final_fit.log"),
    conda:
        ENVIRONMENT
    group:
        "run"
    threads: solver_threads
    resources:
        **needs("fit"),
    script:
        "../scripts/final_fit.py"
