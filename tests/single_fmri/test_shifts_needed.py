"""Which shifts follow the first look, on draws whose p values are known."""

import numpy as np
import pytest

from single.draws import Draw, Draws
from single_fmri.steps.time.holding import shifts_needed

DRAWS = Draws(1000, measures=["strength", "connectivity"], first_look=200)
# How many shifts show more than the cohort does. There are three tests, so p is thrice as large.
PLAIN, MARGINAL, NOTHING = 0, 2, 100

COURSE = [[1], [-1]]  # Two moments of one region.


def needed(*beyond):
    """The signs of the sizes run + + - -, so that the shifts' mean is zero."""
    rng, columns = np.random.default_rng(0), []
    for count in beyond:
        others = rng.permutation(np.delete(np.arange(200.0, 0, -1), count))
        columns.append([200.0 - count, *others])
    made = [
        Draw(
            np.multiply.outer(np.where(np.mod(sizes, 4) % 3, 1, -1) * sizes, COURSE), movement, True
        )
        for movement, *sizes in zip(*columns, strict=True)
    ]
    return shifts_needed(None, lambda wanted: (made[k] for k in wanted), {}, DRAWS, 0.05)


@pytest.mark.parametrize(
    ("overall", "strength", "connectivity", "expected"),
    [
        (NOTHING, NOTHING, NOTHING, (200, 200)),
        (PLAIN, PLAIN, MARGINAL, (200, 200)),
        (PLAIN, MARGINAL, PLAIN, (200, 200)),
        (PLAIN, NOTHING, MARGINAL, (1000, 200)),
        (NOTHING, NOTHING, MARGINAL, (1000, 200)),
        (NOTHING, MARGINAL, MARGINAL, (1000, 1000)),
        (MARGINAL, NOTHING, PLAIN, (1000, 1000)),
    ],
)
def test_shifts_are_fitted_only_where_that_settles_a_doubt(
    overall, strength, connectivity, expected
):
    assert needed(overall, strength, connectivity) == expected
