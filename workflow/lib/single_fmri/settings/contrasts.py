"""A study's contrasts: `contrast` alone, or each of `contrasts` laid over it."""

from collections.abc import Iterator, Mapping
from typing import Any

from single_fmri.settings.analysis import Contrast, ContrastSettings

BY_TRIAL_TYPE = "trial_type"
# The parts of a run's name that `contrast.by` can compare, with their BIDS prefixes.
RUN_ENTITIES = {"task": "task", "session": "ses", "run": "run"}


def named_contrasts(config: ContrastSettings) -> dict[str, Contrast]:
    """Return each contrast by name. A study's only `contrast` has the empty name."""
    named: dict[str, Any] = config["contrasts"] or {"": {}}
    return {name: config["contrast"] | own for name, own in named.items()}


def is_stated(config: ContrastSettings) -> bool:
    """Whether the study says what to compare, and does not leave that to the default."""
    if config["contrasts"]:
        return True
    own = config["contrast"]
    return bool(own["task"] or own["baseline"] or own["modulator"] or own["by"] != BY_TRIAL_TYPE)


def modulator_names(contrast: Contrast) -> list[str]:
    """Return the numbers that a contrast reads, with its modulator first."""
    held = [name for name in contrast["hold_constant"] if name != BY_TRIAL_TYPE]
    return [contrast["modulator"], *held] if contrast["modulator"] else []


def has_modulator(settings: Mapping[str, Any]) -> bool:
    """Whether any contrast follows a number."""
    return any(own.get("modulator") for own in _as_typed(settings))


def in_contrast(contrast_name: str, stem: str) -> str:
    """Return where a contrast's table or figure lies, within `group/` or `figures/`."""
    return f"{contrast_name}/{stem}" if contrast_name else stem


def pools_runs(contrast: Mapping[str, Any]) -> bool:
    """Whether a subject's runs are fitted as one. The section need not have its defaults yet."""
    stated = contrast.get("pool_runs")
    return contrast.get("by", BY_TRIAL_TYPE) != BY_TRIAL_TYPE if stated is None else stated


def needs_whole_conditions(settings: Mapping[str, Any]) -> bool:
    """Whether only one network for each condition can serve, as for pooled runs or a modulator."""
    return has_modulator(settings) or any(map(pools_runs, _as_typed(settings)))


def _as_typed(settings: Mapping[str, Any]) -> list[dict[str, Any]]:
    named = settings.get("contrasts") or {"": {}}
    return [settings.get("contrast", {}) | own for own in named.values()]


def contrast_conflicts(config: Any) -> Iterator[str]:
    """Yield what the contrasts say against themselves, or against the other settings."""
    contrasts = named_contrasts(config)
    if len({name.casefold() for name in contrasts}) < len(contrasts):
        yield "two `contrasts` differ only in letter case, and their folders could be one."
    for name, contrast in contrasts.items():
        key, by = f"`contrasts.{name}`" if name else "`contrast`", contrast["by"]
        if both := set(contrast["task"] or ()) & set(contrast["baseline"] or ()):
            yield f"{key} lists {', '.join(sorted(both))} as both task and baseline."
        used = {*(contrast["task"] or ()), *(contrast["baseline"] or ())}
        if ignored := used & set(contrast["ignore"]):
            yield f"{key} both uses and ignores {', '.join(sorted(ignored))}."
        if contrast["modulator"] or contrast["hold_constant"]:
            yield from _modulator_conflicts(key, contrast)
        elif by in RUN_ENTITIES and not (contrast["task"] and contrast["baseline"]):
            yield f"{key} compares by {by}, so it needs both `task` and `baseline`."
        if by in RUN_ENTITIES and not pools_runs(contrast):
            yield f"{key} compares by {by}, which needs `pool_runs`."
        if by == "session" and config["test"]["sessions"]:
            yield f"{key} compares sessions already, so `test.sessions` has none left to compare."
    if config["contrasts"] and config["course"]["only"]:
        yield "`course.only` tests no contrast. Remove it, or `contrasts`."
    elif has_modulator(config) and config["course"]["only"]:
        yield "`course.only` tests no contrast. Remove it, or `contrast.modulator`."
    kernel, is_whole = config["kernel"], needs_whole_conditions(config)
    if is_whole:
        pooled = kernel["type"] == "condition" and kernel["h"] is None
        if not pooled or config["criterion"] not in ("aic", "expected-f"):
            why = "pooled runs have no common clock, so each condition gets one network"
            if has_modulator(config):
                why = "a modulator gets one network for a higher value, and one for a lower"
            yield f"{why}. Remove `kernel.type`, `kernel.h`, `method` and `criterion`."
    if config["states"]["count"] and (config["contrasts"] or is_whole):
        yield (
            "`states` follow single runs in time: seek them without `contrasts` or pooled runs, "
            "and without a modulator."
        )


def _modulator_conflicts(key: str, contrast: Contrast) -> Iterator[str]:
    if not (name := contrast["modulator"]):
        yield f"{key} has `hold_constant`, which needs a `modulator`."
    elif contrast["baseline"]:
        yield (
            f"{key} compares a higher `{name}` with a lower one, so it has no `baseline`. Name all "
            "the trial types that count under `task`."
        )
    elif contrast["by"] in RUN_ENTITIES:
        yield f"{key} follows `{name}` within each run, so it cannot compare by {contrast['by']}."
    elif name in contrast["hold_constant"]:
        yield f"{key} both follows `{name}` and holds it constant."
