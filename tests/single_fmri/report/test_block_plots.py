import numpy as np
import pandas as pd
import pytest

from single import report
from single.errors import InputError


def run(onsets, tr=2.0, n_volumes=80, height=1.0, level=0.0, length=5):
    """Betweenness climbs by `height` a second through each block, from `level`."""
    frames = np.arange(n_volumes)
    values, conditions = np.full(n_volumes, level), np.full(n_volumes, "baseline")
    for onset in onsets:
        values[onset : onset + length] += height * tr * np.arange(length)
        conditions[onset : onset + length] = "task"
    columns = {"frame": frames, "time": tr * frames, "condition": conditions, "a": values}
    return pd.DataFrame(columns)


def course(figure):
    return dict(zip(*figure.axes[0].lines[1].get_data(), strict=True))


def legend(figure):
    return figure.legends[0].get_texts()[1].get_text()


def test_runs_of_any_timing_and_tr_all_count():
    runs = [
        run([10, 30, 50], height=1),
        run([7, 41], height=2, level=5.0),
        run([23, 90], tr=1.0, n_volumes=160, height=6, length=10),
    ]
    figure = report.plot_blocks(runs)
    drawn = course(figure)
    assert [drawn[lag] for lag in (-2, 0, 2, 8, 10)] == pytest.approx([0, 0, 6, 24, 0])
    assert "7 blocks, 3 runs" in legend(figure)
    on_task = figure.axes[0].collections[0].get_facecolor()[:, 2] < 1
    assert np.array(list(drawn))[on_task].tolist() == [0, 2, 4, 6, 8]


def test_a_subject_counts_once():
    runs = {"a": run([10], height=1), "b": run([20], height=1), "c": run([30], height=3)}
    figure = report.plot_blocks(runs, subjects={"a": "01", "b": "01", "c": "02"})
    assert course(figure)[2] == pytest.approx(4)
    assert "2 subjects" in legend(figure)


def test_censoring_and_trimmed_ends_move_no_onset():
    volumes = run([2, 30, 50])
    table = volumes.drop(index=[30, 31])
    table.loc[:3, ["condition", "a"]] = "neither", 99.0
    for given, n_blocks in (({"run 1": volumes}, "3 blocks"), (None, "1 block")):
        figure = report.plot_blocks(table, volumes=given)
        assert [course(figure)[lag] for lag in (0, 2, 4)] == pytest.approx([0, 2, 4])
        assert n_blocks in legend(figure)


def test_a_run_without_blocks_is_refused():
    with pytest.raises(InputError, match="no run in which a task block starts"):
        report.plot_blocks(run([]))
