rule report:
    """Write the page, its figures, the maps and the table of claims."""
    input:
        due=if_stale("report", Needs.STUDY),
        tables=rules.group_test.output.tables,
        dynamics=dynamics_if_tested,
        course=course_if_asked,
        description=rules.describe.output.description,
        rois=every_run(run_path("rois")),
        runs=every_unit(*map(run_path, ("volumes", "widths", "grid", "networks", "betweenness"))),
    output:
        page=report(OUT / "report.html", caption="../report/page.rst", category="Report"),
        figures=report(
            directory(OUT / "figures"),
            patterns=["{figure}.{format}"],
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{figure}", "format": "{format}"},
        ),
        claims=[paths.group_file(OUT, name) for name in claims_table_names(CONFIG)],
        answer=paths.answer_path(OUT),
    params:
        work=work("report"),
        captions=figure_captions,
        advice=lambda wildcards: fingerprint(bundle_root() / "docs" / "warnings.md"),
    log:
        log_path("report"),
    conda:
        ENVIRONMENT
    group:
        "study"
    resources:
        **needs("report"),
    script:
        "../scripts/report.py"


rule movie:
    """Play a run's networks volume by volume, or the cohort's moment by moment."""
    input:
        due=if_stale("movie", Needs.STUDY),
        run=movie_inputs,
    output:
        movie=report(MOVIE, caption="../report/movie.rst", category="Movies", labels={"run": "{name}"}),
    params:
        work=work("movie"),
        **settings("network"),
        heading=movie_heading,
        files=movie_files,
    wildcard_constraints:
        name=r"sub-[^/]+|course",
    log:
        log_path("movie_{name}"),
    conda:
        ENVIRONMENT
    resources:
        **needs("movie"),
    script:
        "../scripts/movie.py"
