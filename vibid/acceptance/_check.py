"""One recording against a spec."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from vibid.acceptance._keeping import keeper
from vibid.acceptance._results import FAIL, VERDICTS, CheckResult, InputFile, LimitResult, Outline, worst
from vibid.acceptance._serials import Serials
from vibid.acceptance._spec_loading import Spec, load_spec, unchanging
from vibid.acceptance._verdict import judged, undecided
from vibid.acceptance.metrics._registry import measure
from vibid.acceptance.record._record import Record, UnsoundError
from vibid.acceptance.spec._limit import Limit
from vibid.acceptance.spec._mask_lines import mask_curves
from vibid.acceptance.spec._plausibility import SWING_METRICS
from vibid.analysis._spectrum import Spectrum
from vibid.core._arrays import Floats
from vibid.core._errors import naming
from vibid.core._files import PathLike
from vibid.core._frames import Frame, is_frame, path_of
from vibid.core._reuse import sharing
from vibid.core._signal import Recording, Signal
from vibid.rotating._diagnose import MANY_PEAKS, bearing_faults
from vibid.rotating._envelope import envelope
from vibid.rotating._labels import LabelledPeak, labelled

_PEAKS_KEPT, _OUTLINE_POINTS = 8, 400
_LEADING = 0.2  # a peak's share of the power, for it to explain a level


def as_spec(spec: Spec | PathLike) -> Spec:
    return spec if isinstance(spec, Spec) else load_spec(spec)


def check(
    spec: Spec | PathLike,
    recording: "PathLike | Frame | Recording | Signal",
    *,
    serial: str | None = None,
    serial_pattern: str | None = None,
    serial_property: str | None = None,
    history: PathLike | None = None,
    station: str | None = None,
    operator: str | None = None,
) -> CheckResult:
    """Judge one recording by each of a spec's limits.

    Bad data, such as a clipped record, gives the verdict "inconclusive". Bad input raises an error.

    Parameters
    ----------
    spec : Spec or path
        The acceptance spec: one from `load_spec`, the path of its TOML file, or the name of a shipped one.
    recording : path, pandas.DataFrame, pandas.Series, Recording or Signal
        The record to judge. A file or a pandas object is read as the spec says. A `Recording` or `Signal` is taken as
        it stands, so it needs its own units.
    serial : str, optional
        The unit's serial number. Give at most one of this and the next two.
    serial_pattern : str, optional
        A regular expression that finds the serial number in the file's name, such as "SN([0-9]+)".
    serial_property : str, optional
        The name of the property or header line in the file that holds the serial number.
    history : path, optional
        The history to which the result is added before it is returned. It is made if there is none.
    station, operator : str, optional
        Where and by whom the unit was tested, for the history.

    Returns
    -------
    CheckResult
        The `verdict`, which is "pass", "fail" or "inconclusive", and each limit's value in SI with its reason.

    Raises
    ------
    VibidError
        If the input is bad, as with a wrong spec or a file that cannot be read.

    Examples
    --------
    A synthetic tone of 2 mm/s has an RMS of 1.41 mm/s, and this spec allows 1.1 mm/s.

    >>> import numpy as np, vibid
    >>> tone = vibid.Signal(2 * np.sin(2 * np.pi * 117.3 * np.arange(25600) / 25600), 25600, "mm/s")
    >>> result = vibid.check("motor-spindle", tone)
    >>> result.verdict, round(1e3 * result.limits[0].value, 2), round(1e3 * result.limits[0].max, 2)
    ('fail', 1.41, 1.1)
    """
    spec, serials = as_spec(spec), Serials(serial, serial_pattern, serial_property)
    keep = keeper(history, spec, station, operator)
    return keep(checked(spec, recording, serials), None)


def checked(spec: Spec, recording: "PathLike | Frame | Recording | Signal", serials: Serials) -> CheckResult:
    if isinstance(recording, Recording | Signal) or is_frame(recording):
        return serials.on(_result(spec, recording, ()), has_file=isinstance(recording, Recording))
    with unchanging(Path(recording)) as inputs:
        return serials.on(_result(spec, Path(recording), inputs))


@sharing()
def _result(spec: Spec, source: "Path | Frame | Recording | Signal", inputs: tuple[InputFile, ...]) -> CheckResult:
    record = Record(spec._bench, source)
    limits = [_limit_result(record, limit, spec) for limit in spec._bench.settings.limits]
    verdict = worst(limit.verdict for limit in limits)
    leading = _leading(record, limits)
    shown = record.views[leading.name].spectrum if leading else None
    speed = record.speed if shown else None
    return CheckResult(
        path=str(
            source.name
            if isinstance(source, Signal)
            else source.path
            if isinstance(source, Recording)
            else path_of(source)
        ),
        verdict=verdict,
        limits=tuple(limits),
        inputs=inputs,
        speed_hz=speed.hz if speed else None,
        peaks=_peaks(record, shown)[:_PEAKS_KEPT] if shown else (),
        findings=_findings(record) if verdict == FAIL and shown else (),
        health=tuple(finding for signal in record.signals.values() for finding in signal.health or ()),
        warnings=tuple(
            dict.fromkeys(
                [*spec.warnings, *(text for one in record.signals.values() for text in one.warnings), *record.warnings]
            )
        ),
        outline=_outline(shown, leading, speed.hz if speed else None) if shown and leading else None,
        speed_origin=speed.origin if speed else None,
        speed_range_hz=speed.range_hz if speed else None,
        duration_s=_duration(record),
    )


def _leading(record: Record, results: list[LimitResult]) -> Limit | None:
    """Whose spectrum is shown. Of those with the worst verdict, a mask with tones says most."""
    pairs = [pair for pair in zip(record.bench.settings.limits, results, strict=True) if pair[0].name in record.views]
    return max(pairs, key=lambda pair: (VERDICTS.index(pair[1].verdict), bool(pair[0].tones)))[0] if pairs else None


def _duration(record: Record) -> float | None:
    # From the file's channels, since the judged signals are cut to the spec's time.
    channels = [record._bare[name] for name in record.signals] or record._bare.channels
    return min((len(one) / one.sample_rate for one in channels if one.sample_rate), default=None)


def _limit_result(record: Record, limit: Limit, spec: Spec) -> LimitResult:
    if doubt := spec._bench.settings.doubt_about(limit):
        return undecided(limit, doubt)
    try:
        with naming(f"limit {limit.name!r}"):
            result = judged(limit, measure(record, limit), spec._baselines.get(limit.name))
    except UnsoundError as error:
        return undecided(limit, str(error))
    if result.verdict != FAIL or limit.name not in record.views:
        return result
    return replace(result, reason=result.reason + _cause(record, limit, result))


def _peaks(record: Record, spectrum: Spectrum) -> tuple[LabelledPeak, ...]:
    return labelled(spectrum.peaks, record.machine, spectrum.resolution_hz)


def _cause(record: Record, limit: Limit, result: LimitResult) -> str:
    spectrum = record.views[limit.name].spectrum
    peaks = _peaks(record, spectrum)
    if limit.metric == "mask":
        near = (
            one for one in peaks if abs(one.frequency_hz - (result.frequency_hz or 0.0)) < 2 * spectrum.resolution_hz
        )
        return next((f" ({' or '.join(one.labels)})" for one in near if one.labels), "")
    if limit.metric not in ("rms", *SWING_METRICS) or result.max is None or (result.value or 0.0) < result.max:
        return ""
    if not peaks or peaks[0].amplitude ** 2 / 2 < _LEADING * spectrum.rms**2:
        return "; no single tone makes most of it"
    names = f" ({' or '.join(peaks[0].labels)})" if peaks[0].labels else ""
    return f"; its largest peak is at {peaks[0].frequency_hz:.1f} Hz{names}"


def _findings(record: Record) -> tuple[str, ...]:
    signals = record.sound.values() if record.bench.bearings and record.speed else ()
    faults = (fault for one in signals for fault in bearing_faults(envelope(one, max_peaks=MANY_PEAKS), record.machine))
    return tuple(dict.fromkeys(map(str, faults)))


def _outline(spectrum: Spectrum, limit: Limit, speed_hz: float | None) -> Outline:
    def short(row: Floats) -> tuple[float, ...]:
        return tuple(float(f"{one:.5g}") for one in row.tolist())

    frequencies, (low, high) = spectrum.frequencies_hz, spectrum.band_hz
    edges = np.unique(np.searchsorted(frequencies, np.geomspace(max(low, frequencies[1]), high, _OUTLINE_POINTS)))
    edges = edges.clip(max=len(frequencies) - 1)
    # Each highest line at its own frequency, or an order would be drawn beside its place in a mask.
    tops = [first + int(spectrum.amplitude[first:stop].argmax()) for first, stop in pairwise(edges) if stop > first]
    places, heights = (short(row[[*tops, edges[-1]]]) for row in (frequencies, spectrum.amplitude))
    of_envelope = any(step.startswith("envelope") for step in spectrum.signal.history)
    masks = tuple((side, short(hz), short(bound)) for side, (hz, bound) in mask_curves(limit, speed_hz))
    return Outline(spectrum.signal.unit, places, heights, of_envelope, masks)
