"""The cores, memory and minutes that a job asks for. Estimates are several times the usual need."""

import math
from typing import NamedTuple

from single_fmri.inputs.limits import course_fit_s, fit_memory_gb

# Python with the libraries loaded, and the two Snakemake processes that wrap a cluster job.
_BASE_MB = 800
_START_S = 45
_BATCH_S, _MOST_IN_A_BATCH = 600, 25
_SHIFTS_S = 240
_LARGE_FIT = 1e8  # networks × regions³; threads gain little below it


class Size(NamedTuple):
    """A run's dimensions; for a step over the whole study, the largest of each."""

    volumes: int
    networks: int  # The matrices that a fit holds: volumes may share one.
    regions: int
    voxels: int
    cells: int
    runs: int


def fit_threads(size: Size) -> int:
    return 4 if size.networks * size.regions**3 >= _LARGE_FIT else 1


def memory_mb(step: str, size: Size, attempt: int) -> int:
    """Return the memory to request, which doubles with each retry."""
    return math.ceil(_BASE_MB + _need(step, size)[0]) * 2 ** (attempt - 1)


def runs_per_batch(step: str, size: Size) -> int:
    """Return enough runs to be worth a start of Python, and few enough to spread over cores."""
    return max(min(int(_BATCH_S / _need(step, size)[1]), _MOST_IN_A_BATCH), 1)


def dealt(numbers: range, step: str, course: Size, most_jobs: int) -> list[list[int]]:
    """Deal a course's fits or people to jobs, as (first, end). The result does not depend on it."""
    jobs = min(math.ceil(len(numbers) * _need(step, course)[1] / _SHIFTS_S), most_jobs)
    size = max(-(-len(numbers) // max(jobs, 1)), 1)
    return [[first, min(first + size, numbers.stop)] for first in numbers[::size]]


def runtime_minutes(step: str, size: Size, attempt: int, runs: int = 1) -> int:
    """Return the time to request, which doubles with each retry."""
    return math.ceil((_START_S + runs * _need(step, size)[1]) / 60) * 2 ** (attempt - 1)


def _need(step: str, size: Size) -> tuple[float, float]:
    """Return megabytes and seconds beyond those of starting."""
    volumes, networks, regions, voxels, cells, runs = size
    series, entries, edges = volumes * regions, networks * regions**2, runs * regions**2
    # A stored run marks each edge's changes at every volume, whatever the number of networks.
    stored_mb = 2e-6 * volumes * regions**2
    fit_mb = 1250 * (fit_memory_gb(networks, regions) - fit_memory_gb(0, 0)) + stored_mb
    fit_s = entries * (1e-5 + 2e-7 * regions)
    clean_mb, clean_s = 2e-4 * series + 4e-6 * volumes**2, 1e-5 * series + 1e-11 * volumes**3
    shift_mb = 200 + 1e-5 * series + 1e-4 * entries
    shift_s = 7 * course_fit_s(volumes, networks, regions)
    moments = runs * networks * regions  # Of all people's courses.
    return {
        "extract": (2e-4 * (voxels + series), 1e-7 * volumes * voxels + 1e-5 * series),
        "settle": (clean_mb + 1e-4 * runs * volumes, 60 + runs * (0.1 + 1e-5 * series)),
        "share": (clean_mb + 1e-5 * runs * series, 60 + runs * (0.1 + 1e-5 * series)),
        "clean": (clean_mb, clean_s),
        "select_width": (fit_mb / 2, fit_s),
        "fit": (fit_mb, fit_s),
        # It holds the best cell while it fits the next. Widths and measures count as two fits.
        "fit_grid": (clean_mb + 1.25 * fit_mb, clean_s + (cells + 2) * fit_s),
        "merge": (0, 0),
        "betweenness": (fit_mb / 2, fit_s / 10),
        # This step and `follow_cohort` may fit each run again, to level the amounts of data.
        # It also holds some whole runs, and under a shared stimulus fits each move of the labels.
        "group_test": (
            fit_mb + 1e-4 * (edges + runs * regions * cells) + 2e-3 * series + 8e-3 * regions**2,
            60 + 1e-4 * edges + runs * (fit_s + 2e-8 * series * regions) + 1e-5 * regions**3,
        ),
        "change_test": (clean_mb + 2e-5 * volumes**2, 30 + series * (1e-4 + 2e-7 * regions)),
        # Its sample of networks is bounded, and it holds one run at a time.
        "follow_cohort": (
            1200 + fit_mb + 1e-4 * runs * volumes,
            600 + runs * (1 + fit_s),
        ),
        # For these five, `size` is the whole cohort's. Seconds are those of one shift or person.
        "align_course": (
            500 + 4e-5 * series,
            60 + 2 * runs * (0.5 + 1e-11 * (volumes / runs) ** 3) + 6e-5 * series,
        ),
        "shift_course": (shift_mb, shift_s),
        "share_course": (1.5 * shift_mb, 4 * shift_s),
        "weigh_shifts": (shift_mb + 1e-4 * moments, 120 + 1e-3 * networks * regions),
        "course_test": (
            300 + shift_mb + 2e-4 * moments + 5e-3 * networks * regions,
            120 + (1e-6 * cells + 1e-2) * networks * regions + 2e-4 * moments,
        ),
        "describe": (0, 0.1 * runs),
        # Laying an atlas of 1 mm on the surface takes about 400 MB of this.
        "report": (900 + fit_mb / 2 + 2e-5 * edges, 240 + runs * (2 + 2e-7 * entries)),
        "movie": (1000 + fit_mb / 2, 120 + 2 * volumes),
    }[step]
