"""What an answer says of a modulator: which values are compared, and how large an effect is."""

from typing import NamedTuple

import pandas as pd

from single_fmri.answers.wording import Tables, title


class Followed(NamedTuple):
    """A modulator in the mean person: its two values that are compared, and its deviation."""

    name: str
    is_rating: bool
    lower: float
    higher: float
    sd: float

    @property
    def meaning(self) -> str:
        return (
            f"Higher {self.name} means {self.higher:.4g}, and lower means {self.lower:.4g}, on "
            f"average. Its standard deviation (SD) within a run is {self.sd:.3g}."
        )


def followed(tables: Tables) -> Followed | None:
    if "modulator_name" not in (quality := tables.get("quality", pd.DataFrame())):
        return None
    columns = ["modulator_mean", "modulator_step", "modulator_sd"]
    mean, step, sd = quality.groupby("subject")[columns].mean().mean()
    name, is_rating = quality[["modulator_name", "is_rating"]].iloc[0]
    return Followed(str(name), bool(is_rating), mean - step / 2, mean + step / 2, sd)


def slope_of(family: str, found: pd.DataFrame, tables: Tables) -> list[str]:
    """Give the largest of the `found` regions' effects, if they are those of a modulator."""
    if not (own := followed(tables)):
        return []
    row = found.iloc[found["per_sd"].abs().argmax()]
    sd, low, high, unit = (
        f"{row[key]:+.2g}".replace("-", "−")
        for key in ("per_sd", "per_sd_low", "per_sd_high", "per_unit")
    )
    return [
        f"The {title(family).lower()} of {row['roi']} changed by {sd} for each SD of {own.name} "
        f"(95% interval {low} to {high}), or by {unit} for each unit."
    ]
