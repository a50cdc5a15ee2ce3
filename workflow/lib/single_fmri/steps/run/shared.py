"""What the runs of one stimulus share, which is measured before any of them is cleaned."""

from collections.abc import Iterable, Mapping

from single.errors import naming
from single.sharing import SharedSignal
from single_fmri.archive import read_archive, write_archive
from single_fmri.cohort.stimuli import by_stimulus
from single_fmri.files import StrPath
from single_fmri.settings.analysis import CleanSettings, Contrast
from single_fmri.steps.run.clean import plain_residuals
from single_fmri.steps.run.raw import RawRun

_FORMAT, _VERSION = "single-fmri shared signals", 1

# By the name of each run that has a part in a contrast.
SharedSignals = Mapping[str, SharedSignal]


def shared_signals(raws: Iterable[tuple[RawRun, Contrast]], config: CleanSettings) -> SharedSignals:
    runs, residuals = [], {}
    for raw, contrast in raws:
        settings: CleanSettings = {**config, "contrast": contrast}
        if raw.identity.name not in residuals and raw.screen(settings).has_labels:
            runs.append(raw.identity)
            with naming(raw.identity.name):
                residuals[raw.identity.name] = plain_residuals(raw, settings)
    signals: dict[str, SharedSignal] = {}
    for names in by_stimulus(runs):
        signals |= dict.fromkeys(names, SharedSignal.of([residuals[name] for name in names]))
    return signals


def save_signals(path: StrPath, signals: SharedSignals) -> None:
    distinct = {id(signal): signal for signal in signals.values()}
    numbers = {name: list(distinct).index(id(signal)) for name, signal in signals.items()}
    arrays = {
        f"{key}_{number}": array
        for number, signal in enumerate(distinct.values())
        for key, array in vars(signal).items()
    }
    write_archive(path, _FORMAT, _VERSION, {"scans": numbers}, arrays, compress=False)


def read_signals(path: StrPath) -> SharedSignals:
    meta, arrays = read_archive(path, _FORMAT, _VERSION)
    return {
        name: SharedSignal(arrays[f"moments_{number}"], arrays[f"mean_{number}"])
        for name, number in meta["scans"].items()
    }
