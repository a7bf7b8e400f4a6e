"""The command line. Commands import their work when they run, so that --help stays quick."""

import sys
from typing import NoReturn

__all__ = ["main"]


def main() -> NoReturn:
    """Run the command line of this process, and exit with its status."""
    try:
        from designer.cli import app
    except KeyboardInterrupt:  # later on, each command has its own answer to Ctrl-C
        sys.exit(130)
    app.main()
