rule align_course:
    """Clean every scan for the cohort's course, and put all volumes on one clock."""
    input:
        stamp=stamp("align_course"),
        raw=every_settled_scan(rules.extract.output.raw),
        plans=every_plan("clean"),
    output:
        cohort=paths.work_file(OUT, "course", "aligned.npz"),
    params:
        course=CONFIG["course"],
        **rules.clean.params,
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
        stamp=stamp("shift_course"),
        cohort=rules.align_course.output.cohort,
        compiled=rules.warm_up.output.marker,
    output:
        draws=paths.course_draws(OUT, "{first}", "{end}"),
    params:
        test={key: CONFIG["test"][key] for key in ("permutations", "seed")},
        network=CONFIG["network"],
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
        stamp=stamp("course_test"),
        cohort=rules.align_course.output.cohort,
        draws=every_part_of_the_shifts,
    output:
        tables=[paths.group_file(OUT, name) for name in COURSE_TABLES],
        networks=paths.course_networks(OUT),
    params:
        test={key: CONFIG["test"][key] for key in ("permutations", "seed", "alpha")},
        network=CONFIG["network"],
        contrast=CONFIG["contrast"],
    log:
        log_path("course_test"),
    conda:
        ENVIRONMENT
    resources:
        **needs("course_test"),
    script:
        "../scripts/course_test.py"
