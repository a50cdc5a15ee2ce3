"""Whatever has happened to a study, running it again gives what a clean run gives."""

import random
from itertools import product

import pytest

from single_fmri.files import read_json
from single_fmri.settings.schema import config_schema
from tests.workflow.histories import FILES, SETTINGS, History

INTERRUPTIONS = ["until", "participants", "kill", "dry"]
MODES = list(product(["auto", "design"], ["cell", "subject", "batch"]))


def results(output, runs):
    """Return the files that a reader sees. A run that is left out keeps its own, unused."""
    own = (file for file in output.glob("sub-*/[!.]*") if file.parent.name in runs)
    files = [*output.glob("group/**/[!.]*"), *own]
    found = {str(file.relative_to(output)): file.is_dir() or file.read_bytes() for file in files}
    described = read_json(output / "dataset_description.json")
    del described["Config"]["output"], described["Config"]["grid"]["jobs"]
    return found | {"description": described}


def assert_as_clean(history, *flags):
    history.run(*flags)
    clean = history.clean_run(*flags)
    subjects = {folder.name for folder in clean.glob("sub-*")}
    found, expected = results(history.output, subjects), results(clean, subjects)
    assert len(expected) > 30
    differing = [name for name in found | expected if found.get(name) != expected.get(name)]
    if flags:  # They leave out the report, which writes the claims.
        differing = [name for name in differing if not name.endswith("/claims.tsv")]
    assert not differing, history.told
    return clean


def live_through(history, edits, interruptions):
    """Deal the edits, in their order, before and after each interruption."""
    turns = len(interruptions) + 1
    for turn, how in enumerate([*interruptions, None]):
        for what in edits[turn * len(edits) // turns : (turn + 1) * len(edits) // turns]:
            history.edit(what)
        if how:
            history.interrupt(how)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "jobs", "images", "app", "how"),
    [
        ("auto", "batch", False, True, "participants"),
        ("design", "batch", False, False, "until"),
        ("auto", "subject", True, False, "kill"),
        ("design", "cell", False, False, "kill"),
    ],
)
def test_a_short_history(tmp_path, preset, jobs, images, app, how):
    history = History(tmp_path, f"{preset} {jobs}", preset, jobs, images, app)
    history.run(*history.without_report())
    # One kind of edit a round: with many, everything would be stale, and nothing could be missed.
    kept = sorted(SETTINGS.keys() - {"preset", "grid.jobs"})
    for edit in (history.rng.choice(FILES[:3]), history.rng.choice(kept)):
        history.edit(edit)
        history.interrupt(how)
        assert_as_clean(history, *history.without_report())


@pytest.mark.slow
@pytest.mark.parametrize("number", range(len(MODES)), ids=[*map("-".join, MODES)])
def test_a_long_history(tmp_path, number):
    """Together the histories make every edit, and some more at random."""
    history = History(tmp_path, number, *MODES[number], images=0 < number < 4, app=number % 2 == 0)
    every = [*SETTINGS, *FILES]
    dealt = random.Random(0).sample(every, len(every))[number :: len(MODES)]
    edits = history.rng.sample([*dealt, *history.rng.sample(FILES, 3)], len(dealt) + 3)
    history.run(*history.without_report())
    while edits:
        now = [edits.pop() for _ in range(min(history.rng.randint(1, 3), len(edits)))]
        live_through(history, now, history.rng.sample(INTERRUPTIONS, history.rng.randint(0, 2)))
        clean = assert_as_clean(history, *(history.without_report() if edits else ()))
    figures = [
        sorted(file.name for file in each.glob("figures/**/*")) for each in (history.output, clean)
    ]
    assert figures[0] == figures[1], history.told
    assert "Nothing to be done" in history.run(), history.told


def test_each_section_of_the_study_file_is_edited():
    edited = {key.partition(".")[0] for key in SETTINGS}
    # The files behind `cohort` and `rois` are edited. The others name folders, or are no study's.
    others = {"cohort", "rois", "output", "raw", "choices", "simulations"}
    assert edited | others == config_schema()["properties"].keys()
