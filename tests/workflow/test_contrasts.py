import pandas as pd
import pytest

import single
from benchmarks.table_cohort import write_table_cohort
from single_fmri.files import write_table
from single_fmri.run.paths import group_file
from tests.workflow.studies import Study, job_counts

SETTINGS = {
    "preset": "auto",
    "contrasts": {"blocks": {}, "runs": {"by": "run", "task": ["2"], "baseline": ["1"]}},
    "test": {"model": "age", "permutations": 200},
}


@pytest.mark.slow
def test_contrasts_share_extraction_and_a_report_and_a_new_model_refits_nothing(tmp_path):
    cohort = write_table_cohort(tmp_path / "cohort", 8, regions=5)
    for file in sorted((tmp_path / "cohort").glob("sub-*/func/*")):
        subject, run = divmod(int(file.name[4:6]) - 1, 2)
        name = f"sub-0{subject + 1}_task-a_run-{run + 1}{file.name[13:]}"
        file.rename(tmp_path / "cohort" / f"sub-0{subject + 1}" / "func" / name)
    for emptied in [*tmp_path.glob("cohort/sub-0[5-8]/func"), *tmp_path.glob("cohort/sub-0[5-8]")]:
        emptied.rmdir()
    people = pd.DataFrame({"participant_id": [1, 2, 3, 4], "age": [30, 25, 41, 38]})
    write_table(tmp_path / "cohort" / "participants.tsv", people)
    files = {"cohort": "cohort", "output": "out", "grid": {"jobs": "subject"}}
    study = Study(tmp_path, files | SETTINGS)

    printed = study.run()
    assert job_counts(printed)["extract"] == 8 and job_counts(printed)["fit_grid"] == 8 + 4
    assert "Contrast blocks" in printed and "Contrast runs" in printed
    page = (study.output / "report.html").read_text()
    assert page.count("<iframe") == 2 and "confounded with the contrast" in page
    assert (study.output / "figures" / "runs" / "model.png").exists()

    series, confounds = (
        [each[k : k + 2] for k in (0, 2, 4, 6)] for each in (cohort.series, cohort.confounds)
    )
    result = single.analyze(series, cohort.events, 2.0, confounds, SETTINGS, participants=people)
    for name in ("blocks/edges", "runs/edges", "runs/strength_model", "runs/choices"):
        write_table(tmp_path / "expected.tsv", result.tables[name])
        assert group_file(study.output, name).read_text() == (tmp_path / "expected.tsv").read_text()
    other_model = SETTINGS["test"] | {"model": "mean_fd"}
    assert study.pending(test=other_model) == {"group_test": 1, "describe": 1, "report": 1}
