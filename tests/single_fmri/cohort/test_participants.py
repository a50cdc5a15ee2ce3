"""Covariates as people type them, and in each place where BIDS keeps them."""

import unicodedata

import numpy as np
import pandas as pd
import pytest

import single
from single.errors import InputError
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.group.formula import build_design
from single_fmri.study.printing import render
from tests.single_fmri.cohorts import (
    EVENTS,
    FORMS,
    check,
    problem,
    save_as,
    series,
    table_cohort,
    write,
    write_frame,
)

SUBJECTS = [f"{k:02d}" for k in range(1, 13)]
AGES = [23.5, 31, 44, 28, 52, 39, 61, 35, 47, 26, 58, 41]


def rows(**columns):
    body = zip((f"sub-{subject}" for subject in SUBJECTS), *columns.values(), strict=True)
    return [["participant_id", *columns], *([str(cell) for cell in row] for row in body)]


def save(path, cells):
    return write(path, "".join("\t".join(row) + "\n" for row in cells))


@pytest.fixture
def modelled(tmp_path):
    table_cohort(tmp_path, SUBJECTS)

    def checked(formula, cells, name="x", **settings):
        save(tmp_path / "participants.tsv", rows(age=AGES, **{name: cells}))
        return check(tmp_path, test={"model": formula}, **settings)

    return checked


def said(study):
    return " ".join([*study.problems, *study.warnings, *study.advice])


def but(cells, third):
    return [*cells[:2], third, *cells[3:]]


@pytest.mark.parametrize(
    ("code", "refused"),
    [(-999, True), (9999, True), (-888, True), (-99, False), (-1, False), (1987, False)],
)
def test_a_code_for_a_missing_value_is_named(modelled, code, refused):
    study = modelled("x", but([3, 9, 0, 14, 0, 22, 7, 11, 5, 18, 2, 13], code))
    assert f"`x` is {code} for sub-03" in said(study)
    assert bool(study.problems) == refused


@pytest.mark.parametrize(
    "cells",
    [
        [88, 99, 104, 111, 95, 120, 77, 101, 93, 108, 115, 85],
        [-1, 2, -3, 4, 0, 1, -2, 5, 3, -4, 6, 2],
        [640, 999, 1210, 870, 1100, 950, 720, 1330, 810, 1010, 690, 1150],
    ],
)
def test_a_measurement_that_looks_like_a_code_passes(modelled, cells):
    study = modelled("x", cells)
    assert (study.problems, study.advice) == ([], [])


@pytest.mark.parametrize("blank", ["-", "?", ".", "unknown", "N.A.", "not reported"])
@pytest.mark.parametrize("cells", [AGES[::-1], ["ward", "home"] * 6])
def test_a_placeholder_is_missing_and_said_to_be(modelled, cells, blank):
    study = modelled("x", but(cells, blank))
    assert f"`x` is `{blank}` for sub-03, which is read as missing." in study.warnings
    assert study.model_lines[-1] == "11 subjects; left out: sub-03"


@pytest.mark.parametrize("pair", [("+", "-"), ("known", "unknown"), ("A+", "A-"), ("1.5T", "15T")])
def test_categories_that_look_like_slips_stay(modelled, pair):
    study = modelled("x", pair * 6)
    assert (study.problems, set(study.covariates["x"].values())) == ([], set(pair))


@pytest.mark.parametrize("slip", ["Malmö.", "malmö", "Malmo", "Ｍalmö", "Mal mö"])
def test_one_category_in_two_spellings_is_refused(modelled, slip):
    (refusal,) = modelled("x", but(["Malmö", "Lund"] * 6, slip)).problems
    assert f"`{slip}` is that of sub-03" in refusal


@pytest.mark.parametrize(
    "same", [unicodedata.normalize("NFD", "Malmö"), "Malmö\u200b", "Malmö\xa0"]
)
def test_spellings_that_no_one_can_tell_apart_are_one(modelled, same):
    assert "Lund (6), Malmö (6)" in render(modelled("x", but(["Malmö", "Lund"] * 6, same)))


