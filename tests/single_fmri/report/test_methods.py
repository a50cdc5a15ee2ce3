import copy
import re

import numpy as np
import pandas as pd
import pytest

from single.conditions import BASELINE
from single_fmri.report.methods import methods
from single_fmri.report.results import Results
from single_fmri.settings.schema import config_schema
from tests.single_fmri.report.studies import region_table, write_study

# These say where files are, how to read them, or how to run the jobs; they change no method.
NOT_METHODS = {
    *("cohort", "output", "raw", "participants", "ratings", "select", "tables", "limits"),
    *("extraction.labels", "extraction.check_space", "grid.jobs", "report", "simulations"),
    *("events.unit", "events.format", "events.delimiter"),
    "choices",  # The paragraph reads the table of them.
    "course",  # The paragraph reads what was used from its networks: see workflow/test_course.py.
    *("contrast.modulator", "contrast.hold_constant"),  # See workflow/test_modulator.py.
    "preset",  # It only sets the defaults of other keys.
    "tr",  # The paragraph gives the TR that each run had, wherever it came from.
}
OTHER_VALUES = {
    "rois": [
        "/atlases/schaefer.nii.gz",
        "spheres.tsv",
        "power2011",
        "dosenbach2010",
        "seitzman2018",
    ],
    "cleaning.confounds": [
        *("none", "motion24", "simple", "scrubbing", "compcor", "ica_aroma"),
        ["csf", "global_signal"],
    ],
    "test.families": [
        [],
        *([name] for name in ("edges", "strength", "flow", "participation", "rewiring", "systems")),
        ["flow", "participation", "rewiring", "systems"],
    ],
    "kernel.step": [3, 7],
    "events.duration": [2, {"go": 2}, {"go": 2, "stop": 1}],
    "test.groups": ["diagnosis"],
    "test.model": ["age", "age + sex"],
    "test.reference": [{"sex": "M"}, {"site": 2}],
    "test.sessions": [["pre", "post"], ["post", "pre"]],
    "contrast.by": ["load", "regulation"],
    "contrast.pool_runs": [True],
    "contrasts": [{"a": {}, "b": {}}],
}


def settings(schema, prefix=""):
    for key, rule in schema["properties"].items():
        if prefix + key not in NOT_METHODS:
            nested = "properties" in rule
            yield from settings(rule, f"{prefix}{key}.") if nested else [(prefix + key, rule)]


def other_values(key, rule, current):
    if key in OTHER_VALUES:
        return OTHER_VALUES[key]
    if "enum" in rule:
        return [value for value in rule["enum"] if value != current]
    if rule["type"] == "boolean":
        return [not current]
    if "array" in rule["type"]:
        return [["x"], ["x", "y"]] if rule["items"]["type"] == "string" else [[7.0], [7.0, 9.0]]
    return [3, 7] + [None] * ("null" in rule["type"] and current is not None)


@pytest.fixture(scope="module")
def results(study):
    return Results(study)


def written(results, changes=None):
    results = copy.copy(results)
    results.config = copy.deepcopy(results.config)
    for key, value in (changes or {}).items():
        section, _, name = key.rpartition(".")
        (results.config[section] if section else results.config)[name] = value
    paragraphs, references = methods(results)
    return " ".join(paragraphs), references


@pytest.mark.parametrize(
    ("key", "rule"),
    dict(settings(config_schema())).items(),
    ids=lambda k: k if isinstance(k, str) else "",
)
def test_every_setting_changes_the_paragraph(request, results, atlas_study, key, rule):
    section, _, name = key.rpartition(".")
    if section == "states":
        results = Results(request.getfixturevalue("followed_study"))
    current = (results.config[section] if section else results.config)[name]
    values = [current, *other_values(key, rule, current)]
    # With the default number of permutations, six subjects have every swap tried.
    contexts = {"test.seed": {"test.permutations": 10}, "test.reference": {"test.model": "sex"}}
    contexts["cleaning.shared_signal"] = {"stimulus": "shared"}
    context = contexts.get(key, {})
    if key == "cleaning.evoked_sizes":
        results = Results(request.getfixturevalue("task_study"))
        values = ["varying", "fixed"]
    if key in (
        "kernel.balance",
        "kernel.weights",
    ):  # They matter only where whole conditions are pooled.
        results = Results(atlas_study)
    variants = [written(results, context | {key: value}) for value in values]
    assert len({text for text, _ in variants}) == len(variants)
    for text, references in variants:
        assert not re.search(r" [.,;)]|\( |[.,]\.|\b(None|nan|inf)\b", text)
        cited = set(re.findall(r"[(;] ?(\w+)[\w &.]*, (\d{4})", text))
        assert cited == {re.match(r"(\w+),.*?\((\d{4})\)", entry).groups() for entry in references}


