# Each measure's title, the sentence `about` it on the page, and the `words` that define it in the
# methods. One that is not listed goes by its name.
overall:
  title: The network as a whole
rewiring:
  about: Rewiring is how much a region's edges changed, in either direction.
betweenness:
  about: Betweenness is the share of shortest paths that pass through a region.
systems:
  about: A system is a set of regions that work together.
  words: the mean partial correlation within and between {n_systems} brain systems
correlation_systems:
  title: Correlations of systems
  words: the mean correlation within and between {n_systems} brain systems
links:
  title: Links to systems
  about: A link to a system is a region's mean correlation with the regions of that system.
  words: each region's mean correlation with each of {n_systems} brain systems
edges:
  title: Single edges
  words: each edge's partial correlation
correlations:
  words: each pair's correlation
flow:
  title: Current-flow betweenness
  about: Current flow counts all the paths through a region.
  words: current-flow betweenness {references}, with absolute partial correlations as conductances
  references: ["Brandes & Fleischer, 2005", "Newman, 2005"]
correlation_flow:
  title: Flow through correlations
  words: current-flow betweenness {references} with absolute correlations as conductances
  references: ["Newman, 2005"]
strength:
  title: Node strength
  about: Strength is the sum of a region's edges.
  words: node strength (the sum of absolute partial correlations)
participation:
  about: Participation says how evenly a region's edges spread over the brain's systems.
  words: >-
    the participation coefficient {references} of the absolute partial correlations over
    {n_systems} brain systems
  references: ["Guimerà & Amaral, 2005"]
integration:
  about: Integration is a region's mean correlation with other systems, less that with its own.
  words: >-
    integration, a region's mean correlation with other brain systems less that with its own, after
    the measure of segregation {references}
  references: ["Chan et al., 2014"]
connectivity:
  title: Global connectivity
  about: Global connectivity is a region's mean correlation with all the others.
  words: global connectivity {references}, a region's mean correlation with all the others
  references: ["Cole et al., 2010"]
dwell:
  title: Dwell time
