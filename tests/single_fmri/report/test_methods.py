import copy
import re

import numpy as np
import pytest

from single_fmri.report.methods import methods
from single_fmri.report.results import Results
from single_fmri.settings.schema import config_schema

# These say where files are, how to read them, or how to run the jobs; they change no method.
NOT_METHODS = {
    *("cohort", "output", "raw", "participants", "select", "tables", "limits"),
    *("extraction.labels", "extraction.check_space", "grid.jobs", "report", "simulations"),
    "preset",  # It only sets the defaults of other keys.
    "tr",  # The paragraph gives the TR that each run had, wherever it came from.
}
OTHER_VALUES = {
    "rois": ["/atlases/schaefer.nii.gz", "spheres.tsv"],
    "cleaning.confounds": [
        *("none", "motion24", "simple", "scrubbing", "compcor", "ica_aroma"),
        ["csf", "global_signal"],
    ],
    "test.families": [[], ["edges"], ["strength"]],
    "test.groups": ["diagnosis"],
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
def test_every_setting_changes_the_paragraph(results, key, rule):
    section, _, name = key.rpartition(".")
    current = (results.config[section] if section else results.config)[name]
    variants = [
        written(results, {key: value}) for value in [current, *other_values(key, rule, current)]
    ]
    assert len({text for text, _ in variants}) == len(variants)
    for text, references in variants:
        assert not re.search(r" [.,;)]|\( |[.,]\.|\b(None|nan|inf)\b", text)
        cited = set(re.findall(r"[(;] ?(\w+)[\w &.]*, (\d{4})", text))
        assert cited == {re.match(r"(\w+),.*?\((\d{4})\)", entry).groups() for entry in references}


def test_it_gives_what_was_really_used(results):
    text, _ = written(results)
    for fact in ("simulated", "7 runs from 6 subjects", "Python 3.11.99", "Snakemake 9.99.0"):
        assert fact in text
    for fact in ("90 volumes", "time of 2 s", "left 97.8%", "λ₁ was chosen from {0.1, 0.2}"):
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


def test_xcp_d_runs_and_whole_conditions(study):
    results = Results(study)
    results.tables["quality"]["denoised_by"] = "XCP-D"
    results.tables["tuning"][["h", "fwhm_s"]] = np.inf
    text, _ = written(results, {"kernel.type": "condition"})
    assert "denoised by XCP-D" in text
    assert "volumes of the same condition" in text
    assert "six motion" not in text
    assert "half maximum" not in text
