"""Study files that people type, and the one that `single init` writes."""

import re

import pytest

from single.errors import InputError
from single_fmri.settings.study_file import study_config
from single_fmri.study.init import study_template
from single_fmri.study.on_disk import check_study
from tests.single_fmri.cohorts import run_file, series, table_cohort, write, write_frame


def load_study(path):
    return study_config([path], {})[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_typed_study(tmp_path, encoding):
    (tmp_path / "é").mkdir()
    text = (
        'cohort: é\r\noutput: o\r\nexclude: ["010", 1e3]\r\nselect:\r\n#  task: x\r\n'
        "grid: {lambda1: 1e-3}\r\n"
    )
    (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
    config = load_study(tmp_path / "s.yaml")
    assert (config["cohort"], config["rois"]) == (str(tmp_path / "é"), "monti2014")
    assert (config["exclude"], config["grid"]["lambda1"]) == (["010", "1e3"], [0.001])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("exclude: [010]", 'line 1: YAML would read 010 as the number 8.*"010"'),
        ("select: {session: 01}", "in quotes"),
        ("exclude: [7]", "in quotes"),
        ("tr: 2\ntr: 3", "`tr` is set on line 1 and again on line 2"),
        ("grid:\n\tjobs: cell", "line 2 is indented with a tab"),
        ('cohort: "C:\\Users\\me"', "write / for"),
        ("cohort:data", "space after the colon"),
        ("exclude: [a", "line 1 is not valid YAML"),
        ("exclude: &a [*a]", "not valid YAML"),
        ("exclude: !!python/name:os.getcwd", "not valid YAML"),
        ("cohrt: data", "Did you mean `cohort`"),
        ("cohort: data\noutput: o", "there is no"),
        ("cohort: .", "no `output`"),
    ],
)
def test_faults_of_a_study_file(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"s\.yaml: .*{message}"):
        load_study(write(tmp_path / "s.yaml", text))


def test_all_relative_paths_share_one_base(tmp_path, monkeypatch):
    text = "cohort: data\noutput: ../out\nextraction: {labels: names.tsv}"
    study, here = write(tmp_path / "a" / "studies" / "s.yaml", text), tmp_path / "b" / "work"
    (here / "data").mkdir(parents=True)
    monkeypatch.chdir(here)

    def paths():
        config = load_study(study)
        return config["cohort"], config["output"], config["extraction"]["labels"]

    assert paths() == (f"{here}/data", f"{here.parent}/out", f"{here}/names.tsv")
    (study.parent / "data").mkdir()
    with pytest.raises(InputError, match="could be"):
        paths()
    (here / "data").rmdir()
    assert paths() == (f"{study.parent}/data", f"{tmp_path}/a/out", f"{study.parent}/names.tsv")


def test_the_template_runs_as_written_and_with_its_examples(tmp_path):
    root = table_cohort(tmp_path / "my: 'data' #1", ["01", "02", "03"])
    write_frame(root / "sub-01" / "sub-01_task-rest_timeseries.tsv", series())
    write(root / "participants.tsv", "participant_id\tarm\nsub-01\ta\nsub-02\tb\nsub-03\tb\n")
    text = study_template(root)
    assert "task: x  # of rest, x" in text
    checked = check_study(load_study(write(tmp_path / "s.yaml", text)))
    assert (checked.problems, len(checked.runs)) == ([], 3)
    uncommented = re.sub(r"(?m)^# (?=(tr|contrast|kernel|cleaning|test|exclude):)", "", text)
    config = load_study(write(tmp_path / "s.yaml", uncommented))
    assert (config["contrast"]["task"], config["test"]["groups"]) == (["go"], "arm")
    assert len(check_study(config).runs) == 2


def test_the_template_finds_a_run_sheet_and_lists_problems(tmp_path):
    write_frame(run_file(tmp_path / "files", "01", "timeseries.tsv"), series())
    with pytest.raises(InputError, match="Point `cohort` at"):
        study_template(tmp_path)
    write(
        tmp_path / "runs.csv",
        f"subject,timeseries\n01,{run_file(tmp_path / 'files', '01', 'timeseries.tsv')}",
    )
    text = study_template(tmp_path)
    assert f"cohort: {tmp_path}/runs.csv" in text
    assert "nothing gives the TR" in text
