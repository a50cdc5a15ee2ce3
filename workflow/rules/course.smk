# Only a course that compares people reads these.
COMPARED_BY = ("groups", "model", "reference", "sessions", "levelling", "seed")
COMPARED_BY *= CONFIG["course"]["across_people"]


rule align_course:
    """Clean the runs of the cohort's course, and put all volumes on one clock."""
    input:
        due=if_stale("align_course", Needs.STUDY),
        **of_runs_in("course"),
    output:
        cohort=paths.work_file(OUT, "course", "aligned.npz"),
        levelled=paths.work_file(OUT, "course", "levelled.npz"),
        record=paths.work_file(OUT, "course", "cleaned.json"),
    params:
        work=work("align_course"),
        people=course_people,
        **settings("course", "stimulus", "tables", "events", "contrast", "cleaning", "quality"),
        **settings(test=COMPARED_BY),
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
        verdict=verdict_if_late,
        compiled=compiled(rules.warm_up),
    output:
        draws=update(paths.course_draws(OUT, "{first}", "{end}")),
    params:
        work=work("shift_course"),
        **settings("network", course=("measures", "shifts"), test=("permutations", "seed")),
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


rule share_course:
    """Give some people a course of their own, from how far they pull that of the others."""
    input:
        due=if_stale("share_course", Needs.STUDY),
        cohort=rules.align_course.output.cohort,
        levelled=rules.align_course.output.levelled,
        compiled=compiled(rules.warm_up),
    output:
        shares=update(paths.course_shares(OUT, "{first}", "{end}")),
    params:
        work=work("share_course"),
        **settings("network", course=("measures",)),
    wildcard_constraints:
        first=r"\d+",
        end=r"\d+",
    log:
        log_path("share_course_{first}-{end}"),
    conda:
        ENVIRONMENT
    resources:
        **needs("share_course"),
    script:
        "../scripts/share_course.py"


rule weigh_shifts:
    """Say whether the first shifts leave the answer in doubt, so that the others are needed."""
    input:
        due=if_stale("weigh_shifts", Needs.STUDY),
        cohort=rules.align_course.output.cohort,
        draws=course_files("early"),
        shares=course_files("people"),
    output:
        verdict=paths.work_file(OUT, "course", "shifts_needed.json"),
    params:
        work=work("weigh_shifts"),
        **settings("network", course=("measures", "shifts"), test=("permutations", "seed", "alpha")),
    log:
        log_path("weigh_shifts"),
    conda:
        ENVIRONMENT
    resources:
        **needs("weigh_shifts"),
    script:
        "../scripts/weigh_shifts.py"


rule course_test:
    """Say which regions become hubs when, and when groups, sessions and conditions differ."""
    input:
        due=if_stale("course_test", Needs.STUDY),
        cohort=rules.align_course.output.cohort,
        record=rules.align_course.output.record,
        draws=course_files("early"),
        late_draws=course_files("late"),
        verdict=verdict_if_weighed,
        shares=course_files("people"),
    output:
        tables=[paths.group_file(OUT, name) for name in course_file_names(CONFIG)],
        networks=paths.course_networks(OUT),
    params:
        work=work("course_test"),
        notes=lambda wildcards: list(SESSION.plan.course_notes),
        people=course_people,
        **settings("course", "network", "contrast", "contrasts"),
        **settings(test=("permutations", "seed", "alpha", *COMPARED_BY)),
    log:
        log_path("course_test"),
    conda:
        ENVIRONMENT
    resources:
        **needs("course_test"),
    script:
        "../scripts/course_test.py"
