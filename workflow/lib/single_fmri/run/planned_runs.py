"""Reading extracted runs back, as a plan for cleaning names them."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from single.errors import InputError
from single_fmri.cohort.runs import Run
from single_fmri.files import StrPath, read_json, read_output_table
from single_fmri.inputs.empty_volumes import empty_volumes
from single_fmri.run.paths import run_file
from single_fmri.settings import PrepareSettings
from single_fmri.settings.analysis import Contrast
from single_fmri.steps.run.raw import RawRun, read_raw_run


def planned_runs(
    output: Path, plans: Iterable[StrPath], config: PrepareSettings
) -> Iterator[tuple[RawRun, Contrast]]:
    """Yield each run, with what was noticed in reading it, and the contrast as it applies there."""
    for plan in map(read_json, plans):
        for fields, noted in zip(plan["runs"], plan["warnings"], strict=True):
            run, contrast = Run(**fields), plan["unit"]["runs"][fields["name"]]
            series = read_output_table(run_file(output, run.subject, run.name, "raw"), series=True)
            said = (
                noted + read_json(run_file(output, run.subject, run.name, "extracted"))["warnings"]
            )
            settings: PrepareSettings = {**config, "contrast": contrast}
            raw = read_raw_run(run, series, settings, said)
            if has_empty_volumes(raw) and (reason := raw.screen(settings).exclusion):
                raise too_empty(f"{run.label}: {run.data}", reason, [run.name])
            yield raw, contrast


def has_empty_volumes(raw: RawRun) -> bool:
    _, most = raw.handling.get("n_scrubbed", (0, 0))
    return bool(empty_volumes(raw.series.to_numpy(dtype=float), most))


def too_empty(where: str, reason: str, runs: Iterable[str]) -> InputError:
    """The check opens no image, so it cannot exclude a run for what only its series show."""
    return InputError(
        f"{where}: {reason}. To go on, add the run to `exclude`, as in "
        f"`exclude: [{', '.join(runs)}]`."
    )
