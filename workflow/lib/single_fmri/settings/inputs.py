"""The sections that say where a cohort is and how to read it. `inputs.schema.yaml` checks them."""

from typing import Literal, TypedDict

Label = str | int


class Select(TypedDict):
    task: list[str] | None
    session: list[Label] | None
    run: list[Label] | None
    acq: list[Label] | None
    ce: list[Label] | None
    dir: list[Label] | None
    format: Literal["nifti", "table", "dtseries", "ptseries"] | None
    space: Label | None
    cohort: Label | None
    res: Label | None
    den: Label | None
    desc: Label | None
    feature: Label | None
    setting: Label | None
    reg: Label | None
    filt: Label | None
    atlas: Label | None
    seg: Label | None
    scale: Label | None
    stat: Label | None
    rec: Label | None
    echo: Label | None
    part: Label | None
    chunk: Label | None
    hash: Label | None


class Extraction(TypedDict):
    labels: str | None
    keep_rois: list[str] | None
    drop_rois: list[str]
    smoothing_mm: float | None
    overlap: Literal["nearest", "shared"]
    check_space: bool


class Tables(TypedDict):
    encoding: str | None
    decimal: Literal["point", "comma"] | None
    header: bool | None
    regions_in: Literal["columns", "rows"] | None
    variable: str | None
    motion_format: Literal["fsl", "spm", "afni", "hcp"] | None


class EventOptions(TypedDict):
    """The `events` section."""

    unit: Literal["seconds", "scans", "milliseconds"] | None
    duration: float | dict[str, float] | None
    format: Literal["fsl", "afni"] | None
    delimiter: str | None


class Limits(TypedDict):
    regions: int
    volumes: int
    memory_gb: float


class ExtractSettings(TypedDict):
    rois: str
    extraction: Extraction
    tables: Tables


class InputSettings(ExtractSettings):
    """`analyze` has no `cohort` or `output`."""

    cohort: str
    output: str
    raw: str | None
    participants: str | None
    ratings: str | None
    select: Select
    exclude: list[str]
    tr: float | None
    start_time: float | None
    events: EventOptions
    limits: Limits
