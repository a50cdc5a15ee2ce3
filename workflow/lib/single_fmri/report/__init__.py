"""The report of a study, and its figures for use in notebooks.

Each `plot_*` function returns a matplotlib figure.
"""

from single_fmri.report.block_plots import plot_blocks
from single_fmri.report.change_plots import (
    plot_brain,
    plot_correlations,
    plot_edges,
    plot_hubs,
    plot_rewiring,
    plot_systems,
)
from single_fmri.report.course_plots import plot_course, plot_course_map
from single_fmri.report.dynamics_plots import (
    plot_sequences,
    plot_states,
    plot_stationarity,
    plot_stays,
)
from single_fmri.report.group_plots import plot_change, plot_groups, plot_sensitivity, plot_subjects
from single_fmri.report.movie import write_movie
from single_fmri.report.network_plots import plot_networks
from single_fmri.report.page import write_report
from single_fmri.report.quality_plots import (
    plot_censoring,
    plot_coverage,
    plot_motion,
    plot_regions,
)
from single_fmri.report.system_plots import plot_integration, plot_links
from single_fmri.report.time_plots import plot_betweenness
from single_fmri.report.tuning_plots import plot_convergence, plot_grid, plot_widths

__all__ = [
    "plot_betweenness",
    "plot_blocks",
    "plot_brain",
    "plot_censoring",
    "plot_change",
    "plot_convergence",
    "plot_correlations",
    "plot_course",
    "plot_course_map",
    "plot_coverage",
    "plot_edges",
    "plot_grid",
    "plot_groups",
    "plot_hubs",
    "plot_integration",
    "plot_links",
    "plot_motion",
    "plot_networks",
    "plot_regions",
    "plot_rewiring",
    "plot_sensitivity",
    "plot_sequences",
    "plot_states",
    "plot_stationarity",
    "plot_stays",
    "plot_subjects",
    "plot_systems",
    "plot_widths",
    "write_movie",
    "write_report",
]
