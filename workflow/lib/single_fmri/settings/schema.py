"""Checking a study's settings against the schemas and filling in the defaults."""

import copy
import difflib
import math
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import jsonschema
import yaml

from single.errors import InputError
from single.measures import MEASURES, over_time
from single_fmri.bundle import bundle_root
from single_fmri.model import method_conflicts
from single_fmri.settings import Config
from single_fmri.settings.choices import open_choices
from single_fmri.settings.contrasts import contrast_conflicts, needs_whole_conditions
from single_fmri.settings.course import course_conflicts, follows_scan

# Each holds the top-level keys of one stage.
_SCHEMA_FILES = ("inputs", "analysis", "course", "report", "simulations")
_MOST_CONTRASTS = 200


@cache
def config_schema() -> dict[str, Any]:
    """Return the JSON schema of a whole study. `x-NAME` is a default under that preset."""
    properties: dict[str, Any] = {}
    for name in _SCHEMA_FILES:
        path = bundle_root() / "workflow" / "schemas" / f"{name}.schema.yaml"
        properties |= yaml.safe_load(path.read_text(encoding="utf-8"))["properties"]
    families = [name for name in MEASURES if name != "betweenness"]
    properties["test"]["properties"]["families"]["items"] = {"enum": families}
    properties["course"]["properties"]["measures"]["items"] = {"enum": over_time()}
    return {"type": "object", "additionalProperties": False, "properties": properties}


def resolve_config(settings: Mapping[str, Any] | None = None, source: str = "config") -> Config:
    """Return `settings` with every default filled in, or raise with all that is wrong in them.

    Resolving a resolved config changes nothing. `source` names the settings in errors.
    """
    if not isinstance(settings, Mapping | None):
        raise InputError(f"{source}: expected keys and values, got {settings!r}.")
    named = (settings or {}).get("contrasts")
    if isinstance(named, Mapping) and len(named) > _MOST_CONTRASTS:
        raise InputError(
            f"{source}: {len(named):,} `contrasts`, and the limit is {_MOST_CONTRASTS}. "
            "Each is a whole analysis: divide them among several studies."
        )
    schema = config_schema()
    config = _plain(settings or {}, schema)
    errors = jsonschema.Draft202012Validator(schema).iter_errors(config)
    problems = sorted(problem for error in errors for problem in _describe(error))
    if not problems:
        config["choices"] = open_choices(config, schema)
        if needs_whole_conditions(config):
            config["kernel"] = {"type": "condition", "balance": "information"} | config.get(
                "kernel", {}
            )
        _fill_defaults(config, schema, config.get("preset", ""))
        if follows_scan(config["course"]) and not config["stimulus"]:
            config["stimulus"] = schema["properties"]["stimulus"]["x-by-scan"].get(config["preset"])
        problems = list(_contradictions(config))
    if problems:
        raise InputError("\n".join(f"{source}: {problem}" for problem in problems))
    return config


def _types(schema: Mapping[str, Any]) -> list[str]:
    declared = schema.get("type", [])
    return [declared] if isinstance(declared, str) else declared


def _plain(value: Any, schema: Mapping[str, Any]) -> Any:
    """Copy `value` as JSON types. YAML loads `1e-3` as text, so numbers are read here."""
    types = _types(schema)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if hasattr(value, "__fspath__"):
        return str(value)
    if isinstance(value, Mapping):
        known = schema.get("properties", {})
        other = schema.get("additionalProperties") or {}
        other = other if "properties" in other else {}
        return {str(key): _plain(item, known.get(key, other)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, schema.get("items", {})) for item in value]
    if types in (["array"], ["array", "null"]) and value is not None:
        return [_plain(value, schema.get("items", {}))]
    if "number" in types and type(value) in (str, int, float):
        try:
            number = float(value)
        except (ValueError, OverflowError):
            return value
        # As text, NaN and infinity fail the type check; as floats they would pass every bound.
        return number if math.isfinite(number) else str(value)
    if "integer" in types and "string" not in types and isinstance(value, str | float):
        try:
            return int(float(value)) if float(value).is_integer() else value
        except ValueError:
            return value
    return value


def _describe(error: Any) -> Iterator[str]:
    key = ".".join(part for part in error.absolute_path if isinstance(part, str))
    if error.validator == "additionalProperties":
        allowed = list(error.schema["properties"])
        for unknown in set(error.instance) - set(allowed):
            close = difflib.get_close_matches(unknown.lower(), allowed, n=1)
            advice = f"Did you mean `{close[0]}`?" if close else f"Known: {', '.join(allowed)}."
            yield f"unknown key `{key + '.' if key else ''}{unknown}`. {advice}"
    elif "propertyNames" in error.schema_path:
        yield f"`{key}`: the name `{error.instance}` must be 1 to 40 letters, digits, - and _."
    elif error.validator == "type" and "x-expected" in error.schema:
        yield f"`{key}` is {error.instance!r}, but it takes {error.schema['x-expected']}."
    elif error.validator == "type" and "string" in _types(error.schema):
        scalar = isinstance(error.instance, int | float)
        advice = " Put it in quotes: YAML changes 010, 1.10 and `on`." if scalar else ""
        yield f"`{key}` must be text, got {error.instance!r}.{advice}"
    else:
        yield f"`{key}`: {error.message}."


def _fill_defaults(config: dict[str, Any], schema: Mapping[str, Any], preset: str) -> None:
    for key, rule in schema.get("properties", {}).items():
        if key not in config:
            if "default" in rule:
                config[key] = _plain(copy.deepcopy(rule.get(f"x-{preset}", rule["default"])), rule)
            elif _types(rule) == ["object"]:
                config[key] = {}
        if isinstance(config.get(key), dict):
            _fill_defaults(config[key], rule, preset)


def _contradictions(config: Config) -> Iterator[str]:
    yield from contrast_conflicts(config)
    yield from method_conflicts(config)
    yield from course_conflicts(config["course"])
