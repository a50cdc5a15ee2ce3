"""`preset: auto` settles from the extracted series, whatever they were extracted from."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import single
from single_fmri.files import read_json, read_output_table, write_json, write_table
from single_fmri.simulation.cohorts import HUBS, Scenario, draw_cohort
from tests.single_fmri.cohorts import save_image
from tests.workflow.studies import GROUP_ONLY, Study, job_counts, tables
from tests.workflow.studies import single as cli

SETTINGS = {"preset": "auto", "test": {"permutations": 500}}
BAND = signal.butter(2, [0.01, 0.08], "bandpass", fs=0.5, output="sos")


@pytest.fixture(scope="module")
def cohort():
    """Band-passed series, of which no sidecar tells."""
    drawn = draw_cohort(Scenario(hubs=True, subjects=14, volumes=200), 0)
    filtered = [100 + signal.sosfiltfilt(BAND, each, axis=0).round(3) for each in drawn.series]
    return [pd.DataFrame(each, columns=drawn.series[0].columns) for each in filtered], drawn.events


def write_study(folder, cohort, as_images, **settings):
    series, events = cohort
    for number, table in enumerate(series, 1):
        stem = folder / "cohort" / f"sub-{number:02d}" / "func" / f"sub-{number:02d}_task-a"
        if as_images:  # One voxel a region.
            save_image(
                stem.with_name(f"{stem.name}_bold.nii"), table.to_numpy().T.reshape(2, 3, 3, -1)
            )
        else:
            write_table(f"{stem}_timeseries.tsv", table)
    write_table(folder / "cohort" / "task-a_events.tsv", events)
    write_json(folder / "cohort" / "task-a_bold.json", {"RepetitionTime": 2})
    if as_images:
        save_image(folder / "atlas.nii", np.arange(1, 19, dtype=np.int16).reshape(2, 3, 3))
        write_table(
            folder / "names.tsv", pd.DataFrame({"index": range(1, 19), "name": list(series[0])})
        )
        settings |= {"rois": "atlas.nii", "extraction": {"labels": "names.tsv"}}
    files = {"cohort": "cohort", "output": "out", "grid": {"jobs": "batch"}}
    return Study(folder, SETTINGS | files | settings)


def penalty(study):
    return read_json(study.output / "work" / "study.json")["config"]["grid"]["lambda1"]


@pytest.mark.slow
def test_images_tables_and_analyze_agree(tmp_path, cohort):
    images, series = (write_study(tmp_path / name, cohort, name == "a") for name in "ab")
    checked = cli(images.folder, "check", images.file())
    assert "Forecast for `preset: auto`" in checked and "going by TR and filter" in checked
    assert "Forecast" not in cli(series.folder, "check", series.file())
    printed = cli(images.folder, "run", images.file())
    assert "grid.lambda1" in printed.partition("from the extracted series:")[2]
    assert all(stage in printed for stage in ("Settling", "Fitting", "Reporting"))
    assert job_counts(series.run(*GROUP_ONLY))["settle"] == 1

    result = single.analyze(*cohort, 2.0, config=SETTINGS)
    assert result.tables["strength"].set_index("roi").loc[HUBS, "p_study"].max() < 0.05
    for name in result.tables.keys() - {"tuning", "quality", "warnings"}:  # These name the runs.
        write_table(tmp_path / "expected.tsv", result.tables[name])
        for study in (images, series):
            found = read_output_table(study.output / "group" / f"{name}.tsv")
            pd.testing.assert_frame_equal(
                found, read_output_table(tmp_path / "expected.tsv"), obj=name
            )
    recorded = read_json(images.output / "dataset_description.json")["Config"]
    assert recorded["choices"] == result.config["choices"]
    assert "Nothing to be done" in images.run()
    assert set(images.pending(test={"alpha": 0.01})) == {"group_test", "describe", "report"}


@pytest.mark.slow
@pytest.mark.parametrize("jobs", ["cell", "batch"])
def test_a_part_of_a_study_uses_the_forecast_and_the_whole_refits_what_that_outdates(
    tmp_path, cohort, jobs
):
    series, events = cohort
    study = write_study(tmp_path, (series[:1] * 2, events), True, grid={"jobs": jobs})
    spare = shutil.move(tmp_path / "cohort" / "sub-02", tmp_path)
    assert "settle" in study.pending()
    study.run("participants")
    (file,) = study.output.glob("sub-*/*_networks.npz")
    forecast = single.load(file).parameters["lambda1"]
    study.run(*GROUP_ONLY)
    assert [single.load(file).parameters["lambda1"]] == penalty(study) != [forecast]

    date = file.stat().st_mtime_ns
    shutil.move(spare, tmp_path / "cohort")  # A copy of the first, so no choice moves.
    study.run(*GROUP_ONLY)
    assert file.stat().st_mtime_ns == date and len(list(study.output.glob("sub-*/*.npz"))) == 2


@pytest.mark.slow
def test_choices_for_a_resting_study_do_not_outlive_the_arrival_of_its_events(tmp_path, cohort):
    study = write_study(tmp_path, (cohort[0][:1], cohort[1]), True)
    events = shutil.move(tmp_path / "cohort" / "task-a_events.tsv", tmp_path)
    study.run("settle")
    shutil.move(events, tmp_path / "cohort")
    study.run(*GROUP_ONLY)
    used = read_json(min(study.output.glob("work/*/*/receipts/final_fit.json")))["source"]["params"]
    assert (used["criterion"], used["kernel"]["type"]) == ("aic", "condition")


@pytest.mark.slow
def test_every_working_file_can_be_emptied(tmp_path, cohort):
    study = write_study(tmp_path, (cohort[0][:2], cohort[1]), True)
    study.run(*GROUP_ONLY)
    before = tables(study.output)
    choices, table = study.output / "work/cohort/choices.json", study.output / "group/flow.tsv"
    settled, date = choices.read_text(), table.stat().st_mtime_ns
    choices.write_text("")
    study.run(*GROUP_ONLY)
    assert (choices.read_text(), table.stat().st_mtime_ns) == (settled, date)
    for file in filter(Path.is_file, study.output.glob("work/**/*")):
        file.write_text("")
    study.run(*GROUP_ONLY)
    assert tables(study.output) == before
