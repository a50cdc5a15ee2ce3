"""Where the workflow's own files are."""

from pathlib import Path


def bundle_root() -> Path:
    """Return the folder that holds `Snakefile`, `workflow/`, `config/`, `envs/` and `profiles/`."""
    package = Path(__file__).resolve().parent
    installed = package / "_bundle"
    return installed if installed.is_dir() else package.parents[2]
