"""`python -m ringmpi`."""

import sys

from ringmpi.cli import main

if __name__ == "__main__":
    sys.exit(main())
