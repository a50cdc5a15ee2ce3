"""The stems of a study's files in `group/`, which are the keys of `Result.tables`."""

from typing import Any, cast

from single.measures import MEASURES
from single_fmri.families import system_families, tested_families
from single_fmri.settings import Config
from single_fmri.settings.analysis import CourseTestSettings, GroupSettings, GroupTest
from single_fmri.settings.contrasts import in_contrast, is_stated, named_contrasts

# These are too large to be read with the others.
COURSE_SUBJECTS, SCORES = "course_subjects", "scores"
# It gathers what the others found, so the report writes it.
CLAIMS = "claims"


def course_table_names(config: CourseTestSettings) -> list[str]:
    """Return those of a course, but for `COURSE_SUBJECTS`."""
    options, test = config["course"], config["test"]
    tables = ["course", "course_overall", "course_choices", "course_warnings"]
    tables += ["course_systems"] * any(MEASURES[x].needs_systems for x in options["measures"])
    if options["across_people"]:
        changes = ["course_sessions"] * bool(test["sessions"])
        tables += ["course_contrast"] * is_stated(config)
        tables += changes + _between_subjects(["course", *changes], test)
    return tables


def course_file_names(config: CourseTestSettings) -> list[str]:
    return course_table_names(config) + [COURSE_SUBJECTS] * config["course"]["across_people"]


def group_table_names(config: GroupSettings) -> list[str]:
    records = ["quality", "excluded", "warnings", *(["choices"] if config.get("choices") else [])]
    if cast(Any, config).get("course", {}).get("only"):
        return records
    tests = [*tested_families(config["test"]), "overall"]
    effects = [*tests, *(f"{name}_sessions" for name in tests if config["test"]["sessions"])]
    systems = ["region_systems"] if system_families(config["test"]) else []
    others = ["reliability", *systems, "subjects", SCORES, "sensitivity", "tuning", *records]
    return effects + _between_subjects(effects, config["test"]) + others


def study_table_names(config: Config) -> list[str]:
    """Return those stems for every contrast, such as `load/betweenness`."""
    tables = group_table_names(config)
    return [in_contrast(name, table) for name in named_contrasts(config) for table in tables]


def claims_table_names(config: Config) -> list[str]:
    return [in_contrast(name, CLAIMS) for name in named_contrasts(config)]


def dynamics_table_names(config: GroupSettings) -> list[str]:
    """Return the further tables of a study that `Model.tests_dynamics`."""
    tables, families = ["dynamics", "mean_betweenness"], ["mean_betweenness"]
    if config["states"]["count"]:
        parts = ("summary", "transitions", "volumes", "edges", "hubs")
        tables += ["states", *(f"state_{part}" for part in parts)]
        families += ["occupancy", "dwell"]
    changes = [f"{name}_sessions" for name in families if config["test"]["sessions"]]
    return tables + changes + _between_subjects(families + changes, config["test"])


def possible_table_names() -> set[str]:
    """Return every stem that some study has."""
    test = {"families": MEASURES, "groups": True, "model": True, "sessions": True}
    everything: Any = {"test": test, "choices": True, "states": {"count": 2}}
    everything |= {"course": {"measures": MEASURES, "across_people": True}}
    everything |= {"contrast": {}, "contrasts": True}
    names = group_table_names, dynamics_table_names, course_file_names
    return {CLAIMS, *(name for of_study in names for name in of_study(everything))}


def _between_subjects(names: list[str], test: GroupTest) -> list[str]:
    endings = {"_groups": test["groups"], "_model": test["model"]}
    return [name + ending for ending, asked in endings.items() if asked for name in names]
