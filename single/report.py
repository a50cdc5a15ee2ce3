"""Released names. The code is in `single_fmri.report`."""

import sys

from single_fmri import report
from single_fmri.report import *  # noqa: F403

__all__ = report.__all__

# `single.report` was a package, and people import from its modules too.
for _home in {getattr(report, name).__module__ for name in __all__}:
    _name = _home.rpartition(".")[2]
    globals()[_name] = sys.modules[f"{__name__}.{_name}"] = sys.modules[_home]
