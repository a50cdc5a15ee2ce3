"""A study's settings, typed: one class for each section of the study file.

At run time they are plain dicts. A class named `...Settings` lists the sections that one step
reads, so a whole `Config` can be passed to the step, and mypy lets it read no other section.
"""

from typing import TypedDict

from single_fmri.settings.analysis import (
    AnalysisSettings,
    Choice,
    Cleaning,
    CleanSettings,
    Contrast,
    CourseSettings,
    CourseTestSettings,
    Grid,
    GroupTest,
    People,
    WidthSettings,
)
from single_fmri.settings.inputs import EventOptions, InputSettings, Tables


class Config(InputSettings, AnalysisSettings):
    """A whole study, with every default filled in."""


class EventSettings(TypedDict):
    tables: Tables
    events: EventOptions
    contrast: Contrast


class ConfoundSettings(TypedDict):
    tables: Tables
    cleaning: Cleaning


class PrepareSettings(CleanSettings):
    """Reading a run's events and confounds, and cleaning it."""

    tables: Tables
    events: EventOptions


class AlignSettings(PrepareSettings, CourseSettings):
    """Reading and cleaning the runs for the cohort's course. `people` is from the plan."""

    people: People
    test: GroupTest


class CourseTableSettings(CourseTestSettings):
    """`people` and `notes` are from the plan."""

    people: People
    notes: list[str]


class SettleSettings(PrepareSettings, WidthSettings):
    """Those in which the preset settles keys from the series, before it has."""

    grid: Grid
    choices: list[Choice]
