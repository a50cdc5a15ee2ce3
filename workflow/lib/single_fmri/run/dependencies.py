"""Which code a step depends on, read from its source without running it.

Snakemake does not follow a script's imports.
"""

import ast
import hashlib
import re
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import single
import single_fmri
from single_fmri.bundle import bundle_root
from single_fmri.run.provenance import package_versions

_PACKAGES = {each.__name__: Path(each.__path__[0]) for each in (single, single_fmri)}
_SCRIPTS = bundle_root() / "workflow" / "scripts"
_DISTRIBUTIONS = {"PIL": "pillow", "sklearn": "scikit-learn", "yaml": "pyyaml"}
_LOADED_BY_NAME = re.compile(r"""import_module\(\s*["']([\w.]+)["']""")
_VERSION_LINE = re.compile(rb"^__version__ = .*$", re.MULTILINE)


@cache
def step_software(step: str) -> str:
    return software_digest(_SCRIPTS / f"{step}.py")


def software_digest(source: Path) -> str:
    """Return a digest of `source`, all of ours that it imports, and other packages' versions."""
    files, others = _closure(source)
    used = {_DISTRIBUTIONS.get(name, name) for name in others}
    versions = [f"{name} {number}" for name, number in package_versions().items() if name in used]
    parts = [*sorted(map(_digest, files)), *map(str.encode, versions)]
    return hashlib.sha256(b"".join(parts)).hexdigest()


@cache
def _digest(file: Path) -> bytes:
    """Leave out what reaches no step's files: our version number, and the library's warnings."""
    source = _VERSION_LINE.sub(b"", file.read_bytes())
    if b"warnings.warn(" in source:
        source = ast.dump(_WithoutWarnings().visit(ast.parse(source))).encode()
    return hashlib.sha256(source).digest()


class _WithoutWarnings(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.Expr | None:
        return None if ast.unparse(node).startswith("warnings.warn(") else node


def _closure(source: Path) -> tuple[set[Path], set[str]]:
    """Return our files that `source` needs, and the top-level names of the packages they import."""
    files, waiting = set(), {source}
    while waiting:
        files |= waiting
        waiting = set().union(*map(_needed_by, waiting)) - files
    sources = [file for file in files if file.suffix == ".py"]
    return files, {name.partition(".")[0] for file in sources for name in _imports(file)}


@cache
def _needed_by(file: Path) -> set[Path]:
    if file.suffix != ".py":
        return set()
    paths = [name.split(".") for name in _imports(file)]
    packages = {".".join(parts[: k + 1]) for parts in paths for k in range(len(parts))}
    assets = (file.parent / "assets").rglob("*") if file.name == "__init__.py" else ()
    return {*filter(None, map(_module_file, packages)), *filter(Path.is_file, assets)}


@cache
def _module_file(name: str) -> Path | None:
    top, *rest = name.split(".")
    path = _PACKAGES.get(top, _SCRIPTS / top).joinpath(*rest)
    for file in (path / "__init__.py", path.with_suffix(".py")):
        # Some file systems ignore case, and would take a class for a module.
        if file.is_file() and name.islower():
            return file
    return None


@cache
def _imports(file: Path) -> frozenset[str]:
    text = file.read_text(encoding="utf-8")
    names = {*_imported_in(ast.parse(text, str(file)), file), *_LOADED_BY_NAME.findall(text)}
    lazy = (home for name, home in single._HOMES.items() if f"single.{name}" in names)
    return frozenset([*names, *lazy])


def _imported_in(node: ast.AST, file: Path) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), _package_of(file))
        yield from (f"{module}.{alias.name}" for alias in node.names)
    elif not isinstance(node, ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from _imported_in(child, file)


def _package_of(file: Path) -> str:
    for name, root in _PACKAGES.items():
        if file.is_relative_to(root):
            return ".".join([name, *file.parent.relative_to(root).parts])
    return ""
