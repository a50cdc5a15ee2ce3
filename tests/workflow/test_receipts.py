"""The rule for when work is stale, and the removal of leftovers, each without Snakemake."""

import os
import shutil
from dataclasses import replace

import pytest

from single_fmri.files import write_text
from single_fmri.run import checksums
from single_fmri.run.batches import batches, members
from single_fmri.run.leftovers import drop_leftovers
from single_fmri.run.plan import Plan, Planned
from single_fmri.run.receipts import Work, made_with
from single_fmri.run.resources import Size
from single_fmri.settings.schema import resolve_config

LARGE = 2 << 20
SIZE = Size(126, 126, 18, 0, 6, 60)


def work_in(folder):
    files = {"source": str(folder / "in")}, {"a": str(folder / "out"), "b": str(folder / "figures")}
    return Work(str(folder), "step", {}, "software", {"grid": {"lambda1": (0.1,)}}, *files)


@pytest.fixture(params=[100, LARGE], ids=["small", "large"])
def done(tmp_path, request):
    folder = tmp_path / "study"
    write_text(folder / "in", "a" * request.param)

    def step():
        shutil.copy(folder / "in", folder / "out")
        write_text(folder / "figures" / "inner" / "one.svg", "<svg/>")

    assert not work_in(folder).is_fresh()
    work_in(folder).perform(step)
    assert work_in(folder).is_fresh()
    return folder


def test_dates_moving_and_a_users_own_figure_leave_work_fresh(done):
    os.utime(done / "out", (0, 0))
    (done / "in").touch()
    write_text(done / "figures" / "mine.svg", "<svg/>")
    assert work_in(done.rename(done.with_name("moved"))).is_fresh()


@pytest.mark.parametrize("name", ["in", "out", "figures/inner/one.svg", "work/receipts/step.json"])
@pytest.mark.parametrize("fate", ["one byte", "emptied", "deleted"])
def test_any_change_of_a_file_makes_work_stale(done, name, fate):
    content = bytearray((done / name).read_bytes())
    content[len(content) // 7] = 0xFF
    (done / name).unlink()
    if fate != "deleted":
        (done / name).write_bytes(content if fate == "one byte" else b"")
    assert not work_in(done).is_fresh()
    assert made_with(done, "step", {"grid": {"lambda1": [0.1]}}) == (name == "in")


@pytest.mark.parametrize(
    "change", [{"software": "new"}, {"params": {"grid": {"lambda1": [0.2]}}}, {"input": {}}]
)
def test_other_software_settings_or_inputs_make_work_stale(done, change):
    assert not replace(work_in(done), **change).is_fresh()


def test_a_step_that_fails_leaves_no_receipt(done):
    with pytest.raises(ZeroDivisionError):
        work_in(done).perform(lambda: 1 / 0)
    assert not work_in(done).is_fresh()


def test_a_large_file_is_read_whole_only_once(tmp_path, monkeypatch):
    write_text(tmp_path / "large", "a" * LARGE)
    first = checksums.current_checksum(tmp_path, "large")
    checksums._remembered.cache_clear()  # As in the next process.
    monkeypatch.setattr(checksums, "_checksum", None)
    assert checksums.current_checksum(tmp_path, "large") == first


def test_large_images_of_one_size_and_date_are_told_apart_without_being_read(tmp_path):
    for name in "ab":
        with (tmp_path / name).open("wb") as file:
            file.truncate(10**11)
            file.seek(10**11 // 2)
            file.write(name.encode())
        os.utime(tmp_path / name, (1, 1))
    assert checksums.fingerprint(tmp_path / "a") != checksums.fingerprint(tmp_path / "b")


def plan_of(*names):
    runs = {name: Planned(name, name[4:6], SIZE) for name in names}
    return Plan(runs, runs, simulated=False)


def test_batches_hold_each_run_of_the_chosen_subjects_once():
    plan = plan_of(*(f"sub-{k:02d}_run-{run}" for k in range(30) for run in (1, 2)))
    chosen = {f"{k:02d}" for k in [*range(20), 25, 29]}
    dealt = list(batches(plan, "fit_grid", chosen))
    assert dealt == ["0-25", "25-40", "50-52", "58-60"]
    held = [run for batch in dealt for run in members(plan, "fit_grid", batch)]
    assert held == [run for run in plan.units.values() if run.subject in chosen]


def test_only_the_files_of_earlier_settings_go(tmp_path):
    stay = [
        "group/kept/strength.tsv",
        "group/mine.tsv",
        "group/my_copy/flow.tsv",
        "sub-01/notes.txt",
        "sub-01/sub-01_task-a_contrast-kept_networks.npz",
        "sub-01/sub-01_task-a_rois.tsv",
        "sub-02/sub-02_task-a_contrast-kept_networks.npz",  # Only left out.
        "work/sub-01/sub-01_task-a/extracted.json",
    ]
    go = [
        "group/betweenness.tsv",
        "group/course.tsv",
        "group/course_networks.npz",
        "group/gone_too/flow_groups.tsv",
        "group/kept/flow.tsv",
        "movies/sub-01_task-a_contrast-gone_too_networks.gif",
        "sub-01/sub-01_runs-pooled_contrast-kept_networks.npz",
        "sub-01/sub-01_task-a_contrast-gone_too_grid.tsv",
        "sub-01/sub-01_task-a_contrast-gone_too_networks.npz",
        "sub-01/sub-01_task-a_networks.npz",
        "work/course/aligned.npz",
        "work/stamps/clean.json",
        "work/sub-01/sub-01_task-a/prepared.npz",
        "work/sub-01/sub-01_task-a_contrast-gone_too/cells/0.1_0.1.json",
    ]
    for name in stay + go:
        write_text(tmp_path / name, "")
    config = resolve_config({"contrasts": {"kept": {}}})
    drop_leftovers(tmp_path, plan_of("sub-01_task-a_contrast-kept"), config)
    left = sorted(str(file.relative_to(tmp_path)) for file in tmp_path.rglob("*.*"))
    assert left == stay and not list(tmp_path.rglob("*gone*"))
