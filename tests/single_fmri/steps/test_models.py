import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from nilearn.mass_univariate import permuted_ols

from single import InputError
from single.linear_model import Term
from single.permutation import both_p
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.group.formula import build_design
from single_fmri.steps.group.models import TermTest

TEST = resolve_config()["test"]


def people(seed=0, n=30):
    rng = np.random.default_rng(seed)
    columns = {
        "age": rng.uniform(20, 70, n),
        "sex": np.resize(["F", "M"], n),
        "group": np.resize(["a", "a", "b", "a", "c", "b", "c"], n),
        "site": np.resize([1.0, 2.0, 3.0], n),
        "pain score": rng.standard_normal(n),
    }
    table = pd.DataFrame(columns, index=[f"{k:02d}" for k in range(n)])
    return table


def design_of(formula, table, **references):
    covariates = table.astype(object).where(table.notna(), None).to_dict()
    return build_design(formula, covariates, list(table.index), references)


@pytest.mark.parametrize(
    "formula",
    ["age + sex", "center(age) * group", "~ sex * group + age", "0 + group", "sex / age"],
)
@pytest.mark.parametrize("alike", [True, False])
def test_estimates_and_statistics_equal_statsmodels(formula, alike):
    table = people()
    values = np.random.default_rng(1).standard_normal((30, 2)) + table[["age"]].to_numpy() / 30
    design = design_of(formula, table)
    terms = (TermTest(design, name, alike, TEST) for name in design.terms)
    ours = pd.concat(term.of_family({"roi": ["x", "y"]}, values).table for term in terms)
    for roi, y in zip("xy", values.T, strict=True):
        fit = smf.ols(f"y ~ {formula.lstrip('~')}", table.assign(y=y))
        fit = fit.fit(cov_type="nonrobust" if alike else "HC2", use_t=True)
        rows = ours[ours["roi"] == roi].set_index("term")
        assert set(rows.index[rows["test"] == "t"]) == set(fit.params.index)
        each = rows.loc[fit.params.index]
        np.testing.assert_allclose(each["estimate"], fit.params, atol=1e-8)
        np.testing.assert_allclose(each["statistic"], fit.tvalues, atol=1e-7)
        if not alike:  # statsmodels has neither these degrees of freedom nor this F.
            continue
        np.testing.assert_allclose(
            each[["estimate_low", "estimate_high"]], fit.conf_int(), atol=1e-7
        )
        np.testing.assert_allclose(each["p"], fit.pvalues, atol=0.06)
        whole = fit.wald_test_terms(scalar=True).table["statistic"]
        for term, statistic in rows.loc[rows["test"] == "F", "statistic"].items():
            assert statistic == pytest.approx(whole[term])


def test_corrected_p_values_agree_with_nilearn():
    rng = np.random.default_rng(0)
    x, nuisance = rng.standard_normal((2, 60, 1))
    values = rng.standard_normal((60, 12)) + x * np.linspace(0, 0.6, 12) + nuisance
    term = Term(np.hstack([np.ones_like(x), nuisance, x]), [2], values)
    theirs = permuted_ols(x, values, nuisance, n_perm=4999, random_state=0)
    np.testing.assert_allclose(np.divide(*term.coefficient()), theirs["t"][0])
    ours, single_step = both_p(term.f_statistics(5000, 0))[1], 10 ** -theirs["logp_max_t"][0]
    assert (ours <= single_step + 0.03).all()
    np.testing.assert_allclose(np.sort(ours)[:3], np.sort(single_step)[:3], atol=0.01)


def test_rewiring_finds_the_region_whose_edges_follow_a_covariate():
    table, rng = people(), np.random.default_rng(0)
    of_first = np.triu_indices(12, 1)[0] == 0
    slopes = of_first * rng.choice([-1, 1], 66) * 0.04
    changes = rng.standard_normal((30, 66)) + table[["age"]].to_numpy() * slopes
    tested = TermTest(design_of("age", table), "age", True, TEST).of_changes(
        "abcdefghijkl", changes
    )
    age = tested["rewiring"].table
    assert age.nlargest(1, "statistic")[["roi", "significant"]].to_numpy().tolist() == [["a", True]]
    assert tested["overall"].table["significant"].item()


@pytest.mark.parametrize("column", [0, 2])
def test_a_term_that_is_correlated_with_a_real_effect_keeps_its_error_rate(column):
    rng = np.random.default_rng(column)
    found = 0
    for seed in range(400):
        real = rng.standard_normal(20)
        design = np.column_stack([np.ones(20), real, real + 0.5 * rng.standard_normal(20)])
        values = rng.standard_t(4, (20, 10)) + 3 * real[:, None]
        found += both_p(Term(design, [column], values).f_statistics(200, seed))[1].min() <= 0.05
    assert 8 <= found <= 32


def test_a_feature_that_never_varies_is_no_finding():
    design = np.column_stack([np.ones(9), np.arange(9)])
    for values in (np.zeros((9, 2)), np.column_stack([np.full(9, 0.3), np.arange(9) % 4])):
        term = Term(design, [1], values)
        p, adjusted = both_p(term.f_statistics(100, 0))
        assert (term.coefficient()[0][0], p[0], adjusted[0]) == (0, 1, 1)


