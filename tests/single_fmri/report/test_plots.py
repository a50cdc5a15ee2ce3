import io
import shutil
import subprocess
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_hex
from matplotlib.text import Text
from PIL import Image, ImageSequence

import single
from single import report
from single.errors import InputError
from single_fmri.report import style
from single_fmri.report.figure_files import figure_files
from single_fmri.report.graphs import Graph
from single_fmri.report.network_plots import draw_means
from single_fmri.report.results import Results
from single_fmri.report.time_plots import condition_blocks
from single_fmri.report.views import LABEL_SIZE, region_views
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.group.rank_tests import contrast_test
from tests.single_fmri.report.studies import CENTRES

TEST = resolve_config()["test"]


@pytest.fixture(scope="module")
def analysis(cohort):
    series = [table.iloc[:, :6] for table in cohort.series[:3]]
    return single.analyze(series, cohort.events, cohort.tr, cohort.confounds[:3], progress=False)


@pytest.fixture(scope="module")
def short_run(analysis):
    run = analysis.networks["sub-01"]
    fields = ("precision", "frames", "times", "conditions")
    return replace(run, **{name: getattr(run, name)[::15] for name in fields})


def atlas_names(p):
    return [f"17Networks_RH_SalVentAttnA_ParOper_{number}" for number in range(p)]


def group_table(p):
    """Region 1 rises, 2 falls, 3 has no baseline and 4 has one in a single subject."""
    means = np.random.default_rng(0).uniform(0.1, 0.2, (20, 2, p))
    means[:, 0, 1] += 0.2
    means[:, 1, 2] += 0.2
    means[:, 1, 3] = means[1:, 1, 4] = 0
    return contrast_test({"roi": atlas_names(p)}, means, TEST).table


def assert_legible(figure):
    """Fail if any two texts overlap, or one leaves the figure."""
    drawn = []
    with pytest.MonkeyPatch.context() as patch, style.house_style():
        draw = Text.draw
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        figure.set_layout_engine("none")
        patch.setattr(Text, "draw", lambda text, on: (drawn.append(text), draw(text, on)))
        canvas.draw()
        boxes = [
            (text.get_text(), text.get_window_extent().padded(-1))
            for text in drawn
            if text.get_visible() and text.get_text() and text.get_rotation() % 90 == 0
        ]
    assert len(boxes) > 5
    assert not [text for text, box in boxes if figure.bbox.count_contains(box.corners()) < 4]
    assert not [(a[0], b[0]) for a, b in combinations(boxes, 2) if a[1].overlaps(b[1])]


def test_figures_of_an_analysis_are_legible(analysis):
    assert_legible(report.plot_change(analysis.table))
    assert_legible(report.plot_subjects(analysis.tables["subjects"]))
    assert_legible(report.plot_sensitivity(analysis.tables["sensitivity"]))
    assert_legible(report.plot_networks(analysis.networks))
    assert_legible(report.plot_betweenness(analysis.betweenness))
    assert_legible(report.plot_convergence(analysis.tables["tuning"]))
    assert_legible(report.plot_motion(analysis.tables["quality"]))


def test_figures_of_200_regions_are_legible():
    rng, names = np.random.default_rng(1), atlas_names(200)
    assert_legible(report.plot_change(group_table(200)))
    means = {
        title: Graph(rng.random(200), rng.normal(size=19900)) for title in ("Baseline", "Task")
    }
    assert_legible(draw_means(means, names, region_views(names, rng.normal(0, 25, (200, 3)))))


def test_the_legibility_check_can_fail(analysis):
    figure = report.plot_motion(analysis.tables["quality"])
    figure.text(0.5, 0.5, "one")
    figure.text(0.5, 0.5, "other")
    with pytest.raises(AssertionError, match="other"):
        assert_legible(figure)


def test_change_shows_the_table():
    table = group_table(6)
    axes = report.plot_change(table).axes[0]
    known = table.dropna(subset="percent_change")
    np.testing.assert_allclose([bar.get_width() for bar in axes.patches], known["percent_change"])
    assert [to_hex(bar.get_facecolor()) for bar in axes.patches[1:3]] == [style.UP, style.DOWN]
    interval = axes.collections[0].get_segments()[1][:, 0]
    np.testing.assert_allclose(
        interval, table.loc[1, ["percent_change_low", "percent_change_high"]].astype(float)
    )
    rows = {
        word: [t.get_position()[1] for t in axes.texts if word in t.get_text()] for word in "✱z"
    }
    assert rows == {"✱": [1, 2, 3, 4], "z": [3]}


def test_networks_show_partial_correlation_and_betweenness(analysis):
    run, centres = analysis.networks["sub-02"], np.array(CENTRES[:6])
    table = pd.DataFrame(centres, columns=list("xyz")).assign(name=run.roi_names).iloc[::-1]
    task = report.plot_networks(run, table).axes[1]
    assert task.get_title("center") == "Task"
    (lines,) = (each for each in task.collections if isinstance(each, LineCollection))
    (nodes,) = (each for each in task.collections if isinstance(each, EllipseCollection))
    region_at = {(x, y): region for region, (x, y, _) in enumerate(CENTRES)}

    mean = run.partial_correlation[run.conditions == 1].mean(axis=0)
    values = [mean[region_at[tuple(a)], region_at[tuple(b)]] for a, b in lines.get_segments()]
    ratios = np.array(lines.get_linewidths()) / np.abs(values)
    np.testing.assert_allclose(ratios, ratios[0], rtol=1e-5)
    hubs = analysis.betweenness["sub-02"].query("condition == 'task'")[run.roi_names].mean()
    order = [region_at[tuple(point)] for point in nodes.get_offsets()]
    assert np.corrcoef(nodes.get_widths() ** 2, hubs.iloc[order])[0, 1] == pytest.approx(1)


