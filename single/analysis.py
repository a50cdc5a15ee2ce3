"""Released names. The code is in `single_fmri.analysis`."""

from single_fmri.analysis import Result, analyze

__all__ = ["Result", "analyze"]
