import numpy as np
import pandas as pd
import pytest

from single_fmri.files import write_table
from single_fmri.networks import load
from single_fmri.report import write_movie, write_report
from single_fmri.simulation.cohorts import Scenario, draw_cohort
from tests.single_fmri import films
from tests.single_fmri.passing_hub import passing_hub
from tests.single_fmri.report.browsing import browser, visit  # noqa: F401
from tests.single_fmri.report.studies import CENTRES, NAMES, region_table, write_study
from tests.single_fmri.switching import GROUPS, switching_cohort
from tests.workflow.studies import Study


@pytest.fixture(scope="session")
def cohort():
    return draw_cohort(Scenario(hubs=True, spikes=2, subjects=7, volumes=90), seed=3)


@pytest.fixture(scope="session")
def study(tmp_path_factory, cohort):
    """Six subjects with images' coordinates and awkward names; the first has two runs."""
    identities = [("01", "1"), ("01", "2"), *((f"0{n}", "") for n in range(2, 7))]
    runs = [
        (*identity, series.iloc[:, : len(NAMES)], cohort.events, confounds)
        for identity, series, confounds in zip(
            identities, cohort.series, cohort.confounds, strict=True
        )
    ]
    folder = write_study(
        tmp_path_factory.mktemp("a study's results"),
        runs,
        region_table(NAMES, np.array(CENTRES)),
        {"test": {"groups": "arm"}, "grid": {"lambda1": [0.1, 0.2], "lambda2": [0.02, 0.1]}},
        groups={f"0{n}": ["<b>drug</b>", "_placebo"][n % 2] for n in range(1, 7)},
        excluded=[{"subject": "09", "name": "sub-09", "reason": "moved <i>too</i> much"}],
    )
    write_report(folder)
    return folder


@pytest.fixture(scope="session")
def atlas_study(tmp_path_factory, cohort):
    """36 regions in three systems, pooled by condition. On task, r1 to r4 follow r30.

    The last region has neither a place nor a system.
    """
    rng, p = np.random.default_rng(5), 36
    events = pd.DataFrame({"onset": np.arange(20, 320, 60), "duration": 30, "trial_type": "heat"})
    on_task = (2.0 * np.arange(160) - 25) % 60 < 30
    runs = []
    for subject in range(1, 11):
        series = rng.normal(size=(160, p))
        series[:, :4] += on_task[:, None] * series[:, [29]]
        runs.append((f"{subject:02}", "", pd.DataFrame(series), events, None))
    regions = region_table([f"r{k}" for k in range(1, p + 1)], rng.normal(0, 25, (p, 3)))
    regions["network"] = ["<i>visual</i>", "default", "Somatomotor_hand"] * (p // 3)
    regions.loc[p - 1, ["x", "y", "z", "network"]] = np.nan
    families = ["strength", "edges", "flow", "participation", "rewiring", "systems", "correlations"]
    families += ["integration", "links", "correlation_systems"]
    settings = {
        "contrast": {"task": "heat"},
        "kernel": {"type": "condition"},
        "grid": {"lambda1": 0.15, "lambda2": 0.02},
        "test": {"families": families, "correction": "permutation", "groups": "arm"},
    }
    groups = {f"{n:02}": "ab"[n % 2] for n in range(1, 11)}
    folder = write_study(tmp_path_factory.mktemp("atlas"), runs, regions, settings, groups=groups)
    write_report(folder)
    return folder


@pytest.fixture(scope="session")
def resting(tmp_path_factory, cohort):
    """ROI tables alone: no events, motion or coordinates, and one grid cell."""
    runs = [(f"0{n + 1}", "", cohort.series[n].iloc[:, :5], None, None) for n in range(3)]
    folder = write_study(
        tmp_path_factory.mktemp("resting"),
        runs,
        region_table(["a", "$x_$", "=1+1", "d", "e"]),
        {"kernel": {"h": 50}, "grid": {"lambda1": 0.1, "lambda2": 0.05}},
        simulated=False,
    )
    write_report(folder)
    return folder


@pytest.fixture(scope="session")
def followed_study(tmp_path_factory):
    """Two groups at rest that switch between two states. It has no report yet."""
    series, motion, _ = switching_cohort()
    runs = [(subject, "", series[subject], None, motion[subject]) for subject in series]
    settings = {
        "cleaning": {"confounds": "none"},
        "kernel": {"h": 100, "step": 3},
        "grid": {"lambda1": 0.25, "lambda2": 0},
        "states": {"count": 2},
        "test": {"groups": "arm", "model": "mean_fd", "correction": "fdr"},
    }
    regions = region_table([*NAMES, "last"])
    return write_study(tmp_path_factory.mktemp("followed"), runs, regions, settings, groups=GROUPS)


@pytest.fixture(scope="session")
def task_study(tmp_path_factory):
    """A contrast and a course that both find the first region, which has a long name."""
    series, events = passing_hub(subjects=14)
    runs = [
        (name, "", x.iloc[:, :7], events[name].assign(trial_type="two-back"), None)
        for name, x in series.items()
    ]
    families = ["connectivity", "strength", "correlations"]
    settings = {
        "kernel": {"type": "condition"},
        "course": {"align": "two-back"},
        "cleaning": {"confounds": "none", "evoked_sizes": "varying"},
        "grid": {"lambda1": 0.1, "lambda2": 0},
        "test": {"permutations": 200, "correction": "permutation", "families": families},
    }
    regions = region_table(NAMES[::-1], np.array(CENTRES))
    write_report(folder := write_study(tmp_path_factory.mktemp("task"), runs, regions, settings))
    write_movie(load(folder / "group/course_networks.npz"), folder / "movies/course_networks.gif")
    return folder


@pytest.fixture(scope="session")
def film_study(tmp_path_factory):
    """A film with two types of scene, and two groups, through the workflow."""
    root, events = tmp_path_factory.mktemp("film"), films.scenes(1)
    events["trial_type"] = np.resize(["mental", "mental", "pain"], len(events))
    series = films.film(hub_in=events.query("trial_type == 'mental'"))
    for subject, table in series.items():
        write_table(root / f"cohort/sub-{subject}_task-x_timeseries.tsv", table)
    write_table(root / "cohort/task-x_events.tsv", events)
    people = pd.DataFrame({"participant_id": list(series), "arm": ["drug", "placebo"] * 6})
    write_table(root / "cohort/participants.tsv", people)
    settings = {"cohort": "cohort", "output": "out", "preset": "auto-2", "tr": films.TR}
    settings |= {"stimulus": "shared", "course": {"align": "scan"}, "grid": {"jobs": "batch"}}
    settings |= {"contrast": {"task": ["mental"]}, "test": {"permutations": 200, "groups": "arm"}}
    (study := Study(root, settings)).run()
    return study
