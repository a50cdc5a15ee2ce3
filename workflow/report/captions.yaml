# Each figure's title and caption, for report.html and for `snakemake --report`.
change:
  title: Change in betweenness from baseline to task
  caption: >-
    A region's betweenness is the share of shortest paths between other regions that pass through it.
surface:
  title: The leading result on the cortex
  caption: >-
    Each region has one colour, and grey is no region. The atlas is laid on fsaverage5 by its MNI coordinates, so its
    borders are good to a few millimetres.
subjects:
  title: Each subject's paired values
  caption: Each thin line joins one subject's means at baseline and on task.
groups:
  title: The task effect in two groups
  caption: The mean change from baseline to task in each group, and the difference between the groups.
networks:
  title: Mean networks
  caption: >-
    Node area follows betweenness and edge width partial correlation, on the scales in the legend.
    Edges under a tenth of the widest are left out, as are all but the 300 strongest.
betweenness:
  title: Betweenness over time
  caption: Each panel is a region.
rewiring:
  title: Whose connections changed
  caption: >-
    Rewiring sums the squared t of task against baseline over a region's edges, and compares the sum
    with those under random swaps of the two conditions. It shows that a region's connections
    changed, in any direction, and not that it became a hub. Both ends of a changed edge score.
systems:
  title: Within and between systems
  caption: >-
    The mean partial correlation of all pairs of regions within a system (on the diagonal) or
    between two. Cohen's d is the mean change over its standard deviation between subjects.
correlation_systems:
  title: Correlations within and between systems
  caption: >-
    The mean correlation of all pairs of regions within a system (on the diagonal) or between two.
    Cohen's d is the mean change over its standard deviation between subjects.
links:
  title: Each region with each system
  caption: >-
    Each column is one region, in the order of their own systems. A cell shows how its mean
    correlation with the system of that row changed.
integration:
  title: Integration, outward and within
  caption: >-
    Integration rises when a region gains correlation with other systems, or loses it with its
    own. The right panel tells the two apart. Intervals are not corrected for the number of
    regions, whereas the marks of significance are.
region_systems:
  title: The systems that were found in the data
  caption: >-
    The atlas names no systems, so the regions were grouped by their correlations, averaged over
    all subjects and both conditions. Each system is named after its two most central regions.
    A region whose two marks lie close together belongs only loosely to its system.
systems_on_brain:
  title: Where those systems lie
  caption: The centre of each region, in the colour of its system.
edges:
  title: Every edge
  caption: >-
    Mean partial correlations at baseline, and their change on the same scale. An edge that a
    subject's network lacks counts as zero.
correlations:
  title: Every correlation
  caption: >-
    The change in each pair's plain correlation, which also picks up what passes through other
    regions. A link is direct if at least half of the subjects' sparse networks have it, on task or
    at baseline.
brain:
  title: The findings on the brain
  caption: >-
    A region's size follows its standardised effect within that family. Up to twelve significant
    regions of each family are numbered. A family in which nothing passes is left out, unless that
    holds for all.
hubs:
  title: Hubs by each measure
  caption: >-
    Cohen's d is the mean change over its standard deviation between subjects.
sensitivity:
  title: Do the findings depend on the penalties?
  caption: >-
    The test of betweenness, repeated with every run fitted at the same penalties. A finding that holds
    along its whole row does not depend on their choice.
widths:
  title: Kernel width
  caption: >-
    Leave-one-out likelihood tells how well a width predicts each volume from the others. A wider
    kernel gives steadier networks, but blurs task into baseline and keeps less of a true change.
grid:
  title: Penalties
  caption: >-
    Each run takes the cell with the lowest score. Paler cells are nearer to the run's best.
convergence:
  title: Convergence and density
  caption: >-
    One dot for each run. The duality gap bounds how far a fit's objective lies from the optimum.
regions:
  title: Where the regions lie
  caption: The centre of each region in MNI space.
coverage:
  title: Coverage of the regions
  caption: >-
    Dots are medians over runs, and bands reach from the lowest run to the highest. A voxel has
    data when it lies in the brain mask and its values are finite.
motion:
  title: Head motion
  caption: >-
    Mean framewise displacement of each run, before censoring. Motion can pass for a change in the
    network.
modulator:
  title: The modulator in each run
  caption: >-
    One line for each run, delayed and smoothed as the blood would be. Where a line is missing, the
    volumes do not count. The dashed lines are the two values whose networks are compared.
censoring:
  title: Conditions and censored volumes
  caption: One row for each run. Censored volumes enter no network and no mean.
model:
  title: What explains the task effect
  caption: &terms >-
    The regions with the smallest p, with 95% intervals that are not corrected for the number of
    regions.
sessions:
  title: The task effect in the later session less the earlier
  caption: *terms
sessions_groups:
  title: That change between sessions, in the first group less the second
  caption: *terms
sessions_model:
  title: Each term's effect on that change between sessions
  caption: *terms
stationarity:
  title: Each run against stationary surrogates
  caption: >-
    A surrogate has the run's spectra, cross-spectra and censored volumes, and one network
    throughout. Each point says how much more the run's network varied than its surrogates' did, in
    their standard deviations. A run counts as changed by its own p, uncorrected.
states:
  title: The states' networks and hubs
  caption: >-
    Top, the mean network of each state's volumes, and its share of the time. Middle, how it departs from the mean of all
    states, which is what tells the states apart. Bottom, its regions of highest betweenness; the
    tick is the region's mean over all volumes.
sequences:
  title: Each subject's sequence of states
  caption: >-
    One row for each run. Every volume gets the nearest state, however far that is. The kernel
    smooths over time, so it sets how brief a visit can be.
stays:
  title: Time spent in each state
  caption: >-
    One point for each subject, and a line at their mean. Occupancy is the share of a subject's
    volumes. The transitions are those of all subjects.
course_map:
  title: Every region over time
  caption: >-
    Each row is a region, and the colour says how far it lies above or below its own mean at that
    moment.
course:
  title: The leading regions over time
  caption: >-
    The band is a 95% interval over people for the departure from the region's mean, which is the
    grey line. It is not corrected for the many regions and moments.
course_contrast: &differences
  title: The leading regions, compared over time
  caption: Any band is a 95% interval over people, and is not corrected for the many regions and moments.
course_contrast_map: &differences_map
  title: Every region, compared over time
  caption: Each row is a region, and the colour is the test's statistic at that moment.
course_groups: *differences
course_groups_map: *differences_map
course_model: *differences
course_model_map: *differences_map
course_sessions: *differences
course_sessions_map: *differences_map
course_sessions_groups: *differences
course_sessions_groups_map: *differences_map
course_sessions_model: *differences
course_sessions_model_map: *differences_map
