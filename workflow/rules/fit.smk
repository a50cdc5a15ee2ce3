rule select_width:
    """Choose the kernel width h by leave-one-out likelihood."""
    input:
        stamp=stamp("select_width"),
        prepared=rules.clean.output.prepared,
        compiled=rules.warm_up_widths.output.marker,
    output:
        widths=work_path("widths.json"),
    params:
        kernel=CONFIG["kernel"],
        method=CONFIG["method"],
        criterion=CONFIG["criterion"],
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
        stamp=stamp("fit_cell"),
        prepared=rules.clean.output.prepared,
        widths=rules.select_width.output.widths,
        compiled=rules.warm_up.output.marker,
    output:
        cell=work_path("cells/{lambda1}_{lambda2}.json"),
    params:
        kernel=CONFIG["kernel"],
        method=CONFIG["method"],
        criterion=CONFIG["criterion"],
        solver=CONFIG["solver"],
        network=CONFIG["network"],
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
        stamp=stamp("merge"),
        cells=grid_results,
    output:
        choice=work_path("choice.json"),
    params:
        # Removing a penalty changes no input file.
        grid=CONFIG["grid"],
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
        stamp=stamp("final_fit"),
        prepared=rules.clean.output.prepared,
        widths=rules.select_width.output.widths,
        choice=rules.merge.output.choice,
    output:
        networks=run_path("networks"),
    params:
        kernel=CONFIG["kernel"],
        method=CONFIG["method"],
        criterion=CONFIG["criterion"],
        solver=CONFIG["solver"],
        network=CONFIG["network"],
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
