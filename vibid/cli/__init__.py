"""The command line: parses, calls the library, prints."""

from vibid.cli._main import main

__all__ = ["main"]
