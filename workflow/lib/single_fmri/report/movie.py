"""A run's networks as a movie, one frame for each volume."""

import contextlib
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from tqdm.auto import tqdm

from single.conditions import CONDITION_NAMES, TASK
from single.errors import InputError, SingleWarning
from single_fmri.files import StrPath, atomic_path
from single_fmri.networks import Networks
from single_fmri.report import graphs, style
from single_fmri.report.fonts import use_fallbacks
from single_fmri.report.modulator_plots import reword
from single_fmri.report.network_plots import draw_graph, draw_labels, scale_legend, view_sheet
from single_fmri.report.scene_marks import scene_key, shade, stimulus_of
from single_fmri.report.time_plots import shade_blocks
from single_fmri.report.views import labelled_regions, region_views
from single_fmri.steps.group.side_words import side_words

# A cohort's moments lie further apart than a run's volumes, and are fewer.
_VOLUMES_A_SECOND, _MOMENTS_A_SECOND = 8, 3
_FOOTER = 1.35
# Pillow holds a whole GIF in memory, at about 0.7 MB a frame.
MAX_GIF_VOLUMES = 2000


def write_movie(
    networks: Networks,
    path: StrPath,
    coordinates: Any = None,
    *,
    weighted: bool = True,
    heading: str = "",
    progress: bool | None = None,
) -> None:
    """Write a run's networks as a `.gif`, or as an `.mp4` if ffmpeg is on PATH.

    `heading` stands in every frame. `coordinates` and `weighted` are as in `plot_networks`, and
    `progress` as in `write_report`.
    """
    kind, n_volumes = Path(path).suffix.lower(), len(networks.frames)
    if kind not in (".gif", ".mp4"):
        raise InputError(f"{path}: a movie's name must end in .gif or .mp4.")
    if kind == ".mp4" and not shutil.which("ffmpeg"):
        raise InputError(f"{path}: MP4 needs ffmpeg, which is not on PATH. A GIF needs nothing.")
    if kind == ".gif" and n_volumes > MAX_GIF_VOLUMES:
        raise InputError(
            f"{path}: a GIF holds {MAX_GIF_VOLUMES} volumes, not {n_volumes}. Use MP4."
        )
    rate = _MOMENTS_A_SECOND if _is_cohorts(networks) else _VOLUMES_A_SECOND
    hidden = None if progress is None else not progress
    with style.house_style(), atomic_path(path) as partial:
        drawn = _frames(networks, coordinates, weighted, heading)
        frames = iter(tqdm(drawn, "Drawing", n_volumes, leave=False, disable=hidden))
        if kind == ".gif":
            _write_gif(next(frames), frames, partial, rate)
        elif complaint := _write_mp4(next(frames), frames, partial, rate):
            raise InputError(f"{path}: ffmpeg failed: {complaint}")


def _frames(
    networks: Networks, coordinates: Any, weighted: bool, heading: str
) -> Iterator[Image.Image]:
    """Draw what never changes once, and each volume over a copy of it."""
    names = networks.roi_names
    views = region_views(names, coordinates)[:2]
    run = graphs.measured_graphs(networks, weighted)
    scale = graphs.largest([run.distinct])
    chosen = labelled_regions(run.distinct.nodes[run.index].mean(axis=0))
    keyed = [] if views[0].shows_names(names) else chosen
    figure, (panels,) = view_sheet([views], names, keyed, _FOOTER)
    canvas = FigureCanvasAgg(figure)
    radii = np.full(len(names), 0.75 * views[0].largest_radius)
    labels = []
    for axes, view in zip(panels, views, strict=True):
        labels += draw_labels(axes, view.labels(names, chosen, radii))
    inch = 1 / figure.get_figheight()
    clock = figure.add_axes((0.05, (_FOOTER - 0.35) * inch, 0.9, 0.25 * inch))
    key = scale_legend(scale) + _draw_clock(clock, networks)
    figure.legend(handles=key, ncols=max(3, -(-len(key) // 2)), loc="lower center", fontsize=8)
    reword(figure, words := side_words(networks.parameters.get("modulator")))
    cursor = clock.axvline(networks.times[0], color=style.INK, linewidth=2)
    title = figure.text(0.05, 1 - 0.27 * inch, "", fontsize=11, fontweight="bold")
    figure.text(0.95, 1 - 0.27 * inch, style.label(heading, 70), ha="right")
    if boxes := use_fallbacks(figure):
        warnings.warn(boxes, SingleWarning, stacklevel=3)
    moving = [*labels, cursor, title]
    for artist in moving:
        artist.set_visible(False)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    for place, row in enumerate(run.index):
        time, condition = networks.times[place], CONDITION_NAMES[networks.conditions[place]]
        cursor.set_xdata([time, time])
        parts = [
            f"Volume {networks.frames[place] + 1}",
            f"{time:.1f} s",
            words(condition.replace("neither", "left out")),
        ]
        parts = parts if TASK in networks.conditions else parts[:2]
        title.set_text(parts[1] if _is_cohorts(networks) else " · ".join(parts))
        canvas.restore_region(background)
        for axes, view in zip(panels, views, strict=True):
            for artist in draw_graph(axes, view, run.at(row), scale, chosen):
                figure.draw_artist(artist)
                artist.remove()
        for artist in moving:
            artist.set_visible(True)
            figure.draw_artist(artist)
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _is_cohorts(networks: Networks) -> bool:
    return "n_subjects" in networks.parameters


def _draw_clock(axes: Axes, networks: Networks) -> list[Any]:
    axes.set(xlim=networks.times[[0, -1]], yticks=[], xlabel="Time (s)")
    axes.spines["left"].set_visible(False)
    if _is_cohorts(networks):  # As in the report's figures of the course.
        stimulus = stimulus_of(networks)
        shade(axes, stimulus, networks.times)
        return scene_key(stimulus, shaded=True)
    conditions = np.array([CONDITION_NAMES[label] for label in networks.conditions])
    return shade_blocks(axes, networks.times, conditions)


def _write_gif(first: Image.Image, rest: Iterable[Image.Image], path: Path, rate: int) -> None:
    # One palette for all frames keeps the background still; the legend puts every colour in it.
    palette = first.quantize(128, Image.Quantize.MAXCOVERAGE)
    colours = np.reshape(palette.getpalette() or [], (-1, 3))
    colours[colours.min(axis=1) > 243] = 255  # Or the page may come out as the nearest grey.
    palette.putpalette(colours.ravel().tolist())
    start, *later = (
        frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in chain([first], rest)
    )
    pause = round(1000 / rate, -1)
    start.save(path, save_all=True, append_images=later, duration=pause, loop=0, optimize=False)


def _write_mp4(first: Image.Image, rest: Iterable[Image.Image], path: Path, rate: int) -> str:
    """Pipe the frames to ffmpeg; return its complaint if it fails."""
    source = f"-f rawvideo -pix_fmt rgb24 -s {first.width}x{first.height} -r {rate}"
    encoding = "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white -pix_fmt yuv420p -threads 1"
    command = f"ffmpeg -v error -y {source} -i - {encoding}".split()
    with tempfile.TemporaryFile() as log:
        ffmpeg = subprocess.Popen([*command, path.absolute()], stdin=subprocess.PIPE, stderr=log)
        with contextlib.suppress(BrokenPipeError), ffmpeg:
            assert ffmpeg.stdin
            for frame in chain([first], rest):
                ffmpeg.stdin.write(frame.tobytes())
        log.seek(0)
        complaint = log.read().decode(errors="replace").strip()
    return (complaint or f"exit status {ffmpeg.returncode}") if ffmpeg.wait() else ""
