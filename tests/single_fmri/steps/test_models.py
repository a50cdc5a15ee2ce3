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
from single_fmri.steps.formula import build_design
from single_fmri.steps.models import change_model_tables, model_table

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


def design_of(formula, table):
    covariates = table.astype(object).where(table.notna(), None).to_dict()
    return build_design(formula, covariates, list(table.index))


@pytest.mark.parametrize(
    "formula",
    ["age + sex", "center(age) * group", "~ sex * group + age", "0 + group", "sex / age"],
)
def test_estimates_and_statistics_equal_statsmodels(formula):
    table = people()
    values = np.random.default_rng(1).standard_normal((30, 2)) + table[["age"]].to_numpy() / 30
    by_subject = dict(zip(table.index, values, strict=True))
    ours = model_table({"roi": ["x", "y"]}, by_subject, design_of(formula, table), TEST)
    for roi, y in zip("xy", values.T, strict=True):
        fit = smf.ols(f"y ~ {formula.lstrip('~')}", table.assign(y=y)).fit()
        rows = ours[ours["roi"] == roi].set_index("term")
        assert set(rows.index[rows["test"] == "t"]) == set(fit.params.index)
        each = rows.loc[fit.params.index]
        np.testing.assert_allclose(each["estimate"], fit.params, atol=1e-8)
        np.testing.assert_allclose(each["statistic"], fit.tvalues, atol=1e-7)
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
    by_subject = dict(zip(table.index, changes, strict=True))
    tables = change_model_tables([*"abcdefghijkl"], by_subject, design_of("age", table), TEST)
    age = tables["rewiring"].query("term == 'age'")
    assert age.nlargest(1, "statistic")[["roi", "significant"]].to_numpy().tolist() == [["a", True]]
    assert tables["overall"].set_index("term").loc["age", "significant"]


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
