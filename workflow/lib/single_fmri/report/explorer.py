"""The data from which the page draws each subject's networks, within a budget."""

import base64
import json
import zlib
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from matplotlib.path import Path

from single.conditions import BASELINE, TASK
from single.roles import edge_matrix
from single_fmri.networks import Networks
from single_fmri.report import graphs
from single_fmri.report.graphs import Graph, RunGraphs
from single_fmri.report.network_plots import FAINTEST_SHARE
from single_fmri.report.results import Results
from single_fmri.report.time_plots import condition_blocks, region_values
from single_fmri.report.views import LABEL_SIZE, View, labelled_regions

# Bytes of the page for volume-by-volume networks, and for subjects' means.
PLAYBACK_BYTES, MEANS_BYTES = 8_000_000, 4_000_000
# Bounds the time spent reading: about 30 runs of 200 regions and 1,200 volumes.
MATRIX_ENTRIES = 1_500_000_000
MAX_VOLUMES, PARTNERS = 1500, 6
# Values travel as whole numbers up to this share of the subject's largest.
_STEPS = 99
_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}


@dataclass
class Explorer:
    """`means` and `runs` hold compressed JSON, by subject and by run name."""

    means: dict[str, str] = field(default_factory=dict)
    runs: dict[str, str] = field(default_factory=dict)
    graphs: list[dict[str, Graph]] = field(default_factory=list)


def gather(results: Results) -> Explorer:
    """Read subjects in order until a budget is spent; the first is always included."""
    explorer = Explorer()
    entries = playback_bytes = means_bytes = 0
    for subject, runs in results.progress(results.units_of.items(), "Reading networks"):
        if entries > MATRIX_ENTRIES or means_bytes > MEANS_BYTES:
            break
        run_means = []
        for run in runs:
            networks = results.networks(run)
            betweenness = region_values(results.run_table(run, "betweenness"))
            drawn = graphs.run_graphs(networks, betweenness)
            run_means.append(graphs.condition_graphs(drawn, networks.conditions))
            entries += networks.distinct.size
            if results.model.has_time_courses and playback_bytes <= PLAYBACK_BYTES:
                explorer.runs[run] = _packed(_playback(networks, drawn))
                playback_bytes += len(explorer.runs[run])
            del networks, drawn  # Or two runs' matrices are in memory at once.
        means = graphs.average(run_means)
        explorer.graphs.append(means)
        explorer.means[subject] = _packed(_means({results.labels(k): x for k, x in means.items()}))
        means_bytes += len(explorer.means[subject])
    return explorer


def names_data(results: Results) -> dict[str, Any]:
    """Return what `explorer.js` needs to draw any network."""
    return {"names": results.roi_names, "steps": _STEPS, "partners": PARTNERS}


def page_data(results: Results, explorer: Explorer, traced: str | None) -> dict[str, Any]:
    """Return the subjects' part. The trace opens on `traced`, else on the main hub."""
    names = results.roi_names
    group = list(graphs.average(explorer.graphs).values())
    chosen = labelled_regions(np.abs(group[-1].nodes - (group[0].nodes if group[1:] else 0)))
    return {
        "firstRegion": names.index(traced) if traced else int(np.argmax(group[0].nodes)),
        "conditions": {TASK: results.labels("task"), BASELINE: results.labels("baseline")},
        "playable": results.model.has_time_courses,
        "labelled": chosen,
        "views": [view_data(view, names, chosen) for view in results.views],
        "subjects": [
            {
                "name": f"sub-{subject}",
                "means": means,
                "runs": [[run, explorer.runs.get(run)] for run in results.units_of[subject]],
            }
            for subject, means in explorer.means.items()
        ],
    }


def packed_series(*series: Graph) -> str:
    """Pack graphs over time, (moments, ...). Each series has its own scale."""
    content = []
    for each in series:
        scale = graphs.largest([each])
        floor = FAINTEST_SHARE * scale[1] * (2 if each.nodes.min() < 0 else 1)
        drawn = [_graph(Graph(*rows), scale, floor) for rows in zip(*each, strict=True)]
        content.append({"scale": scale, "graphs": drawn})
    return _packed(content)


