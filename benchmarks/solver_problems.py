"""The series that the solver is timed on, and an objective computed apart from any solver."""

import numpy as np

from benchmarks.real_data import DATA
from single.covariance import local_covariances

# The middle of what the workflow tries on a block design, for standardised series.
H, LAMBDA1, LAMBDA2 = 40.0, 0.2, 0.1
BLOCK_VOLUMES = 12
# Half of a resting run, which keeps GGLasso to about two minutes in all.
REST_VOLUMES = 145


def sparse_series(T: int, p: int) -> np.ndarray:
    """Series on a random tree (edge correlation 0.6), 40% of whose edges move between blocks."""
    rng = np.random.default_rng(0)
    series = rng.standard_normal((T, p))
    on_task = np.arange(T) // BLOCK_VOLUMES % 2 == 1
    for region in range(1, p):
        at_rest = rng.integers(region)
        moved = rng.integers(region) if rng.random() < 0.4 else at_rest
        parent = np.where(on_task, series[:, moved], series[:, at_rest])
        series[:, region] = 0.6 * parent + 0.8 * series[:, region]
    return series


def correlated_series(T: int, p: int) -> np.ndarray:
    """The same with a global signal added, so that every pair correlates by 0.6 or more."""
    return sparse_series(T, p) + np.sqrt(1.5) * np.random.default_rng(1).standard_normal((T, 1))


def rest_series(p: int, subject: int = 0) -> np.ndarray:
    """The first half of a real resting run, in p regions spread evenly over the atlas's 122."""
    run = sorted((DATA / "rest").glob("sub-*/func/*_task-rest_timeseries.tsv"))[subject]
    series = np.loadtxt(run, skiprows=1)[:REST_VOLUMES]
    return series[:, np.linspace(0, series.shape[1] - 1, p).round().astype(int)]


def task_series() -> dict[str, np.ndarray]:
    """The first run of two small, real data sets."""
    from nilearn.maskers import NiftiLabelsMasker

    pain = min((DATA / "pain").glob("sub-*/func/*_timeseries.tsv"))
    haxby = min((DATA / "haxby").glob("run01/bold*.nii*"))
    masker = NiftiLabelsMasker(DATA / "haxby" / "hoc.nii.gz", detrend=True, standardize=None)
    return {"pain": np.loadtxt(pain, skiprows=1), "Haxby": masker.fit_transform(haxby)}


def standardised(series: np.ndarray) -> np.ndarray:
    series = np.asarray(series, float)
    return (series - series.mean(axis=0)) / series.std(axis=0)


def covariances(series: np.ndarray) -> np.ndarray:
    return local_covariances(standardised(series), H)


def objective(S: np.ndarray, precision: np.ndarray, penalize_diagonal: bool) -> float:
    """The objective of `precision`, which is infinite unless it is positive definite."""
    try:
        logdet = 2 * np.log(np.linalg.cholesky(precision).diagonal(0, 1, 2)).sum()
    except np.linalg.LinAlgError:
        return np.inf
    penalised = precision if penalize_diagonal else precision * (1 - np.eye(S.shape[1]))
    penalty = LAMBDA1 * np.abs(penalised).sum() + LAMBDA2 * np.abs(np.diff(penalised, axis=0)).sum()
    return float(np.vdot(S, precision) - logdet + penalty)
