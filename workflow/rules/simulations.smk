from single_fmri.simulation.design import batches

BATCH = "{model}_{study}_n-{length}_seed-{seed}_{first}-{stop}_{scope}"
SIMULATION_SETTINGS = CONFIG["simulations"]


rule score_simulations:
    """Fit every method to a batch of simulated data sets."""
    input:
        settings=settings("score_simulations"),
        compiled=rules.warm_up.output.marker,
    output:
        scores=SIMULATIONS / "work" / f"{BATCH}.json",
    log:
        log_path(f"score_simulations_{BATCH}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=30,
        disk_mb=0,
    shell:
        job(
            "score_simulations",
            "{output:q} {wildcards.model} {wildcards.study} {wildcards.length} {wildcards.seed} "
            "{wildcards.first} {wildcards.stop} {wildcards.scope}",
        )


rule time_methods:
    """Time every method at one number of regions."""
    input:
        settings=settings("time_methods"),
        compiled=rules.warm_up.output.marker,
    output:
        times=SIMULATIONS / "work" / "time_p-{regions}_seed-{seed}_repeat-{repeat}.tsv",
    log:
        log_path("time_methods_{regions}_{seed}_{repeat}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=4000,
        runtime=60,
        disk_mb=0,
    shell:
        job("time_methods", "{output:q} {wildcards.regions} {wildcards.seed} {wildcards.repeat}")


rule simulations:
    """Make the tables and figures of the paper's simulation study."""
    input:
        settings=settings("simulations"),
        scores=[str(rules.score_simulations.output.scores).format(**batch) for batch in batches(SIMULATION_SETTINGS)],
        times=expand(
            rules.time_methods.output.times,
            regions=SIMULATION_SETTINGS["timed_regions"],
            seed=SIMULATION_SETTINGS["seed"],
            repeat=range(SIMULATION_SETTINGS["timed_repeats"]),
        ),
    output:
        results=directory(SIMULATIONS / "results"),
    log:
        log_path("simulations"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=4000,
        runtime=15,
        disk_mb=0,
    shell:
        job("simulations", "{output:q} {input.scores:q} {input.times:q}")