def _means(means: dict[str, Graph]) -> dict[str, Any]:
    scale = graphs.largest(means.values())
    floor = FAINTEST_SHARE * scale[1]
    drawn = [
        [*_graph(graph, scale, floor), *_edges(graph, _further_partners(graph, floor), scale)]
        for graph in means.values()
    ]
    return {"scale": scale, "titles": list(means), "graphs": drawn}


def _playback(networks: Networks, run: RunGraphs) -> dict[str, Any]:
    kept = slice(MAX_VOLUMES)
    rows, index = np.unique(run.index[kept], return_inverse=True)
    shown = [run.at(row) for row in rows]
    scale = graphs.largest(shown)
    times, conditions = networks.times[kept].round(2), networks.conditions[kept]
    blocks = condition_blocks(times, conditions) if TASK in networks.conditions else []
    return {
        "scale": scale,
        "total": len(networks.frames),
        "frames": networks.frames[kept].tolist(),
        "times": times.tolist(),
        "conditions": conditions.tolist(),
        "blocks": [(int(kind), *span) for kind, *span in blocks if kind != BASELINE],
        "index": index.tolist(),
        "graphs": [_graph(graph, scale, 0.0) for graph in shown],
    }


def _graph(graph: Graph, scale: tuple[float, float], floor: float) -> list[list[int]]:
    """Return node values, each edge's `a * p + b`, and edge values.

    Edges keep the order of their pairs, so that neighbouring volumes compress well.
    """
    nodes = np.round(_STEPS * graph.nodes / (scale[0] or 1)).astype(int).tolist()
    return [nodes, *_edges(graph, np.sort(graphs.strongest(graph.edges, floor)), scale)]


def _further_partners(graph: Graph, floor: float) -> np.ndarray:
    """Return the pairs that are not drawn, but are among some region's strongest."""
    sizes = edge_matrix(np.abs(graph.edges))
    leading = np.zeros(sizes.shape, bool)
    np.put_along_axis(leading, np.argsort(-sizes, axis=1)[:, :PARTNERS], True, axis=1)
    pairs = np.flatnonzero(((leading | leading.T) & (sizes > 0))[np.triu_indices(len(sizes), 1)])
    return np.setdiff1d(pairs, graphs.strongest(graph.edges, floor))


def _edges(graph: Graph, shown: np.ndarray, scale: tuple[float, float]) -> list[list[int]]:
    edges = graph.edges[shown]
    edges = np.sign(edges) * np.maximum(np.round(_STEPS * np.abs(edges) / (scale[1] or 1)), 1)
    return [_pair_codes(len(graph.nodes))[shown].tolist(), edges.astype(int).tolist()]


@cache
def _pair_codes(p: int) -> np.ndarray:
    return np.ravel_multi_index(np.triu_indices(p, 1), (p, p))


def _packed(content: Any) -> str:
    text = json.dumps(content, separators=(",", ":"))
    return base64.b64encode(zlib.compress(text.encode())).decode()


def view_data(view: View, names: list[str], chosen: list[int]) -> dict[str, Any]:
    labels = view.labels(names, chosen, np.full(len(names), 0.75 * view.largest_radius))
    return {
        "name": view.name,
        "points": view.points.round(1).tolist(),
        "bounds": view.bounds,
        "radius": view.largest_radius,
        "labelSize": LABEL_SIZE * (1 if view.outline else 1.35),  # A circle is drawn smaller.
        "showsNames": view.shows_names(names),
        "outline": [[_svg_path(path), weight] for path, weight in view.outline],
        "labels": [*labels, *view.side_labels()],
    }


def _svg_path(path: Path) -> str:
    return "".join(
        _COMMANDS[code] + " ".join(f"{value:.1f}" for value in points)
        for points, code in path.iter_segments(simplify=False)
    )
