"""``python -m tnep``."""

import sys

from tnep.cli import main

# Worker processes import the main module again.
if __name__ == "__main__":
    sys.exit(main())
