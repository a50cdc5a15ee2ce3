"""Reading a study file that a person has typed, and making its paths absolute."""

import copy
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from single.errors import InputError
from single_fmri.bundle import bundle_root
from single_fmri.files import StrPath
from single_fmri.settings import Config
from single_fmri.settings.schema import config_schema, resolve_config
from single_fmri.tables.text_files import decode, read_bytes

_MAX_BYTES = 2**22


def read_settings(path: StrPath) -> dict[str, Any]:
    """Return a study file's keys as they are typed, refusing what YAML would silently change."""
    content = read_bytes(path)
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path}: too large to be a study file.")
    text = decode(content, path)
    for number, line in enumerate(text.split("\n"), 1):
        if re.match(r" *[\t\u00a0]\s*[^\s#]", line):
            raise InputError(
                f"{path}: line {number} is indented with a tab or a no-break space. Use spaces."
            )
    try:
        root = yaml.compose(text, yaml.SafeLoader)
        _check_node(root, path, budget=[100_000])
        settings = yaml.safe_load(text)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{path}: {_describe(error, text)}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML ({error}).") from None
    if not isinstance(settings, dict):
        raise InputError(
            f"{path}: expected lines like `cohort: data/study`, with a space after the colon."
        )
    return _without_blanks(settings, config_schema())


def _describe(error: yaml.MarkedYAMLError, text: str) -> str:
    mark, problem = error.problem_mark, error.problem or ""
    advice = ""
    if "escape" in problem or "hexadecimal" in problem:
        advice = " In a path, write / for \\."
    elif "'\\t'" in problem:
        advice = " Use spaces, not tabs."
    elif "\u00a0" in text:
        advice = " The file has no-break spaces, as pasted text does: type them again."
    return f"line {mark.line + 1 if mark else 1} is not valid YAML: {problem}.{advice}"


def _check_node(node: yaml.Node | None, path: StrPath, budget: list[int]) -> None:
    budget[0] -= 1  # Aliases can make a short file stand for a vast one.
    if budget[0] < 0:
        raise InputError(f"{path}: too many values for a study file.")
    if isinstance(node, yaml.MappingNode):
        lines: dict[str, int] = {}
        for key, value in node.value:
            name, line = str(key.value), key.start_mark.line + 1
            if name in lines:
                raise InputError(
                    f"{path}: `{name}` is set on line {lines[name]} and again on line {line}."
                )
            lines[name] = line
            _check_node(value, path, budget)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _check_node(item, path, budget)
    elif (
        node is not None
        and node.tag.endswith(":int")
        and not re.fullmatch(r"[-+]?(0|[1-9][0-9]*)", node.value)
    ):
        raise InputError(
            f"{path}: line {node.start_mark.line + 1}: YAML would read {node.value} as the number "
            f'{yaml.safe_load(node.value)}. If it is a label, put it in quotes: "{node.value}".'
        )


def _without_blanks(settings: dict[Any, Any], schema: Mapping[str, Any]) -> dict[Any, Any]:
    """Drop a section or list whose lines have all been commented out."""
    kept = {}
    for key, value in settings.items():
        rule = schema.get("properties", {}).get(key, {})
        if value is not None or rule.get("type") not in ("object", "array"):
            kept[key] = _without_blanks(value, rule) if isinstance(value, dict) else value
    return kept


def anchor_paths(config: Mapping[str, Any], study_file: StrPath | None) -> Any:
    """Return a resolved config with every path absolute.

    All relative paths share one base: the study file's folder if `cohort` exists from there,
    and else the working directory.
    """
    anchored_config = copy.deepcopy(dict(config))
    _anchor(anchored_config, config_schema(), _base(config.get("cohort"), study_file))
    return anchored_config


def anchored(path: str, base: Path) -> Path:
    """Join `path` to `base`. Links stay links: DataLad's lead to files with other names."""
    if "\0" in path or max(map(len, os.fsencode(path).split(b"/"))) > 255:
        raise InputError(f"{path[:60]!r} cannot be the name of a file.")
    joined = base / os.path.expanduser(path)  # noqa: PTH111 (pathlib's raises on an unknown user)
    if ".." not in joined.parts:
        return joined
    last = len(joined.parts) - joined.parts[::-1].index("..")
    return Path(*joined.parts[:last]).resolve().joinpath(*joined.parts[last:])


def _base(cohort: str | None, study_file: StrPath | None) -> Path:
    here = Path.cwd()
    if study_file is None:
        return here
    beside = Path(study_file).absolute().parent
    if cohort is None:
        return beside
    first, second = anchored(cohort, beside), anchored(cohort, here)
    if not first.exists():
        if not second.exists():
            places = f"{first} or {second}" if first != second else str(first)
            raise InputError(f"{study_file}: `cohort` is {cohort}, but there is no {places}.")
        return here
    if second.exists() and not first.samefile(second):
        raise InputError(
            f"{study_file}: `cohort: {cohort}` could be {first} or {second}. "
            "Give the full path, or run from the study file's folder."
        )
    return beside


def _anchor(section: dict[str, Any], schema: Mapping[str, Any], base: Path) -> None:
    for key, rule in schema.get("properties", {}).items():
        value = section.get(key)
        if isinstance(value, dict):
            _anchor(value, rule, base)
        elif rule.get("format") == "path" and isinstance(value, str):
            if not value.strip():
                raise InputError(f"`{key}` is empty, where a path is needed.")
            if value not in rule.get("x-built-in", ()):
                section[key] = str(anchored(value, base))


def study_config(files: Sequence[Path], overrides: Mapping[str, Any]) -> tuple[Config, bool]:
    """Return the resolved config, and whether it is the demo's.

    The demo's file is read only when nothing names a study, so it can leak into none.
    """
    demo_file = bundle_root() / "config" / "config.yaml"
    files = [file for file in files if file.resolve() != demo_file]
    named = bool(files) or "cohort" in overrides
    settings: dict[str, Any] = {}
    for file in files if named else [demo_file]:
        settings = _merged(settings, read_settings(file))
    # A path that is typed on the command line starts from the working directory.
    settings = _merged(settings, anchor_paths(overrides, None))
    source = " and ".join(map(str, [*files, *(["--config"] if overrides else [])]))
    config = resolve_config(settings, source or str(demo_file))
    if "output" not in config:
        raise InputError(f"{source}: no `output`. Name a folder for the results.")
    config = anchor_paths(config, files[0] if files else None)
    config["output"] = str(Path(config["output"]).resolve())
    is_demo = not named and "cohort" not in config
    if is_demo:
        config["cohort"] = str(Path(config["output"], "sourcedata"))
    return config, is_demo


def _merged(settings: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(settings)
    for key, value in later.items():
        both = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merged(merged[key], value) if both else value
    return merged
