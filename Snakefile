"""Which brain regions become network hubs during a task. See docs/running.md.

    snakemake --cores 8                            the demo
    snakemake --cores 8 --configfile study.yaml    a study
"""

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/staleness.smk"
include: "workflow/rules/compile.smk"
include: "workflow/rules/extract.smk"
include: "workflow/rules/settle.smk"
include: "workflow/rules/clean.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/measure.smk"
include: "workflow/rules/whole_run.smk"
include: "workflow/rules/group.smk"
include: "workflow/rules/dynamics.smk"
include: "workflow/rules/course.smk"
include: "workflow/rules/batches.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/simulations.smk"


rule all:
    default_target: True
    input:
        runs=every_run(*map(run_path, EXTRACTED_FILES)),
        units=every_unit(*map(run_path, FITTED_FILES)),
        tables=rules.group_test.output.tables,
        dynamics=dynamics_if_tested,
        course=course_if_asked,
        description=rules.describe.output.description,
        page=rules.report.output.page,
        figures=rules.report.output.figures,
        claims=rules.report.output.claims,
        movies=requested_movies,


rule participants:
    """Fit and measure every subject, or those that SINGLE_SUBJECTS lists, and test nothing."""
    input:
        runs=of_chosen_subjects,
