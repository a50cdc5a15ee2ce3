"""Released names. The code is in `single_fmri.cli`."""

from single_fmri.cli import main

__all__ = ["main"]
