# How the methods define each family. One that is not listed goes by its title.
systems:
  words: the mean partial correlation within and between {n_systems} brain systems
edges:
  words: each edge's partial correlation
correlations:
  words: each pair's correlation
flow:
  words: current-flow betweenness {references}, with absolute partial correlations as conductances
  references: ["Brandes & Fleischer, 2005", "Newman, 2005"]
correlation_flow:
  words: current-flow betweenness {references} with absolute correlations as conductances
  references: ["Newman, 2005"]
strength:
  words: node strength (the sum of absolute partial correlations)
participation:
  words: >-
    the participation coefficient {references} of the absolute partial correlations over
    {n_systems} brain systems
  references: ["Guimerà & Amaral, 2005"]
