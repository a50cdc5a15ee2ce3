"""Following a cohort over time: the test of change, and recurring states."""
