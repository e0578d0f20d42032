"""The command line: it parses, calls the library, and prints. Nothing is computed here.

It may use every other package. The modules here serve all of `commands`.
"""

from vibid.cli._main import main

__all__ = ["main"]
