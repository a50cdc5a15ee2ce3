from single_fmri.simulation.design import batches

BATCH = "{model}_{study}_n-{length}_seed-{seed}_{first}-{stop}_{scope}"
SIMULATION_SETTINGS = CONFIG["simulations"]


rule score_simulations:
    """Fit every method to a batch of simulated data sets."""
    input:
        due=if_stale("score_simulations", Needs.NOTHING),
        compiled=compiled(rules.warm_up),
    output:
        scores=SIMULATIONS / "work" / f"{BATCH}.json",
    params:
        work=work("score_simulations"),
    log:
        log_path(f"score_simulations_{BATCH}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=30,
        disk_mb=0,
    script:
        "../scripts/score_simulations.py"


rule time_methods:
    """Time every method at one number of regions."""
    input:
        due=if_stale("time_methods", Needs.NOTHING),
        compiled=compiled(rules.warm_up),
    output:
        times=SIMULATIONS / "work" / "time_p-{regions}_seed-{seed}_repeat-{repeat}.tsv",
    params:
        work=work("time_methods"),
    log:
        log_path("time_methods_{regions}_{seed}_{repeat}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=4000,
        runtime=60,
        disk_mb=0,
    script:
        "../scripts/time_methods.py"


rule simulations:
    """Make the tables and figures of the paper's simulation study."""
    input:
        due=if_stale("simulations", Needs.NOTHING),
        scores=[str(rules.score_simulations.output.scores).format(**batch) for batch in batches(SIMULATION_SETTINGS)],
        times=expand(
            rules.time_methods.output.times,
            regions=SIMULATION_SETTINGS["timed_regions"],
            seed=SIMULATION_SETTINGS["seed"],
            repeat=range(SIMULATION_SETTINGS["timed_repeats"]),
        ),
    output:
        results=directory(SIMULATIONS / "results"),
    params:
        work=work("simulations"),
        simulations=SIMULATION_SETTINGS,
    log:
        log_path("simulations"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=4000,
        runtime=15,
        disk_mb=0,
    script:
        "../scripts/simulations.py"
