"""The tables of an identification, for the terminal and the report. The first row heads each."""

import math
from collections.abc import Sequence

from vibid.core._arrays import Band
from vibid.core._display import Rows, figure, level, peoples_unit, percent, span_hz
from vibid.identification._result import Identification, IdentifiedPeak, Orbit
from vibid.identification.measured._measured_w import MeasuredW

_MOST_PEAKS, _MOST_CAUSES, _MOST_BANDS = 4, 10, 20


def interval(ends: tuple[float, float], unit: str | None) -> str:
    return (
        f"{level(ends[0], unit)} to {level(ends[1], unit)}"
        if math.isfinite(ends[1])
        else f"{level(ends[0], unit)} or more"
    )


def target(result: Identification) -> str:
    along = f" along {result.direction}" * (result.direction != "y" and not result.orbit)
    return f"{result.transfer.target}{along}" + (f" at {60 * result.speed.hz:.6g} rpm" if result.speed else "")


def places(result: Identification) -> list[str]:
    """The sensors' points, with their directions unless all lie along y."""
    plain = all(one.direction == "y" for one in result.sensors)
    return [one.point if plain else f"{one.point}:{one.direction}" for one in result.sensors]


def radius(orbit: Orbit) -> str:
    unit, of = orbit.y.waveform.unit, f" of the {orbit.y.waveform.quantity}" * (orbit.y.waveform.unit != "m")
    return (
        f"largest radius{of} {level(orbit.largest_radius, unit)}; "
        f"95 % interval {interval(orbit.largest_radius_ci95, unit)}"
    )


def plane(result: Identification) -> str:
    return f"Along {result.direction}: {headline(result)}{'' if result.trusted else '; not trusted'}."


def ellipses(result: Identification) -> Rows:
    unit, factor = peoples_unit(result.waveform.unit)

    def with_ends(value: float, ends: Band) -> str:
        return f"{figure(factor * value, 3)} ({figure(factor * ends[0], 3)} to {figure(factor * ends[1], 3)})"

    rows = (
        (
            figure(peak.frequency_hz, 6),
            with_ends(one.forward, one.forward_ci95),
            with_ends(one.backward, one.backward_ci95),
            with_ends(one.minor, one.minor_ci95),
            "{:.0f} ({:.0f} to {:.0f})".format(one.tilt_deg, *one.tilt_deg_ci95) if one.tilt_deg_ci95 else "-",
        )
        for peak in result.peaks
        if (one := peak.ellipse)
    )
    sizes = (f"{name} ({unit})" for name in ("forward", "backward", "half short axis"))
    return [("frequency (Hz)", *sizes, "tilt (deg)"), *rows]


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
    size = "half long axis" if result.orbit else "amplitude"
    return [("frequency (Hz)", size, heading, "trusted", *["source"] * bool(result.candidates)), *rows]


def _largest(result: Identification) -> list[str]:
    return [f"{peak.frequency_hz:.1f} Hz" for peak in result.peaks[:_MOST_PEAKS]]


def contributions(result: Identification) -> Rows:
    rows = (
        (one.name, *map(percent, (one.rms_spread, *one.peak_spreads[:_MOST_PEAKS])))
        for one in result.contributions[:_MOST_CAUSES]
    )
    return [("one standard deviation from", "RMS", *_largest(result)), *rows]


def other_sources(result: Identification) -> Rows:
    several, rows = any(one.misfit is not None for one in result.other_sources), []
    for one in result.other_sources:
        pairs = zip(one.peak_amplitudes[:_MOST_PEAKS], result.peaks, strict=False)
        changes = [one.rms_change_db, *(20 * math.log10(other / peak.amplitude + 1e-300) for other, peak in pairs)]
        misfit = [percent(one.misfit)] * several
        rows.append((one.source, level(one.rms, result.waveform.unit), *(f"{db:+.1f} dB" for db in changes), *misfit))
    return [("if the source were", "RMS", "change", *_largest(result), *["unexplained"] * several), *rows]


def sensors(result: Identification) -> Rows:
    pairs = zip(result.sensors, places(result), strict=True)
    rows = ((one.record.name, place, percent(one.prediction_error)) for one, place in pairs)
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