def test_subjects_without_a_value_are_named():
    table = people()
    table.loc[["03", "11"], "age"] = np.nan
    design = design_of("age + `pain score`", table)
    assert len(design.subjects) == 28 and list(design.terms) == ["Intercept", "age", "pain score"]
    assert design.warnings == ["No `age` for sub-03, sub-11: left out of `test.model`."]


@pytest.mark.parametrize("form", ["{}y", "{}%", "({})", "{}-"])
def test_numbers_with_a_unit_do_not_become_categories_in_silence(form):
    known = {"age": {str(k): form.format(20 + k % 4) for k in range(12)}}
    (warning,) = build_design("age", known, list(known["age"])).warnings
    assert "takes `age` as 4 categories" in warning
    assert not build_design("C(age)", known, list(known["age"])).warnings


def test_numbered_groups_are_one_slope_unless_marked():
    assert "write C(site)" in design_of("site", people()).warnings[0]
    assert design_of("C(site)", people()).terms["C(site)"] == [1, 2]


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("agee", "Did you mean `age`"),
        ("y ~ age", "no left side"),
        ("age +", "not a complete formula"),
        ("log(sex)", "`sex` of sub-00 is `F`"),
        ("age + center(age)", "center.age.` follows from"),
        ("C(age)", "30 coefficients"),
        ("(age + sex) ** 99", "cannot read"),
        ("1", "must name"),
    ],
)
def test_an_unusable_model_is_refused_with_its_cause(formula, cause):
    with pytest.raises(InputError, match=cause):
        design_of(formula, people())


@pytest.mark.parametrize("form", ["{}", "I({})", "{{{}}}", "C({})", "age + `{}`", "center(`{}`)"])
def test_a_formula_runs_no_code(form, tmp_path):
    code = f"open('{tmp_path}/ran', 'w')"
    with pytest.raises(InputError):
        design_of(form.format(code), people())
    assert len(design_of(f"`{code}`", people().rename(columns={"age": code})).terms) == 2
    assert not (tmp_path / "ran").exists()


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*"+-*:/()01~`|. ", "age", "sex", "C(site)", "log(age)"]), max_size=8)
)
def test_any_text_gives_a_design_of_full_rank_or_our_own_error(words):
    try:
        matrix = design_of("".join(words), people()).matrix
    except InputError as error:
        assert "`test.model`" in str(error)
    else:
        assert np.linalg.matrix_rank(matrix) == matrix.shape[1]


@pytest.mark.parametrize(
    ("formula", "term", "meaning"),
    [
        ("age + sex", "age", "the slope of age"),
        ("age + sex", "Intercept", "the mean where age is 0 and sex is F"),
        ("center(age) * group", "center(age)", "the slope of age where group is a"),
        ("center(age) * group", "group[T.c]", "group c against a where age is at its mean"),
        ("center(age) * group", "group", "any difference by group where age is at its mean"),
        ("age * sex", "age:sex[T.M]", "the interaction of the slope of age with sex M against F"),
        ("sex / age", "sex[M]:age", "the slope of age where sex is M"),
        ("sex / age", "sex[T.M]", "sex M against F where age is 0"),
        ("0 + group", "group[b]", "the mean where group is b"),
        ("0 + group", "group", "the mean within any group"),
    ],
)
def test_each_term_says_where_it_holds(formula, term, meaning):
    assert design_of(formula, people()).meanings[term] == meaning


def test_the_reference_decides_whose_slope_is_tested():
    table = people()
    values = np.random.default_rng(0).standard_normal((30, 1))
    for sex in "FM":
        design = design_of("center(age) * sex", table, sex=sex)
        row = TermTest(design, "center(age)", True, TEST).of_family({}, values).table.iloc[0]
        own = (table["sex"] == sex).to_numpy()
        assert row["estimate"] == pytest.approx(np.polyfit(table["age"][own], values[own, 0], 1)[0])
        assert row["meaning"] == f"the slope of age where sex is {sex}"
    assert "C(site)[T.1]" in design_of("C(site)", table, site=3).terms


@pytest.mark.parametrize(
    ("reference", "cause"),
    [({"sex": "f"}, "The categories: F, M"), ({"age": 3}, "not take as cat"), ({"x": 1}, "`x`")],
)
def test_an_unusable_reference_is_refused(reference, cause):
    with pytest.raises(InputError, match=cause):
        design_of("age + sex", people(), **reference)


@pytest.mark.parametrize(
    ("formula", "comparing"),
    [
        ("age + sex", {"age", "sex[T.M]"}),
        ("0 + group", set()),
        ("0 + sex + age", {"age"}),
        ("0 + age", set()),
        ("0 + center(age)", {"center(age)"}),
    ],
)
def test_a_term_that_a_shared_effect_would_move_compares_nobody(formula, comparing):
    design, values = design_of(formula, people()), np.random.default_rng(0).normal(5, 1, (30, 1))
    rows = pd.concat(
        TermTest(design, t, True, TEST).of_family({}, values).table for t in design.terms
    )
    assert set(rows.loc[rows["compares_subjects"], "term"]) == comparing
