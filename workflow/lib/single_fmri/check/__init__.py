"""`single check` and `single init`."""
