import re

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.io import savemat

import single
from single_fmri.files import read_output_table, write_json, write_table
from single_fmri.study.init import study_template
from tests.single_fmri.cohorts import cell_array
from tests.single_fmri.passing_hub import SETTINGS, TR, passing_hub
from tests.workflow.studies import Study


@pytest.mark.slow
def test_the_drafted_course_gives_analyze_s_tables_a_report_and_a_movie(tmp_path):
    series, events = passing_hub(subjects=6)
    for subject in series:
        stem = tmp_path / "cohort" / f"sub-{subject}" / "func" / f"sub-{subject}_task-x"
        write_table(f"{stem}_timeseries.tsv", series[subject])
        write_table(f"{stem}_events.tsv", events[subject])
    write_json(tmp_path / "cohort" / "task-x_bold.json", {"RepetitionTime": TR})
    drafted = study_template(tmp_path / "cohort")
    assert yaml.safe_load(drafted)["course"] == SETTINGS["course"] and "align: scan" not in drafted
    files = {"cohort": "cohort", "output": "out", "grid": {"jobs": "batch"}}
    study = Study(tmp_path, SETTINGS | files)
    assert "which no run has" in study.run(status=1, course={"align": "other"})
    assert study.pending()["shift_course"] > 1
    assert re.search(
        r"When\? By strength, [^;]*stronger [^;]*hub at (1[5-9]|2[0-5])",
        " ".join(study.run().split()),
    )

    result = single.analyze(series, events, TR, None, SETTINGS)
    for name in ("course", "course_overall"):
        written = read_output_table(study.output / "group" / f"{name}.tsv")
        pd.testing.assert_frame_equal(written, result.tables[name], check_dtype=False)
    stored = single.load(study.output / "group" / "course_networks.npz")
    assert (stored.precision == result.course.precision).all()
    page = (study.output / "report.html").read_text()
    assert all(f'id="{part}"' in page for part in ("when", "figure-course", "figure-course_map"))
    assert (study.output / "movies" / "course_networks.gif").stat().st_size > 10_000

    stricter = study.pending(test=SETTINGS["test"] | {"alpha": 0.01})
    assert "course_test" in stricter and "shift_course" not in stricter
    assert "fit_grid_batch" not in study.pending(course={"align": "task", "lambda1": 0.2})
    study.run("--until", "group_test", course={})
    assert not list(study.output.glob("group/course*"))
    assert "shifted circularly by a random lag" in " ".join(page.split())


@pytest.mark.slow
def test_the_course_follows_confounds_that_lie_in_the_data_file(tmp_path):
    series, events = passing_hub(subjects=4)

    def write_conn_files(seed):
        tissues = np.random.default_rng(seed).normal(size=(2, len(series["01"]), 1))
        for subject, table in series.items():
            cells = dict(zip(["White Matter", "CSF"], tissues, strict=True))
            cells |= {name: table[[name]].to_numpy() for name in table}
            content = {"data": cell_array(cells.values()), "names": cell_array(cells)}
            savemat(tmp_path / f"{subject}.mat", content)

    write_table(tmp_path / "events.tsv", events["01"])
    sheet = pd.DataFrame({"subject": list(series), "timeseries": [f"{s}.mat" for s in series]})
    write_table(tmp_path / "runs.tsv", sheet.assign(events="events.tsv", tr=TR))
    files = {"cohort": "runs.tsv", "output": "out", "grid": {"jobs": "batch"}}
    study, aligned = Study(tmp_path, SETTINGS | files), []
    for seed in (0, 1):
        write_conn_files(seed)
        study.run("--until", "align_course")
        aligned.append((study.output / "work" / "course" / "aligned.npz").read_bytes())
    assert aligned[0] != aligned[1]
