"""Judging a file that may not be finished, and what the outcome says about that."""

import gc
import math
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from vibid.acceptance._check import check
from vibid.acceptance._results import INCONCLUSIVE, CheckResult, InputFile
from vibid.acceptance._serials import Serials
from vibid.acceptance._spec_loading import Spec, hashed
from vibid.acceptance.batch._batch import batch_of
from vibid.acceptance.batch._workers import check_file
from vibid.acquisition._read import format_of
from vibid.core._errors import ReadError
from vibid.core._signal import Signal

_COUNTED = ("npy", "lgraph", "npz", "parquet", "spreadsheet")  # what reads as whole cannot be a finished first part
_TEXTS = ("text", "lvm", "lgraph_text", "uff")  # their readers pass over zeros at the end
_ZEROS = 16  # bytes; more than one sample of zero, or a format's alignment
_SAME_LENGTH = 1e-3  # allows for a rate that is fitted to rounded times, and a sample more or less
# What the readers and the limits say of a record that more bytes would mend, and of one that they might.
_LACKING = re.compile(r"is truncated|too short|stands still for its last")
_PERHAPS_LACKING = re.compile(r"(?:was|may be) truncated|follow it\. All are read")
_READERS = ("tdms._reader", "_text", "_lvm", "_lgraph", "_wav", "_uff", "trees._mat", "trees._hdf5", "_parquet")


@dataclass(frozen=True)
class Trial:
    result: CheckResult | None  # None if these bytes have their verdict already
    is_padded: bool = False
    is_counted: bool = False


def trial(spec: Spec, path: Path, serials: Serials, judged: tuple[InputFile, ...]) -> Trial:
    """In a worker. `judged` are the hashes that this name had at its last verdict."""
    with suppress(ReadError):
        if judged and [one.sha256 for one in hashed(path)] == [one.sha256 for one in judged]:
            return Trial(None)
    result = check_file(spec, path, serials)
    with suppress(ReadError, OSError), path.open("rb") as file:
        file.seek(-_ZEROS, os.SEEK_END)
        has_zeros, kind = not any(file.read()), format_of(path)
        # In a binary file that gives a clear verdict, they are an idle channel or the format's own.
        is_padded = has_zeros and (kind in _TEXTS or any(one.verdict == INCONCLUSIVE for one in result.limits))
        return Trial(result, is_padded, kind in _COUNTED and not has_zeros)
    return Trial(result)


def warm_up(spec: Spec | None) -> bool:
    """In a worker. Importing takes seconds, which the first unit must not wait for."""
    if spec:
        from vibid.report._page import write_report

        for name in _READERS:
            import_module(f"vibid.acquisition.formats.{name}")
        phase = 2 * np.pi * max(spec._bench.settings.speed or [117.0]) * np.arange(25600) / 25600
        values = np.sin(phase) + np.sin(2 * phase) + np.random.default_rng(0).normal(0, 0.05, len(phase))
        signal = Signal(values, 25600, "m/s^2", name=spec._bench.settings.channel or "signal")
        with suppress(Exception), TemporaryDirectory() as scratch:  # the spec may need other channels
            write_report(batch_of(spec, [check(spec, signal)]), Path(scratch) / "report.html")
    gc.freeze()  # so that collecting after each task need not search the libraries
    return True


def is_as_long(first_s: float | None, second_s: float | None) -> bool:
    return first_s is not None and second_s is not None and math.isclose(first_s, second_s, rel_tol=_SAME_LENGTH)


def shortfall(result: CheckResult, wanted_s: float | None) -> str | None:
    if wanted_s and result.duration_s and result.duration_s < wanted_s and not is_as_long(result.duration_s, wanted_s):
        return f"{result.duration_s:.4g} s of {wanted_s:.4g} s"
    return None


def evidence(tried: Trial, stated_s: float | None, usual_s: float | None) -> tuple[bool, str | None]:
    """Whether the file is known to be whole; and if it looks unfinished, why. Otherwise only quiet can tell."""
    if (result := tried.result) is None:
        return False, None
    reasons = (*(one.message for one in result.health), *(one.reason for one in result.limits))
    if lack := result.error or next(filter(_LACKING.search, reasons), None):
        return False, lack
    if tried.is_padded:
        return False, "it ends in zeros, as a file does whose room was reserved"
    if short := shortfall(result, stated_s):
        return False, f"it has {short}"
    if tried.is_counted or stated_s or is_as_long(result.duration_s, usual_s):
        return True, None
    if short := shortfall(result, usual_s):
        return False, f"it has {short}, which the last units had"
    return False, next(filter(_PERHAPS_LACKING.search, result.warnings), None)
