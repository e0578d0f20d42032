"""Runs one command, and turns whatever goes wrong into a message and an exit code."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence

from vibid.cli._output import print_error, print_output
from vibid.cli._parser import build_parser
from vibid.cli._pictures import run_with_picture
from vibid.cli._progress import showing_progress
from vibid.core._blas import start_no_threads
from vibid.core._errors import VibidError, unforeseen
from vibid.core._heap import share_among_threads

_BAD_INPUT, _INTERRUPTED = 2, 130
_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # importing the libraries makes many objects and little garbage

atexit.register(gc.freeze)  # or Python searches them all once more as it exits


def main(argv: Sequence[str] | None = None) -> int:
    """Run `vibid` with these arguments, and return its exit code."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if argv is None:  # the process is ours
        start_no_threads()
        share_among_threads()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows code page may lack a name's letters
    as_json = "--json" in arguments
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        options = build_parser(arguments).parse_args(arguments)
        with showing_progress():
            output = run_with_picture(options)
        try:
            print_output(output, options.command, as_json=as_json)
        except BrokenPipeError:  # a reader that stops early does not change the verdict
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it exits
        if output.then:
            gc.set_threshold(*thresholds)
            output.then()
        return output.exit_code
    except KeyboardInterrupt:
        return _INTERRUPTED
    except VibidError as error:
        message = str(error)
    except Exception as error:
        # Python's own exit code, 1, would read as a failed limit.
        message = unforeseen(error)
    finally:
        gc.set_threshold(*thresholds)
    print_error(message, as_json=as_json)
    return _BAD_INPUT
