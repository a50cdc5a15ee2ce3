"""Keys that a study sets, but that can have no effect on it."""

from collections.abc import Iterator

from single_fmri.model import Model
from single_fmri.settings import Config
from single_fmri.settings.choices import value_of
from single_fmri.settings.schema import resolve_config

_ONLY_FOR_FILES_AND_JOBS = (
    *("cohort", "output", "raw", "participants", "select", "limits"),
    *("extraction.labels", "extraction.smoothing_mm", "extraction.overlap"),
    *("extraction.check_space", "tables.encoding", "tables.header", "tables.regions_in"),
    *("tables.variable", "events.format", "grid.jobs", "report", "simulations"),
)


def idle_key_warnings(config: Config, has_events: bool, in_memory: bool = False) -> list[str]:
    """Name each key that differs from its default in vain, with the reason."""
    defaults = resolve_config({"preset": config["preset"]})
    warnings = []
    for reason, keys in _idle_keys(config, has_events, in_memory):
        if changed := [key for key in keys if value_of(config, key) != value_of(defaults, key)]:
            verb = "has" if len(changed) == 1 else "have"
            warnings.append(f"`{'`, `'.join(changed)}` {verb} no effect: {reason}.")
    return warnings


def _idle_keys(
    config: Config, has_events: bool, in_memory: bool
) -> Iterator[tuple[str, tuple[str, ...]]]:
    if in_memory:
        yield "`analyze` opens no file and starts no job", _ONLY_FOR_FILES_AND_JOBS
    if not has_events:
        timing = ("contrast.delay_s", "contrast.merge_gap_s", "cleaning.evoked")
        yield "no run has events", ("events", *timing, "quality.min_condition_volumes")
    if not Model.of(config, has_events).one_network_a_condition:
        yield "the kernel does not pool whole conditions", ("kernel.weights",)
    if config["stimulus"] != "shared":
        yield "there is no `stimulus: shared`", ("cleaning.shared_signal",)
    if not config["test"]["model"]:
        yield "there is no `test.model`", ("test.reference",)
    if config["method"] != "single":
        yield f"`method: {config['method']}` does not fuse", ("grid.lambda2",)
