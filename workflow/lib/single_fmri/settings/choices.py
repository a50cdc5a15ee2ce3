"""The keys that a preset settles from the data. A key is written as in messages: `kernel.type`."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from single_fmri.settings.analysis import Choice

RECOMMENDED = "auto-2"
# The marks in the schemas that open a key under each preset. The first that a key has counts.
_MARKS = {"auto": ["x-auto"], RECOMMENDED: ["x-auto-2", "x-auto"]}
_UNSET = object()


def open_choices(config: dict[str, Any], schema: Mapping[str, Any]) -> list[Choice]:
    """Give each unset key that the preset opens its provisional value, and return `choices`.

    An earlier choice stands as long as its key has that value. Otherwise the user has set the key.
    """
    earlier = {choice["key"]: choice for choice in config.get("choices", [])}
    has_own_kernel = config.get("method", "single") != "single" or config.get("kernel", {}).get("h")
    choices = []
    for key, provisional in _provisional_values(schema, _MARKS.get(config.get("preset", ""), [])):
        if value_of(config, key) is _UNSET:
            value = "gaussian" if key == "kernel.type" and has_own_kernel else provisional
            set_value(config, key, value)
            choices.append(Choice(key=key, value=copy.deepcopy(value), reason=None))
        elif key in earlier and earlier[key]["value"] == value_of(config, key):
            choices.append(earlier[key])
    return choices


def value_of(config: Any, key: str) -> Any:
    section, _, name = key.rpartition(".")
    return (config.get(section, {}) if section else config).get(name, _UNSET)


def set_value(config: Any, key: str, value: Any) -> None:
    section, _, name = key.rpartition(".")
    (config.setdefault(section, {}) if section else config)[name] = copy.deepcopy(value)


def newer_preset_notes(preset: str) -> list[str]:
    note = (
        f"`preset: auto` keeps its numbers, but `preset: {RECOMMENDED}` is the newer choice. It "
        "also removes responses that vary from block to block, and its measures find more hubs in "
        "real experiments."
    )
    return [note] if preset == "auto" else []


def choice_line(choice: Choice) -> str:
    return f"{choice['key']}: {as_text(choice['value'])}. {choice['reason']}"


def as_text(value: Any) -> str:
    """Write a value as a study file would."""
    return yaml.safe_dump([value], default_flow_style=True, width=1000).strip()[1:-1]


def _provisional_values(
    schema: Mapping[str, Any], marks: list[str], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    for name, rule in schema.get("properties", {}).items():
        if own := [mark for mark in marks if mark in rule and "x-fixed" not in rule]:
            yield prefix + name, rule[own[0]]
        yield from _provisional_values(rule, marks, f"{prefix}{name}.")
