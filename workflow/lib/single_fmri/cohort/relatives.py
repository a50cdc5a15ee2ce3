"""Who is related to whom, by the column that `test.related` names."""

from collections.abc import Mapping, Sequence

import numpy as np

# Each subject's family. Those who have no relative in the study may be left out.
Related = Mapping[str, str]

RELATIVES_UNHEEDED = "Relatives are not independent, and to test them so gives false findings."


def kin_of(subjects: Sequence[str], related: Related) -> np.ndarray | None:
    """Number the subjects' families from 0, or return None if no two are related."""
    keys = [(related[each], "") if each in related else ("", each) for each in subjects]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return np.array([numbers[key] for key in keys]) if len(numbers) < len(keys) else None
