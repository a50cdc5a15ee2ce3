"""The steps of a study, in memory. `single.analyze` and the workflow both call these."""
