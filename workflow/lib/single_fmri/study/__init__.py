"""From files or DataFrames to one checked study; the presets' choices; `single init`."""
