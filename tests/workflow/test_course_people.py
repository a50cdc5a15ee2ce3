import pandas as pd
import pytest

import single
from single_fmri.files import read_output_table, write_table
from tests.single_fmri.passing_hub import TR, passing_hub
from tests.single_fmri.test_course_comparisons import GROUPS, hub_in_patients, noise
from tests.workflow.studies import Study

COURSE = {"align": ["task"], "only": True}
TEST = {"permutations": 300, "groups": "group"}
SETTINGS = {"preset": "auto-2", "tr": TR, "course": COURSE, "test": TEST}


def written_study(folder, cohort=hub_in_patients):
    series, events = cohort()
    for subject in series:
        stem = folder / "cohort" / f"sub-{subject}" / "func" / f"sub-{subject}_task-x"
        write_table(f"{stem}_timeseries.tsv", series[subject])
        write_table(f"{stem}_events.tsv", events[subject])
    people = pd.DataFrame({"participant_id": [f"sub-{x}" for x in series], "group": GROUPS})
    write_table(folder / "cohort" / "participants.tsv", people)
    files = {"cohort": "cohort", "output": "out", "grid": {"jobs": "batch"}}
    return Study(folder, SETTINGS | files), people


def assert_as_analyzed(study, people, cohort=hub_in_patients, **changes):
    result = single.analyze(*cohort(), TR, None, SETTINGS | changes, participants=people)
    written = {x.stem: read_output_table(x) for x in study.output.glob("group/course*.tsv")}
    assert written.keys() == {name for name in result.tables if name.startswith("course")}
    for name in ("course", "course_overall", "course_groups"):
        pd.testing.assert_frame_equal(written[name], result.tables[name], check_dtype=False)
    assert written["course_subjects"]["value"].tolist() == pytest.approx(
        result.tables["course_subjects"]["value"].tolist()
    )
    return written


def test_groups_are_compared_over_time_as_analyze_does_it(tmp_path):
    study, people = written_study(tmp_path)
    said = " ".join(study.run().split())
    assert "When did the groups control and patient differ?" in said
    assert assert_as_analyzed(study, people)["course_overall"]["shifts"].item() == 200
    assert 'id="when_groups"' in (study.output / "report.html").read_text()
    assert study.pending() == {}


@pytest.mark.slow
def test_a_doubt_about_connectivity_alone_is_settled_without_fits(tmp_path):
    def marginal():
        series, events = passing_hub(16)
        return {name: noise(200 + k) for k, name in enumerate(series)}, events

    study, people = written_study(tmp_path, marginal)
    course = COURSE | {"measures": ["strength", "connectivity"]}
    study.run(course=course)
    overall = assert_as_analyzed(study, people, marginal, course=course)["course_overall"]
    assert overall[["shifts", "correlation_shifts"]].to_numpy().tolist() == [[200, 300]]
    assert "compared with 299 shifts" in " ".join(
        (study.output / "report.html").read_text().split()
    )


@pytest.mark.slow
def test_a_rerun_follows_new_groups_a_marginal_answer_and_a_dropped_comparison(tmp_path):
    study, people = written_study(tmp_path)
    study.run()
    people["group"] = ["patient", "control"] * 8
    write_table(tmp_path / "cohort" / "participants.tsv", people)
    study.run()
    assert not assert_as_analyzed(study, people)["course_groups"]["significant"].any()

    # No p of 200 shifts is plainly below this alpha.
    strict = TEST | {"alpha": 0.01}
    study.run(test=strict)
    assert assert_as_analyzed(study, people, test=strict)["course_overall"]["shifts"].item() == 300

    study.run(course=COURSE | {"across_people": False})
    left = {file.stem for file in study.output.glob("group/course*.tsv")}
    assert "course" in left and not left & {"course_groups", "course_subjects"}
