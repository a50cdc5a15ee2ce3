"""Removing the files of earlier settings, which would pass for results of the present ones.

Files are known by their names, so a user's own stay. So do those of a run that is only left out.
"""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from single_fmri.model import Model
from single_fmri.run import paths
from single_fmri.run.plan import Plan
from single_fmri.settings import Config
from single_fmri.settings.contrasts import in_contrast, named_contrasts, pools_runs
from single_fmri.table_names import (
    claims_table_names,
    course_file_names,
    dynamics_table_names,
    possible_table_names,
    study_table_names,
)

# By these, the releases called 0.1.0 decided what was stale.
_EARLIER_RECORDS = ("stamps", "batches", "group_tables.json", "compiled", "compiled_widths")


def drop_leftovers(output: Path, plan: Plan, config: Config) -> None:
    units = sorted(_units_on_disk(output) - plan.units.keys())
    contrasts = {"", *named_contrasts(config), *map(_contrast_of, units)}
    # Tables go first: once a contrast's units have gone, nothing tells that its folder is ours.
    _remove(_unwanted_tables(output, contrasts, plan, config))
    _remove_empty(output / "group" / name for name in contrasts if name)
    for name in units:
        if not (plan.units and _is_only_left_out(name, config)):
            _drop_fit(output, name)
    _remove(_unwanted_course(output, plan))
    _remove(paths.work_file(output, name) for name in _EARLIER_RECORDS)


def _units_on_disk(output: Path) -> set[str]:
    ending = f"_{paths.RUN_FILES['networks']}"
    fitted = {file.name.removesuffix(ending) for file in output.glob(f"sub-*/sub-*{ending}")}
    return fitted | {folder.name for folder in paths.work_file(output).glob("sub-*/sub-*/")}


def _contrast_of(unit: str) -> str:
    return unit.partition("_contrast-")[2]


def _is_only_left_out(unit: str, config: Config) -> bool:
    contrast = named_contrasts(config).get(_contrast_of(unit))
    return contrast is not None and pools_runs(contrast) == ("_runs-pooled" in unit)


def _unwanted_tables(
    output: Path, contrasts: Iterable[str], plan: Plan, config: Config
) -> Iterator[Path]:
    wanted = {*study_table_names(config), *(course_file_names(config) if plan.course else ())}
    wanted.update(claims_table_names(config))
    if Model.of(config, plan.has_contrast).tests_dynamics:
        wanted.update(dynamics_table_names(config))
    possible = {in_contrast(name, table) for name in contrasts for table in possible_table_names()}
    return (paths.group_file(output, table) for table in possible - wanted)


def _unwanted_course(output: Path, plan: Plan) -> list[Path]:
    folder = paths.work_file(output, "course")
    if not plan.course:
        return [folder, paths.course_networks(output), *_movies(output, "course")]
    jobs = plan.course_jobs
    wanted = {paths.course_draws(output, *job) for job in (*jobs["early"], *jobs["late"])}
    wanted |= {paths.course_shares(output, *job) for job in jobs["people"]}
    return [file for file in folder.glob("*_*-*.npz") if file not in wanted]


def _drop_fit(output: Path, name: str) -> None:
    """A run may have this name too, and keeps what was extracted, and its plan for the course."""
    subject = name.removeprefix("sub-").partition("_")[0]
    results = [paths.run_file(output, subject, name, kind) for kind in paths.FITTED_FILES]
    folder = paths.run_work_file(output, subject, name, "")
    inside = sorted(folder.rglob("*"), reverse=True)
    work = [x for x in inside if x.is_file() and not x.name.startswith(("extract", "course"))]
    _remove([*_movies(output, name), *results, *work])
    _remove_empty([*inside, folder])


def _movies(output: Path, name: str) -> list[Path]:
    return [paths.movie_file(output, name, ending) for ending in ("gif", "mp4")]


def _remove(files: Iterable[Path]) -> None:
    for file in files:
        if file.is_dir() and not file.is_symlink():
            shutil.rmtree(file)
        else:
            file.unlink(missing_ok=True)


def _remove_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
