"""`method` and `criterion` in a whole analysis."""

import os
import subprocess
import sys

import numpy as np
import pytest

import single
from single.covariance import fwhm_seconds
from single_fmri.bundle import bundle_root
from single_fmri.cohort.runs import RunName
from single_fmri.model import grid_cells
from single_fmri.settings.schema import resolve_config
from single_fmri.simulation.cohorts import Scenario, draw_cohort
from single_fmri.simulation.generators import simulate
from single_fmri.steps.run.clean import clean_run
from single_fmri.steps.run.fit import UnitFitter, merge_cells
from single_fmri.steps.run.raw import RawRun
from single_fmri.steps.run.width import chosen_width, score_widths

GRID = {"lambda1": [0.1, 0.3], "lambda2": [0.05, 0.5]}
IDENTITY = {"name": "sub-01", "subject": "01", "session": "", "run": ""}


@pytest.fixture(scope="module")
def cohort():
    return draw_cohort(Scenario(hubs=True, subjects=1), seed=0)


@pytest.mark.parametrize(
    ("method", "criterion", "kernel"),
    [
        ("single", "expected-f", "gaussian"),
        ("single", "adaptive", "gaussian"),
        ("single", "adaptive", "condition"),
        ("gaussian-kernel", "aic", "gaussian"),
        ("sliding-window", "expected-f", "uniform"),
        ("dcr", "aic", "segment"),
        ("dcr", "adaptive", "segment"),
    ],
)
def test_separate_cells_choose_as_analyze_does(cohort, method, criterion, kernel):
    settings = {"method": method, "criterion": criterion, "grid": GRID}
    config = resolve_config(
        settings | ({"kernel": {"type": kernel}} if kernel == "condition" else {})
    )
    series = cohort.series[0].iloc[:, :6]
    result = single.analyze([series], cohort.events, cohort.tr, config=config)
    networks, tuning = result.networks["sub-01"], result.tables["tuning"].iloc[0]

    run = clean_run(RawRun(RunName(**IDENTITY), series, cohort.events, None, cohort.tr), config)[0]
    h = chosen_width(score_widths(run, config))["h"]
    best = merge_cells([UnitFitter(run, h, config).cell(*cell) for cell in grid_cells(config)])
    names = ["h", "lambda1", "lambda2"]
    np.testing.assert_equal(tuning[names].tolist(), [getattr(best, name) for name in names])
    np.testing.assert_equal(networks.parameters["score"], best.score)
    np.testing.assert_equal(tuning["fwhm_s"], fwhm_seconds(best.h, cohort.tr, kernel))
    assert networks.parameters["kernel"] == kernel
    assert (best.lambda2 > 0) == (method == "single")
    assert (0 < best.score < 1) == (criterion != "aic")


def test_the_tuning_table_follows_a_width_that_the_criterion_chose(cohort):
    config = {"kernel": {"h": [30, 200, 800]}, "grid": {"lambda1": 0.2, "lambda2": 1}}
    series = [simulate("small-world", length=42, seed=0).series]
    rows = [
        single.analyze(series, cohort.events, cohort.tr, config=config | {"criterion": name})
        .tables["tuning"]
        .iloc[0]
        for name in ("aic", "expected-f")
    ]
    assert rows[0]["h"] != rows[1]["h"]
    assert all(row["fwhm_s"] == fwhm_seconds(row["h"], cohort.tr) for row in rows)


@pytest.mark.parametrize(
    ("method", "kernel"),
    [
        ("gaussian-kernel", {"type": "uniform"}),
        ("sliding-window", {"type": "condition"}),
        ("dcr", {"h": 20}),
    ],
)
def test_kernel_settings_that_a_method_would_ignore_are_refused(method, kernel):
    with pytest.raises(single.InputError, match=f"`method: {method}`"):
        resolve_config({"method": method, "kernel": kernel})


def test_the_simulations_target_needs_no_cohort(tmp_path):
    snakefile = bundle_root() / "Snakefile"
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", "-s", snakefile, "simulations", "-n", "-q", "rules"],
        cwd=tmp_path,
        env=os.environ | {"SLURM_CONF": os.devnull},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "score_simulations" in done.stdout + done.stderr
    assert not list(tmp_path.rglob("sub-*"))
