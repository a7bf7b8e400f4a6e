"""The command line. Commands import their work when they run, so that --help stays quick."""

from designer.cli.app import main

__all__ = ["main"]