def test_it_gives_what_was_really_used(results):
    text, _ = written(results)
    for fact in ("simulated", "7 runs from 6 subjects", "Python 3.11.99", "Snakemake 9.99.0"):
        assert fact in text
    for fact in ("90 volumes", "time of 2 s", "all, 2.2%", "λ₁ was chosen from {0.1, 0.2}"):
        assert fact in text


def test_it_claims_no_step_that_was_not_taken(results, resting):
    text, _ = written(Results(resting))
    for step in (
        "sphere",
        "framewise",
        "six motion",
        "evoked",
        "Wilcoxon",
        "leave-one-out",
        "Akaike",
    ):
        assert step in written(results)[0]
        assert step not in text


def test_the_ends_are_said_to_be_left_out_only_where_they_were(results, cohort, tmp_path):
    assert "end of the scan were left out of the contrast." in written(results)[0]
    runs = [("01", "", cohort.series[0].iloc[:, :4], cohort.events, None)]
    settings = {"kernel": {"h": 6400}, "grid": {"lambda1": 0.2, "lambda2": 0.05}}
    wide = Results(write_study(tmp_path, runs, region_table(list("abcd")), settings))
    assert wide.networks(wide.units[0]).conditions[0] == BASELINE
    text, _ = written(wide)
    assert "were left out of the contrast" not in text
    assert "skipped" not in text  # Nothing was censored.


def test_it_counts_the_runs_that_a_step_applied_to(study):
    results = Results(study)
    quality = results.tables["quality"].astype({"denoised_by": object})
    quality.loc[:1, "denoised_by"] = "XCP-D"
    kept = results.n_tested_volumes(results.units[0])
    quality.loc[0, "n_baseline"] = kept - quality.loc[0, "n_task"]
    results.tables["quality"] = quality
    text, _ = written(results)
    assert "XCP-D had processed 2 runs" in text
    assert "six motion parameters" in text
    assert "left out of the contrast in 6 of 7 runs." in text


def test_a_resting_run_has_no_conditions_to_pool(resting):
    assert "same condition" not in written(Results(resting), {"kernel.type": "condition"})[0]


def test_pooled_conditions_claim_no_fusion(atlas_study):
    text, _ = written(Results(atlas_study))
    assert "For each condition of each run" in text
    assert "under all swaps of the conditions" in text
    assert "3 brain systems" in text
    for claim in ("λ₂", "every volume", "half maximum", "either end"):
        assert claim not in text


def test_it_names_what_auto_chose(atlas_study):
    results = Results(atlas_study)
    assert "Fixed rules" not in written(results)[0]
    results.tables["choices"] = pd.DataFrame({"key": ["kernel.type", "kernel.h", "grid.lambda1"]})
    assert "Fixed rules (preset design) chose" in written(results)[0]


def test_xcp_d_runs_and_whole_conditions(study):
    results = Results(study)
    results.tables["quality"]["denoised_by"] = "XCP-D"
    results.tables["tuning"][["h", "fwhm_s"]] = np.inf
    text, _ = written(results, {"kernel.type": "condition"})
    assert "processed by XCP-D" in text
    assert "For each condition of each run" in text
    assert "six motion" not in text
    assert "half maximum" not in text


def test_runs_without_events_claim_nothing_about_trials(atlas_study):
    results = Results(atlas_study)
    about_trials = ("evoked", "haemodynamic", "merging", "transients", "unusable", "excluded")
    assert all(step in written(results)[0] for step in about_trials[:3])
    results.tables["quality"] = results.tables["quality"].assign(n_events=0, whole_runs=True)
    text, _ = written(results, {"cleaning.evoked_sizes": "varying"})
    assert [step for step in about_trials if step in text] == []


def test_only_the_variation_that_was_removed_is_named_and_the_text_is_short(task_study):
    text, _ = written(Results(task_study))
    assert "size between blocks" in text and "transients" in text and "rapid" not in text
    assert "refits" in text and "duality" not in text and len(text.split()) < 700
