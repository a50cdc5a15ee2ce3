"""Following networks without labels, on real scans: `python -m benchmarks.dynamics [part ...]`.

recovery    how well k-means on one run's networks finds its states, against sliding windows
copies      the same with other segments, regions and TRs
fusion      the same at other widths and with fusion
adaptive    the change points that `criterion: adaptive` finds
stationary  how often the test of stationarity rejects series that are stationary
cohort      states that a cohort shares, and states of stationary noise

The constants of `single/following.py` and of the test were chosen on seeds below 3,000.
"""

import argparse
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import single
from benchmarks.added_effects import resting_scans, switching_run
from benchmarks.real_data import is_absent
from single.covariance import fwhm_seconds
from single.errors import SingleWarning
from single.expected_f import find_changes, too_smooth, whitened
from single.graph import partial_correlation
from single.surrogates import with_random_phases
from single_fmri.cohort.runs import RunName
from single_fmri.inputs.motion import MOTION_COLUMNS
from single_fmri.model import grid_cells
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.run.clean import clean_run
from single_fmri.steps.run.fit import UnitFitter
from single_fmri.steps.run.prepared import PreparedUnit
from single_fmri.steps.run.raw import RawRun
from single_fmri.steps.run.regressors import DRIFT_HZ
from single_fmri.steps.time.change import assess_change

FIRST_SEED = 3000
TR, BAND_HZ = 2.52, (0.008, 0.08)
WINDOWS_S = (30, 45, 60, 90, 120)
AUTO = {"preset": "auto-2"}
_MARGIN_S = 15.0
_ORDER = np.array([0, 1, 2, 1, 0, 2])
# With 19 surrogates a p of 0.05 is exact, and a run takes a tenth of the time.
_FEW_SURROGATES = 19

Run = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Switching:
    """`switching_run`, or a copy of it. Its six segments each last `segment_s`.

    Shorter runs are the start of a scan, and longer ones go on with the scan's own cross-spectra.
    `thermal` is the deviation of added white noise. `filtered` band-passes the change too.
    """

    segment_s: float | None = None
    regions: int = 30
    tr: float = TR
    gain: float = 1.0
    thermal: float = 0.0
    filtered: bool = False

    def __call__(self, seed: int) -> Run:
        scans, rng = resting_scans().series, np.random.default_rng([seed, 1])
        if self.segment_s:
            volumes = round(6 * self.segment_s / TR)
            if volumes > scans.shape[1]:
                later = np.array([with_random_phases(each, rng) for each in scans])
                scans = np.hstack([scans, later])
            scans = scans[:, :volumes]
        if self.tr != TR:  # Band-passed series resample without loss.
            scans = signal.resample(scans, round(scans.shape[1] * TR / self.tr), axis=1)
        series, states = switching_run(seed, scans, self.tr, self.gain, self.regions)
        series = _band_passed(series, self.tr) if self.filtered else series
        return series + self.thermal * rng.standard_normal(series.shape), states


@dataclass(frozen=True)
class People:
    """Three people's scans, cut and joined in the same order: the states differ as people do."""

    regions: int = 40
    tr: float = TR

    def __call__(self, seed: int) -> Run:
        scans = _some_scans(np.random.default_rng(seed), 3, self.regions)
        frames = np.arange(scans.shape[1])
        states = _ORDER[frames * len(_ORDER) // len(frames)]
        return _band_passed(scans[states, frames], TR), states


CASES: dict[str, Switching | People] = {
    "switching_run": Switching(),
    "change band-passed too": Switching(filtered=True),
    "half the change": Switching(gain=0.5),
    "segments of 30 s": Switching(segment_s=30),
    "segments of 60 s": Switching(segment_s=60),
    "segments of 240 s": Switching(segment_s=240),
    "12 regions": Switching(regions=12),
    "80 regions": Switching(regions=80),
    "TR 1.5 s": Switching(tr=1.5),
    "TR 0.8 s, thermal noise": Switching(tr=0.8, thermal=0.5),
    "three people": People(),
}


def _some_scans(rng: np.random.Generator, people: int, regions: int) -> np.ndarray:
    scans = resting_scans().series
    chosen = scans[rng.choice(len(scans), people, replace=False)]
    return chosen[:, :, rng.choice(scans.shape[2], regions, replace=False)]


def _band_passed(series: np.ndarray, tr: float) -> np.ndarray:
    """Filter as the scans were: no frequency outside the band is left."""
    hz = np.fft.rfftfreq(len(series), tr)
    kept = (hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1])
    return np.fft.irfft(np.fft.rfft(series, axis=0) * kept[:, None], len(series), axis=0)


