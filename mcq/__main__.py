"""``python -m mcq`` is the ``mcq`` command."""

import sys

from mcq.cli import main

if __name__ == "__main__":
    sys.exit(main())
