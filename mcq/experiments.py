"""``python -m mcq.experiments NAME ...`` is ``mcq run NAME ...``; ``list`` is ``mcq list``."""

import sys

from mcq.cli import main

if __name__ == "__main__":
    arguments = sys.argv[1:] or ["list"]
    sys.exit(main(arguments if arguments[0] == "list" else ["run", *arguments]))
