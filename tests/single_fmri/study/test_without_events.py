"""Placeholder events, trials that leave no rest, and contrasts that need different runs."""

import pytest
import yaml

from single_fmri.inputs.event_files import read_events
from single_fmri.settings.schema import resolve_config
from single_fmri.study.init import study_template
from single_fmri.study.on_disk import check_study
from tests.single_fmri.cohorts import (
    EVENTS,
    check,
    noise,
    problem,
    run_file,
    save_image,
    series,
    table_cohort,
    write,
    write_frame,
)

HEADER = "onset\tduration\ttrial_type\n"


def drafted(root):
    text = study_template(root)
    return text, check_study(resolve_config(yaml.safe_load(text)))


@pytest.mark.parametrize(
    "text",
    [
        "",
        HEADER,
        "onset\tduration\ttrial_type\tTODO -- fill in rows and add more columns if desired\n",
        HEADER + "n/a\tn/a\tn/a\n",
        HEADER + "0\t120\trest\n",
        HEADER + "0\t120\tresting_state\n",
        "onset\tduration\n0\t0\n",
        "onset\tduration\ttrial_type\tstim_file\n0\t120\trest\tcross.png\n",
    ],
)
def test_placeholder_events_make_a_resting_study(tmp_path, text):
    write(table_cohort(tmp_path) / "task-x_events.tsv", text)
    draft, study = drafted(tmp_path)
    assert (study.problems, study.has_contrast, len(study.runs)) == ([], False, 2)
    assert "taken to be at rest" in study.warnings[0]
    assert "# states: {count: 4}" in draft


def test_one_empty_file_among_real_ones_is_a_fault(tmp_path):
    write(run_file(table_cohort(tmp_path), "02", "events.tsv"), HEADER)
    assert "no event is listed" in problem(tmp_path)


@pytest.mark.parametrize(
    ("blocks", "contrast"),
    [
        (["low", "high", "low", "low"], {"task": ["high"], "baseline": ["low"]}),
        (["faces", "fixation"] * 2, {"task": ["faces"], "baseline": ["fixation"]}),
        (["film"] * 4, {"ignore": ["film"]}),
    ],
)
def test_trials_that_leave_no_rest_get_a_contrast_that_passes(tmp_path, blocks, contrast):
    lines = (f"{30 * k}\t30\t{name}\n" for k, name in enumerate(blocks))
    write(table_cohort(tmp_path) / "task-x_events.tsv", HEADER + "".join(lines))
    advised = problem(tmp_path).split("`")[-2]
    assert yaml.safe_load(advised) == {"contrast": contrast}
    draft, study = drafted(tmp_path)
    assert (f"\n{advised}\n" in draft, study.problems) == (True, [])


def test_a_contrast_that_fails_too_is_not_drafted(tmp_path):
    write(table_cohort(tmp_path) / "task-x_events.tsv", HEADER + "0\t114\ta\n0\t1\ta\n114\t6\tb\n")
    draft, study = drafted(tmp_path)
    assert yaml.safe_load(draft)["contrast"] == {"ignore": ["a", "b"]} and not study.problems


def test_a_contrast_of_blocks_leaves_out_the_runs_that_another_needs(tmp_path):
    for subject in ("01", "02"):
        name = f"sub-{subject}/func/sub-{subject}_task-idle_timeseries.tsv"
        write_frame(table_cohort(tmp_path) / name, series(7))
    for file in tmp_path.glob("sub-*/func/*confounds*"):
        file.unlink()
    contrasts = {"whole": {"by": "task", "task": ["x"], "baseline": ["idle"]}, "blocks": {}}
    study = check(tmp_path, tr=2, select={"task": ["x", "idle"]}, contrasts=contrasts)
    assert (study.problems, [len(part.inspected) for part in study.contrasts.values()]) == (
        [],
        [4, 2],
    )


@pytest.mark.parametrize(
    ("text", "onsets"), [("10:20\n50*2:20\n90:20\n", [10, 50, 90]), ("10:20 *\n50:20\n", [50])]
)
def test_a_married_column_is_one_run_unless_afni_marks_its_rows(tmp_path, text, onsets):
    write_frame(tmp_path / "a.tsv", series())
    write(tmp_path / "go.1D", text)
    sheet = write(tmp_path / "runs.csv", "subject,run,timeseries,events\n1,2,a.tsv,go.1D\n")
    study = check(sheet, tr=2)
    assert read_events(study.runs[0], study.config)["onset"].tolist() == onsets


def test_a_raw_dataset_points_to_its_derivatives(tmp_path):
    save_image(run_file(tmp_path, "01", "bold.nii.gz"), noise(n_volumes=60))
    write(tmp_path / "task-x_events.tsv", EVENTS)
    inner = table_cohort(tmp_path / "derivatives" / "series")
    assert problem(tmp_path).endswith(f"preprocessed data: {inner}.")


def test_the_drafted_study_weighs_volumes_by_their_response_only_where_rests_are_short(tmp_path):
    def weights():
        drafted = yaml.safe_load(study_template(tmp_path))
        return check(tmp_path, preset=drafted["preset"]).config["kernel"]["weights"]

    table_cohort(tmp_path)
    assert weights() == "labels"
    write(tmp_path / "task-x_events.tsv", HEADER + "0\t46\tgo\n62\t46\tgo\n")
    assert weights() == "response"
