"""Release d6db324, the first with a course, runs a study and a program. So does this code."""

import json
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import single
from single import report
from single_fmri.files import read_json, read_output_table, write_table
from tests.single_fmri.passing_hub import TR, passing_hub
from tests.workflow.studies import GROUP_ONLY, Study, command, tables
from tests.workflow.studies import single as cli

HERE = Path(__file__).parent
PROSE = ["reason", "warnings"]


@pytest.fixture(scope="module")
def released(third, tmp_path_factory):
    """A study that the release has run, and a copy of the folder that it left."""
    folder, (series, events) = tmp_path_factory.mktemp("course"), passing_hub(6, jitter=0)
    for subject in series:
        stem = folder / "cohort" / f"sub-{subject}" / "func" / f"sub-{subject}_task-x"
        write_table(f"{stem}_timeseries.tsv", series[subject])
        write_table(f"{stem}_events.tsv", events[subject])
    people = pd.DataFrame({"participant_id": list(series), "arm": [*"ababab"], "age": range(6)})
    write_table(folder / "cohort" / "participants.tsv", people)
    settings = {"cohort": "cohort", "output": "out", "tr": TR, "preset": "auto"}
    settings |= {"test": {"permutations": 100, "groups": "arm", "model": "age"}}
    study = Study(folder, settings | {"grid": {"jobs": "batch"}, "course": {"align": ["task"]}})
    cli(folder, "run", study.file(), "--cores", 2, **third)
    return study, shutil.copytree(study.output, folder / "saved")


def assert_same_numbers(then, now, name):
    assert list(now.columns[: then.shape[1]]) == list(then.columns), name
    if not name.endswith("warnings"):
        kept = then.columns.difference(PROSE)
        pd.testing.assert_frame_equal(now[kept], then[kept], rtol=1e-6, atol=1e-9, obj=name)


def test_the_program_gives_the_same_numbers_and_its_old_pickles_open(released, third):
    study, saved = released

    def run(**variables):
        words = [sys.executable, HERE / "course_program.py", saved, "result.pickle"]
        command(words, study.folder, **variables)
        return pickle.loads((study.folder / "result.pickle").read_bytes())

    (results, course, test, stored, measures), now = run(**third), run()
    for then, new in zip(results, now[0], strict=True):
        assert (
            then.tables.keys() <= new.tables.keys() and then.networks.keys() == new.networks.keys()
        )
        for name, table in then.tables.items():
            assert_same_numbers(table, new.tables[name], name)
        np.testing.assert_allclose(then.course.precision, new.course.precision, atol=1e-9)
    assert results[0].tables["course"]["significant"].any() and measures == now[4]
    for name, values in vars(test).items():
        np.testing.assert_allclose(getattr(now[2], name), values, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(single.shift_test(course, 100, 1).z, test.z, rtol=1e-6, atol=1e-9)
    np.testing.assert_equal(vars(stored), vars(now[3]))


def test_its_folder_opens_and_runs_again_to_the_same_tables(released, tmp_path):
    study, saved = released
    page = report.write_report(shutil.copytree(saved, tmp_path / "out"), progress=False).read_text()
    assert all(f'id="{part}"' in page for part in ("when", "effect_groups", "effect_model"))
    assert "hub at" in study.run()
    files = [*saved.glob("group/*.tsv"), *saved.glob("sub-*/*.tsv")]
    assert len(files) == 36 + 6 * 7
    for file in files:
        then, now = map(read_output_table, (file, study.output / file.relative_to(saved)))
        assert_same_numbers(then, now, file.stem)
    then, now = (read_json(each / "dataset_description.json") for each in (saved, study.output))
    assert then.keys() <= now.keys() and then["Checksums"] == now["Checksums"]
    assert study.pending() == {}


def test_its_names_and_defaults_are_all_there(third, tmp_path):
    then, now = (
        json.loads(command([sys.executable, HERE / "interface.py"], tmp_path, **variables))
        for variables in (third, {})
    )
    assert "single.shift_test(seed)" in then and {key: now.get(key, "gone") for key in then} == then


@pytest.mark.slow
def test_a_folder_that_it_left_stale_is_put_right(third, tmp_path):
    study = Study.create(tmp_path / "study", 3, preset="auto", grid={"jobs": "batch"})
    for dropped in ("ROI01", "ROI02"):
        file = study.file(extraction={"drop_rois": [dropped]})
        cli(study.folder, "run", file, *GROUP_ONLY, **third)
    assert "ROI02" in (study.output / "group" / "flow.tsv").read_text()
    for output in ("out", "clean"):
        study.run(*GROUP_ONLY, extraction={"drop_rois": ["ROI02"]}, output=output)
    assert tables(study.output) == tables(study.folder / "clean")
    assert "ROI02" not in (study.output / "group" / "flow.tsv").read_text()
