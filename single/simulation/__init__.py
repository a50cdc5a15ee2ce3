"""Released names. The code is in `single.baselines` and `single_fmri.simulation`."""
