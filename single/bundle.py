"""Released names. The code is in `single_fmri.bundle`."""

from single_fmri.bundle import bundle_root

__all__ = ["bundle_root"]
