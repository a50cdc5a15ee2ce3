"""A program written against release 490e220: `python program.py OUTPUT_FOLDER RESULT_FILE`.

It passes every documented argument, and pickles what it gets. Never edit it.
"""

import pickle
import sys
import tempfile
from pathlib import Path

import pandas as pd

import single
from single import report
from single.simulation.cohorts import Scenario, draw_cohort

output, target = map(Path, sys.argv[1:])
cohort = draw_cohort(Scenario(hubs=True, subjects=6, volumes=80), seed=0)
series = [table.iloc[:, 5:11] for table in cohort.series]
result = single.analyze(
    series,
    cohort.events,
    tr=2.0,
    confounds=cohort.confounds,
    config={"kernel": {"type": "condition"}, "grid": {"lambda2": [0.05]}},
    groups=list("aaabbb"),
    progress=False,
)

X, frames, halves = series[0], [*range(40), *range(41, 81)], [0] * 40 + [1] * 40
shared = {"criterion": "aic", "standardize": True, "penalize_diagonal": False, "tol": 1e-7}
shared |= {"lambda1": [0.1, 0.4], "max_iter": 4000, "threads": 1}
models = [
    single.SINGLE(h=[20, 80], lambda2=0.1, kernel="condition", **shared),
    single.GaussianKernelLasso(h=30, **shared),
    single.SlidingWindowLasso(h=9, **shared),
    single.DCR(min_segment=30, block=10, resamples=40, alpha=0.1, seed=1, **shared),
]
for model in models:
    model.fit(X, times=frames, conditions=halves)

S = single.local_covariances(X, h=32, kernel="condition", times=frames, conditions=halves)
start = single.solve(S, 0.4, 0.05)
options = {"max_iter": 900, "linked": pd.Series(halves).diff()[1:].eq(0).to_numpy(), "threads": 2}
fit = single.solve(S, 0.3, 0.05, True, 1e-7, warm_start=start, algorithm="admm", **options)
paths = single.betweenness(fit.precision, weighted=False)


def runs(ending):
    return [pd.read_csv(file, sep="\t") for file in sorted(output.glob(f"sub-*/*_{ending}.tsv"))]


stored = single.load(min(output.glob("sub-*/*_networks.npz")))
centres = pd.DataFrame({"name": X.columns, "x": range(-25, 30, 10), "y": [0, 20] * 3, "z": 10})
coverage = centres.assign(n_voxels=9, coverage=0.9)
figures = [
    report.plot_change(table=result.table),
    report.plot_subjects(subjects=result.tables["subjects"], table=result.table),
    report.plot_groups(table=result.tables["betweenness_groups"]),
    report.plot_sensitivity(sensitivity=result.tables["sensitivity"]),
    report.plot_networks(networks=result.networks, coordinates=centres, weighted=True),
    report.plot_betweenness(betweenness=runs("betweenness"), rois=stored.roi_names[:2]),
    report.plot_widths(widths=runs("widths")),
    report.plot_grid(grids=runs("grid"), criterion="AIC"),
    report.plot_convergence(tuning=result.tables["tuning"], allowed=1e-3),
    report.plot_regions(coordinates=centres),
    report.plot_coverage(rois=coverage),
    report.plot_motion(quality=result.tables["quality"]),
    report.plot_censoring(volumes=runs("volumes")),
]
assert all(figure.axes for figure in figures)
short = type(stored)(
    stored.precision[:3],
    stored.roi_names,
    stored.frames[:3],
    stored.times[:3],
    stored.conditions[:3],
    stored.parameters,
)
with tempfile.TemporaryDirectory() as folder:
    movie = Path(folder, "a.gif")
    report.write_movie(short, movie, None, weighted=False, heading="A run", progress=False)
    assert movie.stat().st_size

target.write_bytes(pickle.dumps((cohort, result, models, S, fit, paths, stored)))
