"""The command line."""

from unbeam.cli.app import main

__all__ = ["main"]
