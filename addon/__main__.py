"""`python -m exact_rotate`, the same as `exact-rotate`."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
