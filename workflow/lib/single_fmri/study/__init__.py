"""From files or DataFrames to one checked study; `preset: auto`; `single init`."""
