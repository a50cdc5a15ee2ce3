import pandas as pd
import pytest

import single
from single_fmri.files import read_json, read_output_table, write_table
from tests.single_fmri.passing_hub import TR, passing_hub
from tests.workflow.studies import Study

SETTINGS = {"preset": "auto-2", "tr": TR, "test": {"permutations": 100}}


@pytest.mark.slow
def test_a_film_gets_its_course_alone_and_leaves_nothing_of_an_earlier_resting_analysis(tmp_path):
    series, _ = passing_hub(subjects=5, jitter=0)
    for subject, table in series.items():
        write_table(
            tmp_path / f"cohort/sub-{subject}/func/sub-{subject}_task-x_timeseries.tsv", table
        )
    settings = SETTINGS | {"course": {"align": "scan", "fwhm_s": 30}}
    files = {"cohort": "cohort", "output": "out", "grid": {"jobs": "batch"}, "exclude": ["sub-05"]}
    study = Study(tmp_path, settings | files)
    study.run("--until", "group_test", course=settings["course"] | {"only": False})
    assert list(study.output.glob("sub-*/*_networks.npz"))

    assert "When?" in study.run()
    assert study.pending() == {} and not list(study.output.glob("sub-*/*_networks.npz"))
    del series["05"]
    result = single.analyze(series, None, TR, None, settings)
    written = {file.stem: read_output_table(file) for file in study.output.glob("group/*.tsv")}
    assert written.keys() == result.tables.keys() and len(written["excluded"]) == 1
    pd.testing.assert_frame_equal(written["course"], result.table, check_dtype=False)
    assert len(read_json(study.output / "dataset_description.json")["Checksums"]) == 4
    page = " ".join((study.output / "report.html").read_text().split())
    assert 'id="figure-course"' in page and 'id="explorer"' not in page
    assert "We analysed 4 runs from 4 subjects" in page and "Akaike" not in page
