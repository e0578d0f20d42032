"""The tables of an identification, for the terminal and the report. The first row heads each."""

import math
from collections.abc import Sequence

from vibid.core._arrays import Band
from vibid.core._display import Rows, figure, level, percent, span_hz
from vibid.identification._result import Identification, IdentifiedPeak
from vibid.identification.measured._measured_w import MeasuredW

_MOST_PEAKS, _MOST_CAUSES, _MOST_BANDS = 4, 10, 20


def interval(ends: tuple[float, float], unit: str | None) -> str:
    return (
        f"{level(ends[0], unit)} to {level(ends[1], unit)}"
        if math.isfinite(ends[1])
        else f"{level(ends[0], unit)} or more"
    )


def headline(result: Identification) -> str:
    unit = result.waveform.unit
    return (
        f"RMS {result.waveform.quantity} {level(result.rms, unit)} over {span_hz(result.band_hz)}; "
        f"95 % interval {interval(result.rms_ci95, unit)}"
    )


def bands(spans: Sequence[Band]) -> str:
    more = f", and {len(spans) - _MOST_BANDS} more" if len(spans) > _MOST_BANDS else ""
    return (", ".join(map(span_hz, spans[:_MOST_BANDS])) or "none") + more


def prediction(curve: MeasuredW) -> str:
    """Empty for a W that was stored without that test."""
    if curve.held_out is None:
        return ""
    if not (errors := curve.held_out.run_errors):
        return (
            f"It predicts one part of its run from the rest with a waveform error of {percent(curve.held_out.error)}."
        )
    each = ", ".join(map(percent, errors))
    return f"It predicts each of its {len(errors)} runs from the others with waveform errors of {each}."


def source(peak: IdentifiedPeak) -> str:
    return f"{peak.source} ({100 * (peak.source_probability or 0.0):.0f} %)"


def peaks(result: Identification) -> Rows:
    unit = result.waveform.unit
    heading = "95 % interval" + (" (noise)" if len(result.contributions) == 1 else "")
    rows = (
        (
            figure(peak.frequency_hz, 6),
            level(peak.amplitude, unit),
            interval(peak.amplitude_ci95, unit),
            "yes" if peak.trusted else "NO",
            *[source(peak)] * bool(result.candidates),
        )
        for peak in result.peaks
    )
    return [("frequency (Hz)", "amplitude", heading, "trusted", *["source"] * bool(result.candidates)), *rows]


def _largest(result: Identification) -> list[str]:
    return [f"{peak.frequency_hz:.1f} Hz" for peak in result.peaks[:_MOST_PEAKS]]


def contributions(result: Identification) -> Rows:
    rows = (
        (one.name, *map(percent, (one.rms_spread, *one.peak_spreads[:_MOST_PEAKS])))
        for one in result.contributions[:_MOST_CAUSES]
    )
    return [("one standard deviation from", "RMS", *_largest(result)), *rows]


def other_sources(result: Identification) -> Rows:
    several, rows = len(result.sensors) > 1, []
    for one in result.other_sources:
        pairs = zip(one.peak_amplitudes[:_MOST_PEAKS], result.peaks, strict=False)
        changes = [one.rms_change_db, *(20 * math.log10(other / peak.amplitude + 1e-300) for other, peak in pairs)]
        misfit = [percent(one.misfit)] * several
        rows.append((one.source, level(one.rms, result.waveform.unit), *(f"{db:+.1f} dB" for db in changes), *misfit))
    return [("if the source were", "RMS", "change", *_largest(result), *["unexplained"] * several), *rows]


def sensors(result: Identification) -> Rows:
    rows = ((one.record.name, one.point, percent(one.prediction_error)) for one in result.sensors)
    return [("channel", "point", "the others' prediction is off by"), *rows]


def forces(result: Identification) -> Rows:
    rows = (
        (
            figure(peak.frequency_hz, 6),
            *(
                f"{figure(force, 3)} ({figure(low, 3)} to {figure(high, 3)})"
                for force, (low, high) in zip(peak.forces, peak.forces_ci95, strict=True)
            ),
            figure(peak.condition, 3),
            percent(peak.misfit),
        )
        for peak in result.peaks
    )
    names = ["at its source"] if result.candidates else [one.name for one in result.sources]
    return [("frequency (Hz)", *(f"{name} (N)" for name in names), "condition", "unexplained"), *rows]


def conditioning(result: Identification) -> str:
    assert result.conditioning is not None
    median, largest = (figure(value, 3) for value in (result.conditioning.median, result.conditioning.largest))
    return f"Condition number over the band: median {median}, largest {largest}."