def test_the_spellings_of_bids_are_merged_only_where_they_are_mixed(modelled):
    mixed = modelled("handedness", ["L", "right", "left", "R"] * 3, "handedness")
    assert "categories left (6), right (6); the reference is left" in render(mixed)
    assert set(modelled("sex", "MF" * 6, "sex").covariates["sex"].values()) == {"M", "F"}


def test_none_is_a_category_under_c_and_missing_among_amounts(modelled):
    doses = ["none", 2.5, 20] * 4
    assert "categories 2.5 (4), 20 (4), none (4)" in render(modelled("C(x)", doses))
    assert "write C(x)" in said(modelled("x", doses))


def test_a_category_of_one_and_numbers_that_are_labels_are_doubted(modelled):
    assert "of one person: `c` (sub-03)" in said(modelled("x", but(["a", "b"] * 6, "c")))
    assert "write C(x)" in said(modelled("x", [101, 205, 310] * 4))
    assert "write C(site_id)" in said(modelled("site_id", [1, 2, 4, 7, 8, 12] * 2, "site_id"))


def test_a_capped_age_is_read_unless_its_subject_is_excluded(modelled):
    study = modelled("x", but(AGES, "89+"))
    assert study.covariates["x"]["03"] == 89
    assert "is 89+ for sub-03" in said(study)
    assert "line 4" in modelled("x", but(AGES, "old")).problems[0]
    assert modelled("x", but(AGES, "old"), exclude=["sub-03"]).problems == []


def test_a_name_with_a_sign_is_not_taken_for_a_formula(modelled):
    assert "between backticks" in modelled("age-onset", AGES[::-1], "age-onset").problems[0]
    assert "between backticks" in modelled("2back", AGES[::-1], "2back").problems[0]
    assert modelled("`age-onset`", AGES[::-1], "age-onset").problems == []


def test_a_square_is_fitted_and_a_column_crossed_with_itself_refused():
    known, ages = {"age": dict(zip(SUBJECTS, map(float, AGES), strict=True))}, np.array(AGES)
    design = build_design("age + I(center(age) ** 2)", known, SUBJECTS)
    np.testing.assert_allclose(design.matrix[:, 2], (ages - ages.mean()) ** 2)
    assert design.meanings["age"] == "the slope of age at its mean"
    for formula in ("age + age:age", "age * age", "age**2"):
        with pytest.raises(InputError, match=r"I\(age\*\*2\)"):
            build_design(formula, known, SUBJECTS)


def test_vast_models_and_studies_are_refused_before_any_work(modelled):
    assert "65,535 coefficients" in modelled("*".join("abcdefghijklmnop"), AGES).problems[0]
    with pytest.raises(InputError, match="201 `contrasts`, and the limit is 200"):
        resolve_config({"contrasts": {f"c{k}": {} for k in range(201)}})


@pytest.fixture
def two_visits(tmp_path):
    for seed, subject in enumerate(SUBJECTS):
        for visit in (1, 2):
            name = f"sub-{subject}/ses-{visit}/func/sub-{subject}_ses-{visit}_task-x_timeseries.tsv"
            write_frame(tmp_path / name, series(2 * seed + visit))
    write(tmp_path / "task-x_events.tsv", EVENTS)
    write(tmp_path / "task-x_bold.json", {"RepetitionTime": 2})
    return tmp_path


def visits(number):
    order = ["sham", "real"][:: 1 if number % 2 else -1]
    age, arm = AGES[number], "ab"[number < 5]
    return [[f"ses-{k + 1}", order[k], str(age + k), arm] for k in range(2)]


def save_visits(root, place, saver=save):
    header = ["session_id", "coil", "years", "arm"]
    if place == "each subject's":
        for number, subject in enumerate(SUBJECTS):
            saver(
                root / f"sub-{subject}" / f"sub-{subject}_sessions.tsv", [header, *visits(number)]
            )
    else:
        body = [[f"sub-{s}", *row] for number, s in enumerate(SUBJECTS) for row in visits(number)]
        saver(root / place, [["participant_id", *header], *body])


