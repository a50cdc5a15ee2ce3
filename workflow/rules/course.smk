rule align_course:
    """Clean the runs of the cohort's course, and put all volumes on one clock."""
    input:
        due=if_stale("align_course", Needs.STUDY),
        **of_runs_in("course"),
    output:
        cohort=paths.work_file(OUT, "course", "aligned.npz"),
        record=paths.work_file(OUT, "course", "cleaned.json"),
    params:
        work=work("align_course"),
        related=lambda wildcards: SESSION.plan.related,
        **settings("course", "stimulus", "tables", "events", "contrast", "cleaning", "quality"),
    log:
        log_path("align_course"),
    conda:
        ENVIRONMENT
    resources:
        **needs("align_course"),
    script:
        "../scripts/align_course.py"


rule shift_course:
    """Fit some of the shifted cohorts, or of the halves, that the course's test needs."""
    input:
        due=if_stale("shift_course", Needs.STUDY),
        cohort=rules.align_course.output.cohort,
        compiled=compiled(rules.warm_up),
    output:
        draws=update(paths.course_draws(OUT, "{first}", "{end}")),
    params:
        work=work("shift_course"),
        **settings("network", test=("permutations", "seed")),
    wildcard_constraints:
        first=r"\d+",
        end=r"\d+",
    log:
        log_path("shift_course_{first}-{end}"),
    conda:
        ENVIRONMENT
    resources:
        **needs("shift_course"),
    script:
        "../scripts/shift_course.py"


rule course_test:
    """Say which regions become hubs when, and whether the network moves in step at all."""
    input:
        due=if_stale("course_test", Needs.STUDY),
        cohort=rules.align_course.output.cohort,
        draws=every_part_of_the_shifts,
    output:
        tables=[paths.group_file(OUT, name) for name in COURSE_TABLES],
        networks=paths.course_networks(OUT),
    params:
        work=work("course_test"),
        notes=lambda wildcards: list(SESSION.plan.course_notes),
        **settings("course", "network", "contrast", test=("permutations", "seed", "alpha")),
    log:
        log_path("course_test"),
    conda:
        ENVIRONMENT
    resources:
        **needs("course_test"),
    script:
        "../scripts/course_test.py"
