"""What the settings alone say of a study: its grid, its kernel and its tables. Imports little."""

from collections.abc import Iterator, Mapping
from itertools import product

from single_fmri.settings import Config
from single_fmri.settings.analysis import (
    DynamicsSettings,
    GridSettings,
    GroupSettings,
    GroupTest,
    WidthSettings,
)
from single_fmri.settings.contrasts import in_contrast, named_contrasts

SYSTEM_FAMILIES = ("participation", "systems")


def grid_cells(config: GridSettings) -> list[tuple[float, float]]:
    """Return every (lambda1, lambda2) to fit, in ascending order. Only SINGLE has a lambda2."""
    lambda2s = config["grid"]["lambda2"] if config["method"] == "single" else [0.0]
    return sorted(product(config["grid"]["lambda1"], lambda2s))


def kernel_type(config: WidthSettings) -> str:
    """Return the kernel that the method uses. DCR's weighs the volumes of a segment alike."""
    own = {"sliding-window": "uniform", "dcr": "segment"}
    return own.get(config["method"], config["kernel"]["type"])


def pools_conditions(config: WidthSettings) -> bool:
    """Whether each condition of a run has one network, which is the condition kernel's default."""
    return kernel_type(config) == "condition" and config["kernel"]["h"] is None


def method_conflicts(config: WidthSettings) -> Iterator[str]:
    """Yield the kernel settings that the method would have to ignore."""
    method, kernel = config["method"], config["kernel"]
    usable = ("gaussian", "uniform") if method == "sliding-window" else ("gaussian",)
    if method != "single" and kernel["type"] not in usable:
        yield f"`method: {method}` cannot use `kernel.type: {kernel['type']}`. Remove one of them."
    if method == "dcr" and kernel["h"] is not None:
        yield "`method: dcr` has no kernel width. Remove `kernel.h`."


def tested_families(config: GroupSettings) -> list[str]:
    return ["betweenness", *config["test"]["families"]]


def system_problem(test: GroupTest, systems: Mapping[str, str]) -> str | None:
    """Say why the families cannot be tested, given each region's brain system."""
    asked = [family for family in test["families"] if family in SYSTEM_FAMILIES]
    if not asked or len(set(systems.values())) > 1:
        return None
    return (
        f"`test.families` lists {' and '.join(asked)}, but the regions do not fall into two or "
        "more brain systems. Give `rois` a table with a `network` column."
    )


def group_table_names(config: GroupSettings) -> list[str]:
    """Return the stems of the files in `group/`, which are the keys of `Result.tables`."""
    tests = [*tested_families(config), "overall"]
    test = config["test"]
    effects = [*tests, *(f"{name}_sessions" for name in tests if test["sessions"])]
    across = {"_groups": test["groups"], "_model": test["model"]}
    compared = [name + ending for ending, asked in across.items() if asked for name in effects]
    others = ["reliability", "subjects", "sensitivity", "tuning", "quality", "excluded", "warnings"]
    return effects + compared + others + (["choices"] if config.get("choices") else [])


def study_table_names(config: Config) -> list[str]:
    """Return those stems for every contrast, such as `load/betweenness`."""
    tables = group_table_names(config)
    return [in_contrast(name, table) for name in named_contrasts(config) for table in tables]


def dynamics_table_names(config: DynamicsSettings) -> list[str]:
    """Return the further tables of a study that `follows_time`."""
    tables, families = ["dynamics", "mean_betweenness"], ["mean_betweenness"]
    if config["states"]["count"]:
        parts = ("summary", "transitions", "volumes", "edges", "hubs")
        tables += ["states", *(f"state_{part}" for part in parts)]
        families += ["occupancy", "dwell"]
    across = {"_groups": config["test"]["groups"], "_model": config["test"]["model"]}
    return tables + [name + end for end, asked in across.items() if asked for name in families]


def follows_time(config: DynamicsSettings, has_contrast: bool) -> bool:
    """Whether the study is tested for change of any kind: at rest, and wherever it seeks states."""
    return not has_contrast or config["states"]["count"] is not None
