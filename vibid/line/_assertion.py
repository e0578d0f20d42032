"""A verdict as a test's assertion."""

import re
from itertools import count
from pathlib import Path

from vibid.acceptance._check import as_spec, check
from vibid.acceptance._results import FAIL, PASS, CheckResult
from vibid.acceptance._spec_loading import Spec
from vibid.acceptance.batch._batch import batch_of
from vibid.core._errors import VibidError
from vibid.core._files import PathLike, refuse_overwrite
from vibid.core._signal import Recording, Signal
from vibid.report.acceptance._tables import unit_name

_LONGEST_NAME = 60  # letters; Windows allows a path 260


def assert_passes(
    spec: Spec | PathLike,
    recording: PathLike | Recording | Signal,
    *,
    report: PathLike | None = None,
    serial: str | None = None,
    serial_pattern: str | None = None,
    serial_property: str | None = None,
    history: PathLike | None = None,
    station: str | None = None,
    operator: str | None = None,
) -> CheckResult:
    """Judge one recording as `check` does, and fail the calling test unless the verdict is pass.

    Parameters
    ----------
    spec : Spec or path
        The acceptance spec: one from `load_spec`, the path of its TOML file, or the name of a shipped one.
    recording : path, Recording or Signal
        The record to judge. A file is read as the spec says. A `Recording` or `Signal` is taken as it stands, so it
        needs its own units.
    report : path, optional
        Where a unit that does not pass leaves its report: a file ending in .html, or a folder. In a folder the report
        is named after the unit, and replaces no earlier one. By default none is written.
    serial, serial_pattern, serial_property : str, optional
        Where the unit's serial number comes from, as in `check`.
    history : path, optional
        The history to which the result is added, whatever the verdict.
    station, operator : str, optional
        Where and by whom the unit was tested, for the history.

    Returns
    -------
    CheckResult
        The result, whose verdict is always "pass".

    Raises
    ------
    AssertionError
        If the verdict is "fail" or "inconclusive". The message gives the reasons, and names the report.
    VibidError
        If the input is bad, as with a wrong spec or a file that cannot be read.

    Examples
    --------
    A synthetic tone of 1 mm/s has an RMS of 0.71 mm/s, and this spec allows 1.1 mm/s.

    >>> import numpy as np, vibid
    >>> tone = vibid.Signal(np.sin(2 * np.pi * 117.3 * np.arange(25600) / 25600), 25600, "mm/s")
    >>> result = vibid.assert_passes("motor-spindle", tone, serial="0042", report="reports")
    >>> result.verdict, result.serial, round(1e3 * result.limits[0].value, 2)
    ('pass', '0042', 0.71)
    """
    __tracebackhide__ = True
    spec = as_spec(spec)
    result = check(
        spec,
        recording,
        serial=serial,
        serial_pattern=serial_pattern,
        serial_property=serial_property,
        history=history,
        station=station,
        operator=operator,
    )
    if result.verdict == PASS:
        return result
    outcome = "fails" if result.verdict == FAIL else "is inconclusive under"
    artefact = [] if report is None else [_left_at(Path(report), spec, result)]
    raise AssertionError("\n  ".join([f"{unit_name(result)} {outcome} spec {spec.name}:", *result.reasons, *artefact]))


def file_stem(result: CheckResult) -> str:
    """The unit's name, in letters that every file system takes."""
    return re.sub(r"[^\w-]+", "_", result.serial or Path(result.path).stem)[:_LONGEST_NAME]


def _left_at(place: Path, spec: Spec, result: CheckResult) -> str:
    """A report that cannot be written must not hide the verdict."""
    from vibid.report._page import write_report

    try:
        path = place
        if place.suffix.lower() not in (".html", ".htm"):
            paths = (place / f"{file_stem(result)}_{number}.html" for number in count(1))
            path = next(one for one in paths if not one.exists())
        refuse_overwrite(path, [Path(one.path) for one in result.inputs])
        write_report(batch_of(spec, [result]), path)
    except (VibidError, OSError) as error:
        return f"There is no report: {error}"
    return f"Report: {path.absolute()}"
