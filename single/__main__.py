import sys

from single_fmri.cli import main

sys.exit(main())
