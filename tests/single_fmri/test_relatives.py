"""`test.related`. Here twins have the very same scan, so each pair is worth one person."""

import numpy as np
import pandas as pd
import pytest
import yaml

import single
from single_fmri.study.init import study_template
from single_fmri.study.printing import render
from tests.single_fmri.cohorts import check, table_cohort, write_frame
from tests.single_fmri.films import SETTINGS, TR, film, scenes, warned

pytestmark = pytest.mark.filterwarnings("ignore::single.errors.SingleWarning")
FAMILIES = 10


def analysed(copies, test, events=True, **settings):
    scans = list(film(2 * FAMILIES, 100, shared=0).values())
    kin = np.repeat(range(FAMILIES), copies)
    series = [{"ses-1": scans[k], "ses-2": scans[FAMILIES + k]} for k in kin]
    people = {"participant_id": [f"{k + 1:02d}" for k in range(len(kin))]}
    people |= {"family_id": kin, "group": np.where(kin < 5, "a", "b"), "age": kin * 7 % 10}
    test = SETTINGS["test"] | {"groups": "group", "model": "age", "sessions": ["1", "2"]} | test
    test["families"] = ["strength", "rewiring", "correlations", "integration", "links"]
    config = SETTINGS | {"test": test} | settings
    events = scenes(1, 100) if events else None
    return single.analyze(series, events, TR, config=config, participants=pd.DataFrame(people))


@pytest.fixture(scope="module")
def studies():
    return analysed(1, {}), analysed(2, {}), analysed(2, {"related": "family_id"})


def width(table, name="difference"):
    return (table[f"{name}_high"] - table[f"{name}_low"]).to_numpy()


@pytest.mark.parametrize("name", ["strength", "correlations", "integration", "strength_sessions"])
def test_paired_tests_and_intervals_count_a_family_once(studies, name):
    singles, unheeded, related = (study.tables[name] for study in studies)
    columns = ["p", "p_permutation", "p_study", "difference_low", "percent_change_high"]
    columns = [column for column in columns if column in singles]
    pd.testing.assert_frame_equal(related[columns], singles[columns], rtol=1e-6)
    assert (width(unheeded) < 0.7 * width(singles)).all() and (related["n"] == 20).all()


def test_the_other_tables_do_too(studies):
    singles, unheeded, related = (study.tables for study in studies)
    for name, column in (("overall", "p"), ("rewiring", "p"), ("reliability", "agreement")):
        np.testing.assert_allclose(related[name][column], singles[name][column], atol=1e-6)
    np.testing.assert_allclose(related["sensitivity"]["p"], singles["sensitivity"]["p"])
    for name in ("correlations_groups", "correlations_model", "correlations_sessions_groups"):
        assert related[name]["p"].median() > 1.3 * unheeded[name]["p"].median()
        kind = "estimate" if "model" in name else "difference"
        assert np.median(width(related[name], kind) / width(singles[name], kind)) > 0.9


def test_the_results_warn_of_families_that_were_not_heeded(studies):
    assert "`test.related: family_id`" in warned(studies[1], "relatives")
    assert not warned(studies[0], "relatives") and not warned(studies[2], "relatives")


def test_relatives_are_shifted_and_split_together_in_the_course():
    series = [x for x in film(5, 100, shared=0).values() for _ in range(2)]
    people = pd.DataFrame({"participant_id": range(1, 11), "home": np.repeat(range(5), 2)})
    test = {"permutations": 100, "families": [], "related": "home"}
    config = SETTINGS | {"course": {"align": "scan"}, "test": test}
    unheeded, related = (
        single.analyze(series, None, TR, config=config | {"test": own}, participants=people)
        for own in (test | {"related": None}, test)
    )
    assert unheeded.tables["course_overall"]["statistic"].item() > 3
    assert related.tables["course_overall"]["statistic"].item() < 2.5
    bands = [width(each.tables["course"], "change").mean() for each in (unheeded, related)]
    assert bands[1] > bands[0]


@pytest.fixture
def cohort(tmp_path):
    table_cohort(tmp_path, "123456")

    def with_columns(**columns):
        people = pd.DataFrame({"participant_id": [f"sub-{k}" for k in "123456"]} | columns)
        write_frame(tmp_path / "participants.tsv", people)
        return tmp_path

    return with_columns


@pytest.mark.parametrize(
    ("column", "values", "expected"),
    [
        ("family_id", "aabbcd", True),
        ("Family ID", "112234", True),
        ("family_id", "abcdef", False),
        ("twin", "yyyynn", False),
        ("family_history", "aabbcd", False),
    ],
)
def test_the_check_and_init_notice_a_column_of_families(cohort, column, values, expected):
    folder = cohort(**{column: [*values]})
    assert any("test.related" in line for line in check(folder).warnings) == expected
    drafted = yaml.safe_load(study_template(folder)).get("test")
    assert drafted == ({"related": column} if expected else None)


def test_families_are_found_however_they_were_typed(cohort):
    checked = check(cohort(fam=["F1", "f1 ", "07", "7.0", "n/a", ""]), test={"related": "fam"})
    assert checked.related == {"1": "f1", "2": "f1", "3": "7", "4": "7"}
    assert any("sub-5" in line and "related to nobody" in line for line in checked.warnings)
    assert "families of 2: 2" in render(checked)


@pytest.mark.parametrize(
    ("test", "message"),
    [
        ({"related": "kin"}, "no such column. The columns: participant_id, fam, arm, site"),
        ({"related": "site"}, "everybody in the study is of one family"),
        ({"related": "fam", "groups": "arm"}, "everybody in the group `x` is of one family"),
        ({"model": "arm + (1|fam)"}, "set `test.related: fam`"),
        ({"model": "arm + (1 + arm || fam)"}, "set `test.related: fam`"),
    ],
)
def test_what_cannot_be_tested_is_refused(cohort, test, message):
    folder = cohort(fam=[*"aabbcd"], arm=[*"xxyyyy"], site=["here"] * 6)
    assert message in " ".join(check(folder, test=test).problems)
