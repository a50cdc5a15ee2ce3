"""What kind of model a study fits. Steps ask here, and do not work it out from the settings."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, cast

from single_fmri.settings.analysis import GridSettings, WidthSettings

# DCR's kernel weighs the volumes of a segment alike.
_KERNEL_OF_METHOD = {"sliding-window": "uniform", "dcr": "segment"}


@dataclass(frozen=True)
class Model:
    """The model of a study, or of one of its runs.

    Attributes
    ----------
    kernel : the kind that the method uses.
    has_contrast : whether task is compared with baseline. If not, the study or run is at rest.
    one_network_a_condition : whether all of a condition's volumes are pooled.
    tests_dynamics : whether runs are tested for change of any kind: at rest, or to seek states.
    """

    kernel: str
    has_contrast: bool
    one_network_a_condition: bool
    tests_dynamics: bool

    @classmethod
    def of(cls, config: WidthSettings, has_contrast: bool) -> "Model":
        """For `tests_dynamics`, a step must have `states` and `course` among its settings."""
        kernel = _KERNEL_OF_METHOD.get(config["method"], config["kernel"]["type"])
        pooled = has_contrast and kernel == "condition" and config["kernel"]["h"] is None
        seeks_states = bool(cast(Any, config).get("states", {}).get("count"))
        fits_runs = not cast(Any, config).get("course", {}).get("only")
        return cls(kernel, has_contrast, pooled, fits_runs and (seeks_states or not has_contrast))

    @property
    def has_time_courses(self) -> bool:
        """The condition kernel steps at every block, whatever its width and the data."""
        return not (self.has_contrast and self.kernel == "condition")


def grid_cells(config: GridSettings) -> list[tuple[float, float]]:
    """Return every (lambda1, lambda2) to fit, in ascending order. Only SINGLE has a lambda2."""
    lambda2s = config["grid"]["lambda2"] if config["method"] == "single" else [0.0]
    return sorted(product(config["grid"]["lambda1"], lambda2s))


def method_conflicts(config: WidthSettings) -> Iterator[str]:
    """Yield the kernel settings that the method would have to ignore."""
    method, kernel = config["method"], config["kernel"]
    usable = ("gaussian", "uniform") if method == "sliding-window" else ("gaussian",)
    if method != "single" and kernel["type"] not in usable:
        yield f"`method: {method}` cannot use `kernel.type: {kernel['type']}`. Remove one of them."
    if method == "dcr" and kernel["h"] is not None:
        yield "`method: dcr` has no kernel width. Remove `kernel.h`."
