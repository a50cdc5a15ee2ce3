import pandas as pd

import single
from single_fmri.files import read_output_table, write_json, write_table
from tests.single_fmri.films import SETTINGS, TR, film, scenes
from tests.workflow.studies import APP, GROUP_ONLY, Study, command


def test_a_film_of_relatives_gives_analyze_s_tables_and_follows_each_person(tmp_path):
    events, cohort = scenes(1, 200), tmp_path / "cohort"
    series = film(5, 200, hub_in=events)
    people = pd.DataFrame({"participant_id": list(series), "family_id": [*"aabcd"]})
    for subject, table in series.items():
        write_table(cohort / f"sub-{subject}/func/sub-{subject}_task-x_timeseries.tsv", table)
    write_table(cohort / "task-x_events.tsv", events)
    write_table(cohort / "participants.tsv", people)
    write_json(cohort / "task-x_bold.json", {"RepetitionTime": TR})
    settings = SETTINGS | {"stimulus": "shared", "test": {"related": "family_id"}}
    files = {"cohort": "cohort", "output": "out", "grid": {"jobs": "batch"}}
    study = Study(tmp_path, settings | files)

    def assert_as_in_memory(**changes):
        result = single.analyze(series, events, TR, None, settings | changes, participants=people)
        for name in ("overall", "correlations", "strength"):
            written = read_output_table(study.output / "group" / f"{name}.tsv")
            pd.testing.assert_frame_equal(written, result.tables[name], check_dtype=False)

    one = ["cohort", "out", "participant", "--participant-label", "01", "--config-file"]
    assert "only extracted now" in command([*APP, *one, study.file()], tmp_path)
    assert [file.parent.name for file in study.output.glob("sub-*/*raw*")] == ["sub-01"]
    study.run()
    assert_as_in_memory()
    page = " ".join((study.output / "report.html").read_text().split())
    assert all(words in page for words in ("p (timing)", "circular shifts", "as relatives"))

    study.run(*GROUP_ONLY, exclude=["sub-05"])
    assert_as_in_memory(exclude=["sub-05"])
