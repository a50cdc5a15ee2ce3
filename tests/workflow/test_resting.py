import pandas as pd
import pytest

import single
from single_fmri.files import read_output_table, write_table
from single_fmri.table_names import dynamics_table_names
from tests.single_fmri.switching import SETTINGS, TR, switching_cohort
from tests.workflow.studies import Study


@pytest.mark.slow
def test_a_resting_study_gives_analyze_s_tables_and_new_states_refit_nothing(tmp_path):
    series, motion, _ = switching_cohort()
    groups = {"01": "a", "02": "a", "05": "b", "06": "b"}
    for subject in groups:
        stem = tmp_path / "cohort" / f"sub-{subject}" / "func" / f"sub-{subject}_task-rest"
        write_table(f"{stem}_timeseries.tsv", series[subject])
        write_table(f"{stem}_desc-confounds_timeseries.tsv", motion[subject])
    people = pd.DataFrame({"participant_id": list(groups), "arm": list(groups.values())})
    write_table(tmp_path / "cohort" / "participants.tsv", people)
    settings = SETTINGS | {"tr": TR, "test": {"groups": "arm", "model": "mean_fd"}}
    files = {"cohort": "cohort", "output": "out", "grid": {"jobs": "batch"}}
    study = Study(tmp_path, settings | files)
    assert "changed over time in 4 of 4 runs" in study.run()

    series, motion = ({subject: each[subject] for subject in groups} for each in (series, motion))
    result = single.analyze(series, None, TR, motion, settings, groups=groups)
    for name in dynamics_table_names(result.config):
        write_table(tmp_path / "analyzed.tsv", result.tables[name])
        # Only the runs' names differ: those of files have a task.
        ours, theirs = (
            read_output_table(path).drop(columns="name", errors="ignore")
            for path in (tmp_path / "analyzed.tsv", study.output / "group" / f"{name}.tsv")
        )
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True, obj=name)

    assert set(study.pending(states={"count": 3})) == {
        *("group_test", "follow_cohort", "describe", "report")
    }
    study.run("--until", "group_test", states={"count": None})
    assert not (study.output / "group" / "states.tsv").exists()
