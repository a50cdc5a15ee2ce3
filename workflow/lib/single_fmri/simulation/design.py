"""Which data sets the simulation study has. Light enough for the Snakefile."""

from itertools import product
from typing import Any

from single_fmri.settings.analysis import Simulations

# The graph, and whether the third segment repeats the first.
STUDIES = {
    "Ia": ("erdos-renyi", False),
    "Ib": ("scale-free", False),
    "Ic": ("small-world", False),
    "IIa": ("erdos-renyi", True),
    "IIb": ("scale-free", True),
    "IIc": ("small-world", True),
    "IIIa": ("scale-free", False),
    "IIIb": ("small-world", False),
}
# These vary the volumes a segment; the others have LENGTH.
LENGTH_STUDIES = ("IIIa", "IIIb")
LENGTH = 100

# A job then takes from ten seconds to two minutes, of which starting takes about three.
_REPEATS_PER_JOB = 50


def batches(settings: Simulations) -> list[dict[str, Any]]:
    """Divide the `simulations` section into jobs. A batch says all that decides its scores."""
    jobs = []
    for model, study in product(settings["models"], settings["studies"]):
        varied = study in LENGTH_STUDIES
        compared = settings["hindsight_lengths"] if varied else []
        lengths = sorted({*settings["lengths"], *compared}) if varied else [LENGTH]
        for length, first in product(lengths, range(0, settings["repeats"], _REPEATS_PER_JOB)):
            jobs.append(
                {
                    "model": model,
                    "study": study,
                    "length": length,
                    "seed": settings["seed"],
                    "first": first,
                    "stop": min(first + _REPEATS_PER_JOB, settings["repeats"]),
                    "scope": "hindsight" if length in compared else "paper",
                }
            )
    return jobs
