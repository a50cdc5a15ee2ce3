"""Zeroed volumes in images, which the check does not open."""

import numpy as np
import pytest

from single_fmri.files import read_output_table
from tests.single_fmri.cohorts import EVENTS, MNI, SPHERES, noise, run_file, save_image, write
from tests.workflow.studies import GROUP_ONLY, Study


def zeroed(folder, lost):
    for seed, own in enumerate(lost):
        data = noise(seed, 60)
        data[..., own] = 0
        save_image(run_file(folder / "cohort", seed + 1, f"{MNI}_bold.nii.gz"), data, dtype="f4")
    write(folder / "cohort" / "task-x_events.tsv", EVENTS)
    settings = {"cohort": "cohort", "output": "out", "rois": str(write(folder / "r.tsv", SPHERES))}
    return Study(folder, settings | {"preset": "auto-2", "grid": {"jobs": "batch"}})


def test_a_job_censors_them_or_says_how_to_go_on(tmp_path):
    study = zeroed(tmp_path, [[0, 9, 10, 44], [], np.arange(5, 50)])
    printed = " ".join(study.run(*GROUP_ONLY, status=1).split())
    assert "45 of its volumes hold no data" in printed and "`exclude: [sub-3_task-x]`" in printed
    study.run(*GROUP_ONLY, exclude=["sub-3_task-x"])
    quality, warnings = (
        read_output_table(study.output / "group" / f"{name}.tsv")
        for name in ("quality", "warnings")
    )
    ignored = (study.output / ".bidsignore").read_text().split()
    kept = {x.name for x in study.output.iterdir() if f"/{x.name}" not in ignored}
    assert {name for name in kept if not name.startswith((".", "sub-"))} <= {
        "dataset_description.json"
    }
    assert all(any(map(x.match, ignored)) for x in study.output.glob("sub-*/*"))
    assert quality["n_censored"].dropna().tolist() == [4, 0]
    assert "sub-1_task-x: in some volumes every region is zero" in " ".join(warnings["message"])


@pytest.mark.slow
def test_a_job_refuses_a_run_that_has_lost_a_condition(tmp_path):
    study = zeroed(tmp_path, [[], np.r_[8:18, 28:38, 48:54]])
    printed = " ".join(study.run(*GROUP_ONLY, status=1).split())
    assert "since some volumes hold no data, 4 task" in printed
