"""How often responses that vary from trial to trial are called a change of the network.

    python -m benchmarks.activation [--jobs 2] [--cohorts 100] [TABLE ...]

Outcomes are kept as those of `benchmarks.calibration` are. Every table needs resting scans.
"""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import butter, sosfiltfilt

import single
from benchmarks import calibration, course
from benchmarks.added_effects import RestingCohort
from benchmarks.calibration_cohorts import RealScans
from benchmarks.outcomes import ALPHA, Outcome, Row, print_tables
from single.shifts import shift_test
from single_fmri.answers import answer
from single_fmri.steps.run.regressors import block_response

# Move this on whenever the outcomes lead to a change of method.
FIRST_SEED = 10_000_000
DESIGNS = {"30 s blocks": (30.0, 30.0), "12.5 s blocks": (12.5, 25.0), "2 s events": (2.0, 12.0)}
_TEST = {"permutations": 1000, "families": calibration.AUTO_FAMILIES}
_BAND_HZ, _BURST_S, _BURST_SIZE = (0.008, 0.08), 2.0, 2.0


def _sharp(values: Any, tr: float) -> np.ndarray:
    hz = np.fft.rfftfreq(len(values), tr)[:, None]
    passed = np.fft.rfft(values, axis=0) * ((_BAND_HZ[0] <= hz) & (hz <= _BAND_HZ[1]))
    return np.fft.irfft(passed, len(values), axis=0)


@dataclass(frozen=True)
class Uneven:
    """Real resting scans whose regions respond to a design, and change no connection.

    Attributes
    ----------
    kind : `varying` by 30%, `fading` to half, a `burst` in all regions, or `two networks` that vary
        apart. `band-passed` responses vary, and have been through the scans' own sharp filter.
        Under `Butterworth`, the scans and their varying responses go through a gentle one together.
    """

    design: str
    kind: str
    preset: str = "auto-2"
    with_course: bool = True

    def __call__(self, seed: int) -> Outcome:
        warnings.simplefilter("ignore")
        arguments = self._cohort(seed).arguments
        config = {"preset": self.preset, "test": _TEST}
        result = single.analyze(**arguments, config=config, progress=False)
        outcome = {"headline": float(answer(result.tables, result.config).finds_change)}
        if self.with_course:
            aligned = course.aligned(arguments, preset=self.preset, align="task")
            test = shift_test(aligned, course.SHIFTS, seed)
            outcome["course"] = float(min(test.overall_p_course, test.p_course.min()) <= ALPHA)
        topics = set(result.tables["warnings"].query("level == 'warning'")["topic"])
        return outcome | {f"{x} warning": float(x in topics) for x in ("validity", "stimulus")}

    def _cohort(self, seed: int) -> RestingCohort:
        task_s, rest_s = DESIGNS[self.design]
        quiet = RestingCohort.in_blocks(seed, task_s=task_s, rest_s=rest_s)
        if self.kind == "fading":
            return quiet.unevenly_activated(size=3, spread=0, fade=0.5)
        if self.kind == "burst":
            bursts = quiet.events[["onset"]].to_numpy() + np.array([0, _BURST_S])
            response = block_response(bursts, quiet.times)
            added = _BURST_SIZE * response[:, None] / response.max()
            return replace(quiet, series=[x + added for x in quiet.series])
        cohort = quiet.unevenly_activated()
        if self.kind == "band-passed":
            pairs = zip(quiet.series, cohort.series, strict=True)
            return replace(quiet, series=[x + _sharp(y - x, quiet.tr) for x, y in pairs])
        if self.kind == "Butterworth":
            band = butter(4, _BAND_HZ, "bandpass", fs=1 / quiet.tr, output="sos")
            return replace(
                quiet, series=[x.apply(partial(sosfiltfilt, band)) for x in cohort.series]
            )
        if self.kind == "two networks":
            return replace(cohort, seed=-seed % 2**32).unevenly_activated()
        return cohort


def _hubs(design: str, sizes: str) -> Row:
    task_s, rest_s = DESIGNS[design]
    settings = {"preset": "auto-2", "cleaning": {"evoked_sizes": sizes}, "test": _TEST}
    case = calibration.Case(design, RealScans(0.5, task_s=task_s, rest_s=rest_s), settings)
    return Row(f"{design}; {sizes}", case, 0.5, is_null=False)


TABLES = {
    "nulls": [
        Row(f"{design}, {kind}", Uneven(design, kind))
        for kind in ("varying", "fading", "burst")
        for design in list(DESIGNS)[: 2 if kind == "burst" else None]
    ],
    "power": [_hubs(design, sizes) for design in DESIGNS for sizes in ("fixed", "varying")],
    "harder-nulls": [
        Row(f"{design}, {kind}", Uneven(design, kind, with_course=False), 0.4)
        for kind in ("two networks", "band-passed", "Butterworth")
        for design in DESIGNS
    ],
    "under-auto": [
        Row(f"{design}, {kind}", Uneven(design, kind, "auto", with_course=False), 0.1)
        for kind in ("varying", "fading")
        for design in DESIGNS
    ],
}

if __name__ == "__main__":
    print_tables(__doc__, TABLES, set(TABLES), FIRST_SEED, cohorts=100)
