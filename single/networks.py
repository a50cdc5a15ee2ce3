"""Released names. The code is in `single_fmri.networks`."""

from single_fmri.networks import Networks, load

__all__ = ["Networks", "load"]