def _steady(states: np.ndarray, tr: float) -> np.ndarray:
    """Mark the volumes over 15 s from a change, or a quarter of a segment if that is less."""
    changes = np.flatnonzero(np.diff(states)) + 0.5
    margin = min(_MARGIN_S / tr, len(states) / (len(changes) + 1) / 4)
    return np.abs(np.arange(len(states))[:, None] - changes).min(axis=1) > margin


def _rand(matrices: np.ndarray, index: np.ndarray, states: np.ndarray, tr: float) -> list[float]:
    """Score the steady volumes, with k-means given only those, and given all volumes."""
    edges, steady = matrices[:, *np.triu_indices(matrices.shape[1], 1)], _steady(states, tr)
    left, sizes, _ = np.linalg.svd(edges - edges.mean(axis=0), full_matrices=False)
    rows, scores = left * sizes, []  # The same distances, in fewer columns.
    for given in index[steady], index:
        used, weights = np.unique(given, return_counts=True)
        clusters = KMeans(3, n_init=10, random_state=0).fit(rows[used], sample_weight=weights)
        scores.append(adjusted_rand_score(states[steady], clusters.predict(rows)[index[steady]]))
    return scores


def _window(run: Run, seconds: float, tr: float) -> list[float]:
    """Plain correlations in a window around each volume, as the field computes them."""
    (series, states), reach = run, round(seconds / tr / 2)
    volumes = np.arange(len(series))
    windows = [np.corrcoef(series[max(t - reach, 0) : t + reach + 1].T) for t in volumes]
    return _rand(np.array(windows), volumes, states, tr)


def _analyzed(series: Sequence[np.ndarray], tr: float, config: dict[str, Any]) -> Any:
    with warnings.catch_warnings(action="ignore", category=SingleWarning):
        return single.analyze(list(map(pd.DataFrame, series)), None, tr, config=config)


def _mean(values: Any) -> str:
    margin = 1.96 * np.std(values, ddof=1) / math.sqrt(len(values))
    return f"{np.mean(values):.2f} ± {margin:.2f}"


