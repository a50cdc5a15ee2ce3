import numpy as np
import pandas as pd
import pytest
from scipy import stats

from single import SINGLE
from single_fmri.files import read_output_table
from single_fmri.settings.schema import config_schema, resolve_config
from single_fmri.simulation import studies
from single_fmri.simulation.design import STUDIES, batches
from single_fmri.simulation.generators import MODELS
from single_fmri.simulation.scores import edge_scores
from single_fmri.simulation.study_tables import (
    difference_table,
    summary_table,
    volume_table,
    write_results,
)


@pytest.fixture(scope="module")
def scores():
    parts = [("IIIa", True), ("IIb", False)]
    return pd.concat(
        studies.score_repeats("authors", study, 10, 0, range(2), hindsight)
        for study, hindsight in parts
    )


def pick(table, **values):
    return table[(table[list(values)] == pd.Series(values)).all(axis=1)]


def test_the_schema_lists_what_exists():
    keys = config_schema()["properties"]
    assert keys["method"]["enum"] == list(studies.METHODS)
    assert keys["simulations"]["properties"]["studies"]["items"]["enum"] == list(STUDIES)
    assert keys["simulations"]["properties"]["models"]["items"]["enum"] == list(MODELS)


def test_batches_hold_each_repeat_once():
    given = {"repeats": 120, "models": "authors", "studies": ["Ia", "IIIb"], "lengths": 10}
    jobs = batches(resolve_config({"simulations": given})["simulations"])
    drawn = [(j["length"], j["scope"], r) for j in jobs for r in range(j["first"], j["stop"])]
    cases = [(100, "paper"), (10, "paper"), (30, "hindsight"), (90, "hindsight")]
    assert drawn == [(*case, repeat) for case in cases for repeat in range(120)]


def test_a_score_does_not_depend_on_its_batch(scores):
    alone = studies.score_repeats("authors", "IIb", 10, 0, range(1, 2), False)
    assert alone["f"].tolist() == pick(scores, study="IIb", repeat=1)["f"].tolist()
    assert alone["f"].tolist() != pick(scores, study="IIb", repeat=0)["f"].tolist()


def test_hindsight_is_a_real_cell_that_no_tuning_of_the_plain_estimator_beats(scores):
    rows = pick(scores, study="IIIa", method="single", repeat=0).set_index("criterion")
    best, data = rows.loc["hindsight"], studies.draw("authors", "IIIa", 10, 0, 0)
    model = SINGLE(best["h"], best["lambda1"], best["lambda2"]).fit(data.series)
    f = edge_scores(model.precision_, data.networks).f.mean()
    assert f == pytest.approx(best["f"], abs=0.02)
    assert best["f"] >= rows.loc[["expected-f", "hindsight-inner"], "f"].max() - 1e-9


def test_intervals_equal_scipy(scores):
    own, rival = (
        pick(scores, study="IIIa", method=method, criterion="aic")["f"].to_numpy()
        for method in ("single", "dcr")
    )
    row = pick(summary_table(scores), study="IIIa", method="single", criterion="aic").iloc[0]
    assert [row["low"], row["high"]] == pytest.approx(
        stats.ttest_1samp(own, 0).confidence_interval()
    )
    assert row["f_paper"] == 0.54
    rivalry = {"criterion": "aic", "rival_method": "dcr", "rival_criterion": "aic"}
    row = pick(difference_table(scores), study="IIIa", **rivalry).iloc[0]
    assert [row["low"], row["high"]] == pytest.approx(
        stats.ttest_rel(own, rival).confidence_interval()
    )
    curves = pick(scores, study="IIb", method="dcr")["f_by_volume"].tolist()
    np.testing.assert_allclose(pick(volume_table(scores), method="dcr")["f"], np.mean(curves, 0))


def test_every_table_and_figure_is_written(scores, tmp_path):
    write_results(tmp_path, scores, studies.time_methods(5, 0, 0))
    figures = {"by_volume_authors", "by_length", "criteria", "run_time"}
    assert {path.stem for path in tmp_path.glob("*.png")} == figures
    assert len(read_output_table(tmp_path / "scores.tsv")) == len(scores)
    assert (read_output_table(tmp_path / "run_time.tsv")["seconds"] > 0).all()
