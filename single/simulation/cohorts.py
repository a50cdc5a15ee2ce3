"""Released names. The code is in `single_fmri.simulation.cohorts`."""

from single_fmri.simulation.cohorts import HUBS, TR, Cohort, Scenario, draw_cohort

__all__ = ["HUBS", "TR", "Cohort", "Scenario", "draw_cohort"]