def _row(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _cleaned(series: np.ndarray, tr: float, config: Any, motion: Any = None) -> PreparedUnit:
    identity = {"name": "sub-01", "subject": "01", "session": "", "run": ""}
    return clean_run(RawRun(RunName(**identity), pd.DataFrame(series), None, motion, tr), config)[0]


def recovery(seeds: range) -> None:
    _recover({"switching_run": Switching()}, range(seeds.start, seeds.start + 4 * len(seeds)))


def copies(seeds: range) -> None:
    _recover({name: case for name, case in CASES.items() if case != Switching()}, seeds)


def _recover(cases: dict[str, Switching | People], seeds: range) -> None:
    """`auto` settles on a case's first run, and every run then takes the steps of `analyze`."""
    _row("Case", "FWHM", "λ₁", "auto", "Best window", "Lead", "All volumes", "Changed")
    for name, case in cases.items():
        runs, scores, changed = [case(seed) for seed in seeds], [], 0
        config = _analyzed([runs[0][0]], case.tr, AUTO).config
        (h,), (cell,) = config["kernel"]["h"], grid_cells(config)
        for series, states in runs:
            run = _cleaned(series, case.tr, config)
            networks = UnitFitter(run, h, config).networks(*cell)
            edges = partial_correlation(networks.distinct)
            scores.append(_rand(edges, networks.index, states, case.tr))
            changed += assess_change(run, _FEW_SURROGATES)["p"] <= 0.05
        ours = np.array(scores)
        windows = np.array([[_window(run, each, case.tr) for run in runs] for each in WINDOWS_S])
        best = windows[:, :, 0].mean(axis=1).argmax()
        _row(
            name,
            f"{fwhm_seconds(h, case.tr):.0f} s",
            cell[0],
            _mean(ours[:, 0]),
            f"{windows[best, :, 0].mean():.2f} ({WINDOWS_S[best]} s)",
            _mean(ours[:, 0] - windows[best, :, 0]),
            f"{ours[:, 1].mean():.2f}, {windows[:, :, 1].mean(axis=1).max():.2f}",
            f"{changed} of {len(runs)}",
        )


def fusion(seeds: range) -> None:
    def scores(runs: list[Run], **settings: Any) -> np.ndarray:
        fits = (single.SINGLE(tol=1e-4, step=2, **settings).fit(series) for series, _ in runs)
        return np.array(
            [
                _rand(fit.partial_correlation_[::2], np.arange(len(states)) // 2, states, TR)[0]
                for fit, (_, states) in zip(fits, runs, strict=True)
            ]
        )

    _row("Case", "FWHM", "λ₂ = 0", "Gain at 0.1", "Gain at 0.4")
    for name in "switching_run", "three people":
        runs = [CASES[name](seed) for seed in seeds]
        for seconds in 15, None:
            h = seconds and (seconds / TR) ** 2 / (4 * math.log(2))
            plain, *fused = (
                scores(runs, h=h, lambda2=lambda2, criterion="samples") for lambda2 in (0, 0.1, 0.4)
            )
            width = f"{seconds} s" if seconds else "as chosen"
            _row(name, width, _mean(plain), *(_mean(each - plain) for each in fused))


def adaptive(seeds: range) -> None:
    _row("Runs", "Changes added", "Found: median", "Range", "Warned")
    for name, case, changes in ("switching_run", Switching(), 5), ("rest", Switching(gain=0), 0):
        found, warned = [], 0
        for series, _ in map(case, seeds):
            frames = np.arange(len(series))
            white = whitened(series, np.diff(frames) == 1) / series.std(axis=0)
            found.append(len(find_changes(white)))
            warned += too_smooth(series, frames)
        _row(name, changes, np.median(found), f"{min(found)} to {max(found)}", warned)


def _phases(rng: np.random.Generator, regions: int = 30) -> np.ndarray:
    return with_random_phases(_some_scans(rng, 1, regions)[0], rng)


def _gaussian(rng: np.random.Generator) -> np.ndarray:
    """Cut a run from a longer Gaussian series with a scan's cross-spectra, smoothed by 0.01 Hz."""
    scan = _some_scans(rng, 1, 30)[0]
    hz, finer = np.fft.rfftfreq(len(scan), TR), np.fft.rfftfreq(4 * len(scan), TR)
    weights = np.exp(-(((finer[:, None] - hz) / 0.01) ** 2) / 2)
    draws = rng.standard_normal((*weights.shape, 2)) @ [1, 1j]
    spectrum = np.sqrt(weights / weights.sum(axis=1, keepdims=True)) * draws
    long = np.fft.irfft(spectrum @ np.fft.rfft(scan, axis=0), axis=0)
    return _band_passed(long, TR)[: len(scan)]


def _switching(rng: np.random.Generator) -> np.ndarray:
    return Switching()(int(rng.integers(2**31)))[0]


def _switching_alone(rng: np.random.Generator) -> np.ndarray:
    """Real scans change by themselves. Here the added changes are the only ones."""
    scans = np.array([with_random_phases(each, rng) for each in resting_scans().series])
    return switching_run(int(rng.integers(2**31)), scans, TR)[0]


def _unfiltered(rng: np.random.Generator) -> np.ndarray:
    """Add thermal noise and slow drift to a Gaussian run."""
    series, other = _gaussian(rng), _gaussian(rng)
    mixing = np.linalg.qr(other / other.std(axis=0))[1] / math.sqrt(len(other))
    steps = rng.standard_normal((2 * len(series), len(mixing))) @ mixing
    drift = signal.lfilter([1], [1, -0.95], steps, axis=0)[len(series) :]
    return series / series.std(axis=0) + 0.5 * rng.standard_normal(series.shape) + 0.15 * drift


def _jerks(rng: np.random.Generator, volumes: int, share: float) -> pd.DataFrame:
    """Return motion that censors that share of volumes, in stretches of 1 to 7."""
    moved = np.zeros(volumes)
    while moved.mean() < share:
        first = rng.integers(volumes)
        moved[first : first + rng.integers(1, 8)] = 1
    walks = 0.01 * np.cumsum(rng.standard_t(3, (volumes, len(MOTION_COLUMNS))), axis=0)
    motion = pd.DataFrame(walks, columns=MOTION_COLUMNS)
    return motion.assign(framewise_displacement=0.1 + 0.5 * moved)


def stationary(seeds: range) -> None:
    auto = _analyzed([Switching(gain=0)(seeds[0])[0]], TR, AUTO).config
    # What `auto` settles for fMRIPrep's series.
    raw = auto | {"cleaning": auto["cleaning"] | {"confounds": "motion", "high_pass_hz": DRIFT_HZ}}
    design = resolve_config()
    # The series, the share of its volumes that is censored, the settings, and runs for each seed.
    cases: list[tuple[str, Callable[[np.random.Generator], np.ndarray], float, Any, int]] = [
        ("Gaussian", _gaussian, 0, auto, 20),
        ("Gaussian", _gaussian, 0.25, auto, 20),
        ("Gaussian", _gaussian, 0, design, 10),
        ("Gaussian", _gaussian, 0.25, design, 10),
        ("Gaussian, unfiltered", _unfiltered, 0, raw, 10),
        ("Gaussian, unfiltered", _unfiltered, 0.25, raw, 10),
        ("a scan with random phases", _phases, 0, auto, 10),
        ("the same, 119 regions", lambda rng: _phases(rng, 119), 0, auto, 5),
        ("switching_run", _switching, 0, auto, 5),
        ("switching_run", _switching, 0.25, auto, 5),
        ("its changes in scans with random phases", _switching_alone, 0, auto, 5),
        ("a scan as it is", lambda rng: _some_scans(rng, 1, 30)[0], 0, auto, 5),
    ]
    _row("Series", "Censored", "Preset", "Rejected", "Mean z")
    for name, draw, share, config, multiple in cases:
        tests = []
        for seed in range(seeds.start, seeds.start + multiple * len(seeds)):
            rng = np.random.default_rng(seed)
            series = draw(rng)
            run = _cleaned(series, TR, config, _jerks(rng, len(series), share))
            tests.append(assess_change(run, _FEW_SURROGATES))
        table = pd.DataFrame(tests)
        rejected = f"{(table['p'] <= 0.05).sum()} of {len(table)}"
        _row(name, f"{share:.0%}", config["preset"], rejected, f"{table['z'].mean():.2f}")


def cohort(seeds: range) -> None:
    """One seed fixes the regions and the three states, which each person's scan then visits."""
    scans, rng = resting_scans().series, np.random.default_rng(seeds[0])
    _row("Cohort", "Runs changed", "Rand index", "Stability", "Agreement")
    for name, gain in ("shared states", 1.0), ("stationary", 0.0):
        runs = []
        for person in range(len(seeds)):
            # The states follow from all scans together, so this person only swaps places.
            given = scans.copy()
            drawn = np.random.default_rng(seeds[0])
            drawn.choice(scans.shape[2], 30, replace=False)
            place = int(drawn.integers(len(scans)))
            given[[place, person]] = scans[[person, place]]
            runs.append(switching_run(seeds[0], given, TR, gain))
        series = [x if gain else with_random_phases(x, rng) for x, _ in runs]
        tables = _analyzed(series, TR, AUTO | {"states": {"count": 3}}).tables
        steady = np.concatenate([_steady(states, TR) for _, states in runs])
        truth = np.concatenate([states for _, states in runs])
        score = adjusted_rand_score(truth[steady], tables["state_volumes"]["state"][steady])
        summary = tables["state_summary"]
        _row(
            name,
            f"{tables['dynamics']['significant'].sum()} of {len(runs)}",
            f"{score:.2f}",
            f"{summary['stability'].min():.2f} to {summary['stability'].max():.2f}",
            f"{summary['agreement'][0]:.2f}",
        )


def main() -> None:
    parts = {
        part.__name__: part for part in (stationary, recovery, copies, adaptive, fusion, cohort)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--seed", type=int, default=FIRST_SEED)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is named {', '.join(sorted(unknown))}")
    if is_absent("dynamics"):
        return
    for name in options.parts or parts:
        print(f"\n{name}")
        parts[name](range(options.seed, options.seed + options.runs))


if __name__ == "__main__":
    main()