def test_betweenness_keeps_gaps_and_shades_the_task(analysis):
    table = analysis.betweenness["sub-01"]
    axes = report.plot_betweenness(table, "ROI03").axes[0]
    times, values = axes.lines[0].get_data()
    assert np.isnan(values).sum() == 2
    np.testing.assert_allclose(values[~np.isnan(values)], table["ROI03"])
    np.testing.assert_allclose(times[~np.isnan(values)], table["time"])
    spans = [path.get_extents().intervalx for path in axes.collections[0].get_paths()]
    shaded = [any(start <= time <= end for start, end in spans) for time in table["time"]]
    assert shaded == (table["condition"] == "task").tolist()


def test_runs_with_other_timing_are_not_averaged(analysis):
    table = analysis.betweenness["sub-01"]
    later = table.assign(condition=np.roll(table["condition"], 3))
    for other in (later, table.assign(time=1.5 * table["time"])):
        with pytest.raises(InputError, match="run 2 differs in timing"):
            report.plot_betweenness([table, other])


def test_failed_fits_are_drawn_and_named(study):
    results = Results(study)
    grid = results.run_table(results.units[0], "grid")
    grid.loc[grid.index[~grid["chosen"]][0], ["converged", "score"]] = False, np.inf
    assert b"not converged" in style.render(report.plot_grid(grid), "svg")
    tuning = results.tables["tuning"]
    tuning.loc[0, ["converged", "gap"]] = False, np.inf
    assert b"6 of 7 final fits converged" in style.render(report.plot_convergence(tuning), "svg")


def test_the_png_file_has_the_pixels_that_matplotlib_would_save(analysis):
    figure = report.plot_motion(analysis.tables["quality"])
    ours = Image.open(io.BytesIO(figure_files(figure)["png"]))
    theirs = Image.open(io.BytesIO(style.render(figure, "png")))
    np.testing.assert_array_equal(ours, theirs.convert("RGB"))
    assert ours.info["dpi"] == theirs.info["dpi"]


def test_a_figure_shows_in_a_notebook(analysis):
    assert report.plot_motion(analysis.tables["quality"])._repr_png_().startswith(b"\x89PNG")


def test_wrong_arguments_are_named(analysis, resting):
    run = analysis.networks["sub-01"]
    calls = {
        "must be a DataFrame": lambda: report.plot_change(analysis),
        "lacks the columns roi": lambda: report.plot_change(analysis.tables["edges"]),
        "no events": lambda: report.plot_change(Results(resting).tables["betweenness"]),
        "single.load": lambda: report.plot_networks(run.precision),
        r"must be \(6, 3\)": lambda: report.plot_networks(run, np.zeros((5, 3))),
        'region "ROI01"': lambda: report.plot_networks(run, pd.DataFrame({"name": ["x"]})),
        "rois must name": lambda: report.plot_betweenness(analysis.betweenness, ["absent"]),
        "holds no run": lambda: report.plot_grid([]),
        r"\.gif or \.mp4": lambda: report.write_movie(run, "movie.avi"),
    }
    for message, call in calls.items():
        with pytest.raises(InputError, match=message):
            call()


@given(st.lists(st.tuples(*[st.integers(-25, 25)] * 3), min_size=2, max_size=30))
def test_labels_clear_each_other_and_the_nodes(centres):
    names, radii = atlas_names(len(centres)), np.full(len(centres), 5.0)
    view = region_views(names, centres)[0]
    spots = np.array([(each.x, each.y) for each in view.labels(names, range(len(names)), radii)])
    assert min(np.linalg.norm(a - b) for a, b in combinations(spots, 2)) >= LABEL_SIZE
    assert np.linalg.norm(spots[:, None] - view.points, axis=2).min() >= 5 + LABEL_SIZE / 2


@given(st.lists(st.tuples(st.integers(1, 3), st.integers(-1, 1)), min_size=2))
def test_blocks_tile_the_run(volumes):
    steps, conditions = np.array(volumes).T
    times = np.cumsum(steps)
    blocks = condition_blocks(times, conditions)
    for time, condition in zip(times, conditions, strict=True):
        assert [kind for kind, start, end in blocks if start <= time <= end] == [condition]


def test_gif_has_a_frame_for_each_volume(short_run, tmp_path):
    report.write_movie(short_run, tmp_path / "run.gif", CENTRES[:6])
    with Image.open(tmp_path / "run.gif") as movie:
        brain = (0, 40, movie.width, movie.height // 2)
        frames = [
            each.convert("RGB").crop(brain).tobytes() for each in ImageSequence.Iterator(movie)
        ]
    assert len(frames) == len(set(frames)) == len(short_run.frames)


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs ffmpeg on PATH")
def test_mp4_has_a_frame_for_each_volume(short_run, tmp_path):
    report.write_movie(short_run, tmp_path / "a run.mp4")
    count = ["ffprobe", "-v", "error", "-show_entries", "stream=nb_frames", "-of", "csv=p=0"]
    assert int(subprocess.check_output([*count, tmp_path / "a run.mp4"])) == len(short_run.frames)


def test_mp4_without_a_working_ffmpeg_leaves_no_file(short_run, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="not on PATH"):
        report.write_movie(short_run, tmp_path / "movies" / "run.mp4")
    (tmp_path / "ffmpeg").write_text("#!/bin/sh\necho no such encoder >&2\nexit 1\n")
    (tmp_path / "ffmpeg").chmod(0o755)
    with pytest.raises(InputError, match="ffmpeg failed: no such encoder"):
        report.write_movie(short_run, tmp_path / "movies" / "run.mp4")
    assert not list((tmp_path / "movies").iterdir())
