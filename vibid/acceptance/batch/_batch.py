"""Many recordings against one spec."""

import os
from collections.abc import Callable, Collection, Generator, Sequence
from contextlib import closing
from datetime import UTC, datetime, timedelta
from numbers import Integral
from pathlib import Path

from vibid._version import __version__
from vibid.acceptance._check import as_spec
from vibid.acceptance._keeping import keeper
from vibid.acceptance._results import ERROR, Batch, CheckResult
from vibid.acceptance._serials import Serials
from vibid.acceptance._spec_loading import Spec
from vibid.acceptance.batch._cluster import on_cluster
from vibid.acceptance.batch._inputs import expand
from vibid.acceptance.batch._journal import Journal
from vibid.acceptance.batch._workers import check_file, in_processes
from vibid.core._errors import VibidError
from vibid.core._files import PathLike
from vibid.core._threads import all_cores

_WORTH_PROCESSES = 4  # files; starting a process costs as much as checking a few


def check_batch(
    spec: Spec | PathLike,
    recordings: PathLike | Sequence[PathLike],
    *,
    workers: int | None = 1,
    scheduler: str | None = None,
    journal: PathLike | None = None,
    ignore: Collection[PathLike] = (),
    progress: Callable[[int, int], object] | None = None,
    serial: str | None = None,
    serial_pattern: str | None = None,
    serial_property: str | None = None,
    history: PathLike | None = None,
    station: str | None = None,
    operator: str | None = None,
) -> Batch:
    """Judge many recordings by one spec.

    A file that cannot be checked gets the verdict "error", and does not stop the others.

    Parameters
    ----------
    spec : Spec or path
        The acceptance spec: one from `load_spec`, the path of its TOML file, or the name of a shipped one.
    recordings : path or sequence of paths
        Files, folders and patterns such as "units/*.tdms".
    workers : int or None, optional
        The number of processes, 1 by default. None uses all cores. With several, a script must make this call under `if
        __name__ == "__main__":`.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then take the place of local processes. By default the work stays
        on this computer.
    journal : path, optional
        A file to which each result is added as it finishes. A later run takes its results from there, and so resumes.
        By default none is kept.
    ignore : collection of paths, optional
        Files that folders and patterns pass over; none by default. A file that is named outright is always checked.
    progress : callable, optional
        If given, it is called with the number of files done and the number in all.
    serial, serial_pattern, serial_property : str, optional
        Where each unit's serial number comes from, as in `check`. `serial` is for a single recording.
    history : path, optional
        The history to which each result is added as it finishes. It is made if there is none.
    station, operator : str, optional
        Where and by whom the units were tested, for the history.

    Returns
    -------
    Batch
        A `CheckResult` for each file, in the order of their names, and a summary of each limit.

    Raises
    ------
    VibidError
        If the spec is wrong, if `workers` is below 1, if nothing is named, or if the history cannot be written.

    Examples
    --------
    Two synthetic units have 0.71 and 1.41 mm/s RMS, and this spec allows 1.1 mm/s.

    >>> import numpy as np, vibid
    >>> tone = np.sin(2 * np.pi * 117.3 * np.arange(25600) / 25600)
    >>> for size in (1, 2):
    ...     _ = vibid.convert(vibid.Signal(size * tone, 25600, "mm/s"), f"synthetic_{size}.tdms")
    >>> [result.verdict for result in vibid.check_batch("motor-spindle", "synthetic_?.tdms").results]
    ['pass', 'fail']
    """
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise VibidError(f"the number of workers is {workers}. Give 1 or more.")
    spec, serials = as_spec(spec), Serials(serial, serial_pattern, serial_property)
    own = [Path(one) for one in (*ignore, history) if one is not None]
    inputs = expand([recordings] if isinstance(recordings, str | os.PathLike) else recordings, own)
    if not inputs.files and not inputs.unmatched:
        raise VibidError("there is nothing to check. Name a file, a folder or a pattern.")
    if serial is not None and len(inputs.files) > 1:
        raise VibidError(
            f"a serial number names one unit, and there are {len(inputs.files)} recordings. Use --serial-pattern or "
            "--serial-property; if they all are runs of that unit, check each by itself."
        )
    keep = keeper(history, spec, station, operator)
    # The history goes by time, and the order in which workers finish says nothing of the units.
    start = datetime.now(UTC)
    times = {str(path): start + timedelta(microseconds=place) for place, path in enumerate(inputs.files)}
    saved = None if journal is None else Journal(Path(journal), spec)
    # The earlier run may have had other serials, or no history.
    found = (serials.on(result) for path in inputs.files if saved and (result := saved.find(path)))
    results = {result.path: keep(result, times[result.path]) for result in found}
    resumed, report = len(results), progress or (lambda done, total: None)
    report(resumed, len(inputs.files))
    waiting = [path for path in inputs.files if str(path) not in results]
    with closing(_checked(spec, waiting, serials, workers, scheduler)) as finishing:
        for result in finishing:
            results[result.path] = keep(result, times[result.path])
            if saved:
                saved.add(result)
            report(len(results), len(inputs.files))
    empty = (
        CheckResult(name, ERROR, error=f"{name} holds or matches no recording that can be listed. Check it.")
        for name in inputs.unmatched
    )
    return batch_of(spec, (*(results[str(path)] for path in inputs.files), *empty), resumed, inputs.warnings)


def batch_of(spec: Spec, results: Sequence[CheckResult], resumed: int = 0, warnings: Sequence[str] = ()) -> Batch:
    return Batch(
        spec_name=spec.name,
        settings=spec.settings,
        spec_inputs=spec.inputs,
        results=tuple(results),
        version=__version__,
        finished=datetime.now().astimezone().isoformat(timespec="seconds"),
        resumed=resumed,
        warnings=(*spec.warnings, *warnings),
    )


def _checked(
    spec: Spec, paths: Sequence[Path], serials: Serials, workers: int | None, scheduler: str | None
) -> Generator[CheckResult, None, None]:
    if scheduler is not None and paths:
        yield from on_cluster(spec, paths, serials, scheduler)
    elif workers == 1 or (workers is None and len(paths) < _WORTH_PROCESSES):
        yield from (check_file(spec, path, serials) for path in paths)
    else:
        yield from in_processes(spec, paths, serials, workers or all_cores())
