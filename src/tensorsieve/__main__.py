"""`python -m tensorsieve`."""

import sys

from tensorsieve.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