PLACES = ["participants.tsv", "sessions.tsv", "each subject's", "phenotype/visits.tsv"]


@pytest.mark.parametrize("place", PLACES)
def test_each_place_serves_models_groups_and_contrasts(two_visits, place):
    save_visits(two_visits, place)
    later = check(two_visits, select={"session": [2]}, test={"model": "years", "groups": "arm"})
    assert list(later.covariates["years"].values()) == [age + 1 for age in AGES]
    assert "".join(later.groups.values()) == "b" * 5 + "a" * 7
    assert later.participant_files
    both = check(two_visits, test={"model": "years"})
    assert both.covariates["years"]["02"] == 31.5
    assert "takes each subject's mean" in said(both)
    crossed = check(two_visits, contrast={"by": "coil", "task": ["real"], "baseline": ["sham"]})
    sides = [
        [own["whole_run"] for own in unit.runs.values()] for unit in crossed.contrasts[""].units
    ]
    assert sides == [["task", "baseline"], ["baseline", "task"]] * 6
    assert "averaged" not in said(crossed)


def test_a_column_that_cannot_serve_is_named_with_what_can(two_visits):
    save_visits(two_visits, "sessions.tsv")
    sides = {"task": ["a"], "baseline": ["b"]}
    assert "coil, years" in problem(two_visits, contrast={"by": "colour", **sides})
    assert "name it under `test.groups`" in problem(two_visits, contrast={"by": "arm", **sides})
    assert "`contrast.by: coil`" in problem(two_visits, test={"groups": "coil"})
    assert "`contrast.by: coil`" in problem(two_visits, test={"model": "coil"})


def test_tables_that_disagree_are_refused_and_one_that_is_broken_is_named(tmp_path):
    table_cohort(tmp_path, SUBJECTS)
    save(tmp_path / "phenotype" / "mood.tsv", rows(total=AGES))
    write(tmp_path / "phenotype" / "notes.tsv", "a\tb\nc\td\n")
    study = check(tmp_path, test={"model": "total + mean_fd"})
    assert (study.problems, "notes.tsv: no `participant_id` column" in said(study)) == ([], True)
    save(tmp_path / "phenotype" / "sleep.tsv", rows(total=AGES[::-1]))
    assert "sleep.tsv: line 2" in problem(tmp_path, test={"model": "total"})


@pytest.mark.parametrize("form", FORMS)
def test_a_spreadsheet_changes_no_value(two_visits, form):
    def saver(path, cells):
        return save_as(form, cells, path)

    save_visits(two_visits, "each subject's", saver)
    saver(two_visits / "participants.tsv", rows(sex="MF" * 6))
    saver(two_visits / "phenotype" / "mood.tsv", rows(mood=[age + 0.25 for age in AGES[::-1]]))
    model = {"model": "years + sex + mood"}
    study = check(two_visits, select={"session": [1]}, test=model)
    assert study.problems == []
    assert list(study.covariates["years"].values()) == AGES
    assert "".join(study.covariates["sex"].values()) == "MF" * 6
    assert list(study.covariates["mood"].values()) == [age + 0.25 for age in AGES[::-1]]


def test_analyze_takes_a_row_for_each_session():
    body = [[s, *row] for number, s in enumerate(SUBJECTS) for row in visits(number)]
    people = pd.DataFrame(body, columns=["participant_id", "session_id", "coil", "years", "arm"])
    events = pd.DataFrame({"onset": [10, 50, 90], "duration": 20})
    runs = {subject: {"ses-2": series(k)} for k, subject in enumerate(SUBJECTS)}
    config = {"preset": "auto", "test": {"model": "years", "groups": "arm", "permutations": 100}}
    found, expected = (
        single.analyze(runs, events, 2, config=config, participants=each, progress=False).tables
        for each in (people, people[1::2].drop(columns="session_id"))
    )
    for name in ("flow_model", "flow_groups"):
        pd.testing.assert_frame_equal(found[name], expected[name])
