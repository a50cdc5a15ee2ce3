"""Two real modulators through the workflow: `python -m benchmarks.real_modulators [FOLDER]`.

They are the engagement in Song's sitcom, and the temperature in ../shared/data/heat. The studies
and their results are written to the folder, which is results/modulators unless another is named.
"""

import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from benchmarks import example, public_cohorts, real_data


def sitcom_study(folder: Path) -> dict[str, Any]:
    film, cohort = public_cohorts.sitcom(), folder / "cohort"
    cohort.mkdir(parents=True, exist_ok=True)
    for number, series in enumerate(film.series, 1):
        table = pd.DataFrame(series).rename(columns=lambda k: f"r{k + 1:03d}")
        table.to_csv(cohort / f"sub-{number:02d}_task-sitcom_timeseries.tsv", sep="\t", index=False)
    rating = pd.DataFrame({"engagement": public_cohorts.mean_engagement()})
    rating.to_csv(folder / "engagement.tsv", sep="\t", index_label="time")
    inputs = {"cohort": "cohort", "tr": film.tr, "ratings": "engagement.tsv"}
    return inputs | {"contrast": {"modulator": "engagement"}}


def heat_study() -> dict[str, Any]:
    contrast = {"task": ["heat"], "modulator": "temperature"}
    return example.CONFIG | {"cohort": str(example.HEAT), "tr": example.TR, "contrast": contrast}


def run(folder: Path, study: dict[str, Any]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    fixed = {"preset": "auto-2", "output": "results", "grid": {"jobs": "batch"}}
    (path := folder / "study.yaml").write_text(yaml.safe_dump(study | fixed))
    for command in (["check", path], ["run", path, "--cores", "2"]):
        subprocess.run([sys.executable, "-m", "single", *map(str, command)], check=True)


if __name__ == "__main__":
    root = Path(sys.argv[1] if sys.argv[1:] else "results/modulators").absolute()
    if not public_cohorts.is_absent("the sitcom", public_cohorts.SONG):
        run(root / "sitcom", sitcom_study(root / "sitcom"))
    if not real_data.is_absent("heat"):
        run(root / "heat", heat_study())
