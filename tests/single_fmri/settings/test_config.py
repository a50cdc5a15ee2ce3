import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from single import InputError
from single_fmri.files import atomic_path, read_output_table, write_table
from single_fmri.settings.schema import resolve_config


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid: {lamda1: [0.1]}", "unknown key `grid.lamda1`. Did you mean `lambda1`"),
        ("contrast: {on: [a]}", "unknown key `contrast.True`"),
        ("grid: {lambda1: [-1]}", "grid.lambda1"),
        ("grid: {lambda2: [.nan]}", "grid.lambda2"),
        ("grid: {lambda1: []}", "grid.lambda1"),
        ("kernel: gaussian", "`kernel`"),
        ("preset: fast", "design"),
        ("exclude: [010]", "`exclude` must be text.*quotes"),
        ("contrast: {task: [a], baseline: [a]}", "both task and baseline"),
        ("{tr: 0, test: {alpha: 5}}", "(?s)test.alpha.*`tr`"),
    ],
)
def test_bad_settings_are_refused_by_name(text, message):
    with pytest.raises(InputError, match=f"(?s)study.yaml: .*{message.removeprefix('(?s)')}"):
        resolve_config(yaml.safe_load(text), "study.yaml")


def test_numbers_are_numbers_and_identifiers_are_text():
    config = resolve_config(yaml.safe_load("{grid: {lambda1: 1e-3}, exclude: [1e3]}"))
    assert config["grid"]["lambda1"] == [0.001]
    assert config["exclude"] == ["1e3"]
    assert resolve_config({"kernel": {"h": np.array([4, 8])}})["kernel"]["h"] == [4.0, 8.0]


def test_a_preset_sets_defaults_only():
    settings = {"preset": "paper", "network": {"weighted": True}}
    config = resolve_config(settings)
    assert (config["test"]["statistic"], config["network"]["weighted"]) == ("rank-sum", True)
    assert resolve_config(config) == config
    assert settings == {"preset": "paper", "network": {"weighted": True}}


@given(st.text("='+-@\" \ta1é", min_size=1).filter(lambda name: name != "roi"), st.floats())
def test_tables_come_back_exactly_and_hold_no_formula(tmp_path_factory, name, number):
    path = tmp_path_factory.mktemp("tables") / "table.tsv"
    table = pd.DataFrame({"roi": [name], name: [number]})
    write_table(path, table)
    pd.testing.assert_frame_equal(read_output_table(path), table, check_exact=True)
    cells = pd.read_csv(path, sep="\t", header=None, dtype=str)
    assert cells.iat[0, 1][0] not in "=+-@"
    assert cells.iat[1, 0][0] not in "=+-@"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(OSError, match="full"), atomic_path(tmp_path / "a.txt") as partial:
        partial.write_text("ne")
        raise OSError("disk full")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
