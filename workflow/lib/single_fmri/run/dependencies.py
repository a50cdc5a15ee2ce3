"""Which settings and which code a step depends on, read from its source without running it.

Snakemake sees neither, so each step has a settings file that changes when they do.
"""

import ast
import hashlib
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from single_fmri.bundle import script_path
from single_fmri.run.provenance import package_versions

_PACKAGE = Path(__file__).resolve().parents[1]
_DISTRIBUTIONS = {"PIL": "pillow", "sklearn": "scikit-learn", "yaml": "pyyaml"}


def step_settings(step: str, config: Mapping[str, Any]) -> dict[str, Any]:
    """Return all that decides a step's result, apart from its input files."""
    script = script_path(step)
    modules = [file for file in _closure(script)[0] if file.suffix == ".py"]
    keys = {key for file in modules for key in _config_keys(file)}
    return {"config": {key: config[key] for key in sorted(keys)}, **code_identity(script)}


def code_identity(source: Path) -> dict[str, Any]:
    """Return a digest of `source` and all of ours that it imports, and other packages' versions."""
    files, others = _closure(source)
    digest = hashlib.sha256()
    for content in sorted(file.read_bytes() for file in files):
        digest.update(hashlib.sha256(content).digest())
    used = {_DISTRIBUTIONS.get(name, name) for name in others}
    versions = {name: number for name, number in package_versions().items() if name in used}
    return {"code": digest.hexdigest(), "versions": versions}


@cache
def _closure(source: Path) -> tuple[set[Path], set[str]]:
    """Return our files that `source` needs, and the top-level names of the packages they import."""
    files, others, waiting = set(), set(), [source]
    while waiting:
        file = waiting.pop()
        if file in files:
            continue
        files.add(file)
        if file.name == "__init__.py":
            if file.parent.name == "single":  # Its lazy names would pull in everything.
                continue
            files.update(path for path in (file.parent / "assets").rglob("*") if path.is_file())
        for name in _imports(file):
            parts = name.split(".")
            others.add(parts[0])
            packages = (".".join(parts[: k + 1]) for k in range(len(parts)))
            waiting.extend(filter(None, map(_module_file, packages)))
    return files, others


@cache
def _module_file(name: str) -> Path | None:
    top, *rest = name.split(".")
    if top not in ("single", "single_fmri") or not all(part.isidentifier() for part in rest):
        return None
    path = Path(__import__(top).__path__[0]).joinpath(*rest)
    return next((f for f in (path / "__init__.py", path.with_suffix(".py")) if f.is_file()), None)


@cache
def _tree(file: Path) -> ast.Module:
    return ast.parse(file.read_bytes(), str(file))


@cache
def _imports(file: Path) -> frozenset[str]:
    return frozenset(name for node in ast.walk(_tree(file)) for name in _imported_by(node))


def _imported_by(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.module:
        yield node.module
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Constant) and str(node.value).startswith("single."):
        yield str(node.value)  # A module that is loaded by name.


def _config_keys(file: Path) -> tuple[str, ...]:
    for node in _tree(file).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "CONFIG_KEYS":
            return tuple(ast.literal_eval(node.value))
    return ()
