"""The JSON, the summary and the table of an envelope, a diagnosis and a run-up."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from vibid.core._arrays import Floats
from vibid.core._display import span_hz
from vibid.core._units import quantity_of
from vibid.report._view import Fields, Summary, View, columns_of, counted, provenance
from vibid.report.recordings._fields import peak_rows
from vibid.report.rotating import _tables
from vibid.report.rotating._columns import order_columns
from vibid.rotating._diagnose import Diagnosis
from vibid.rotating._envelope import Envelope
from vibid.rotating.run_up._result import OrderTrack, RunUp, TargetOrders, TargetTrack

if TYPE_CHECKING:
    from vibid.models.solvers._campbell import Whirl


def envelope_fields(result: Envelope) -> Fields:
    return {
        "peaks": [asdict(peak) for peak in result.peaks],
        "channel": result.waveform.name,
        "band_hz": result.band_hz,
        **provenance(result.waveform),
    }


def findings(result: Diagnosis) -> Fields:
    speed = asdict(result.speed) if result.speed else None
    faults, hints = ([asdict(one) for one in some] for some in (result.bearing_faults, result.bearing_hints))
    return {"speed": speed, "bearing_faults": faults, "bearing_hints": hints}


def diagnosis_fields(result: Diagnosis) -> Fields:
    return {
        "channel": result.spectrum.signal.name,
        **findings(result),
        "peaks": [asdict(peak) for peak in result.peaks],
        "envelope_band_hz": result.envelope.band_hz,
        "envelope_unit": result.envelope.waveform.unit,
        "envelope_peaks": [asdict(peak) for peak in result.envelope_peaks],
        **provenance(result.spectrum.signal),
    }


def _listed(track: "OrderTrack | TargetTrack | Whirl") -> Fields:
    """An interval of each value becomes a [low, high] for each."""
    return {key: np.transpose(value).tolist() for key, value in vars(track).items()}


def run_up_fields(result: RunUp) -> Fields:
    return {
        "channel": result.signal.name,
        **provenance(result.signal),
        "quantity": known[0] if (known := quantity_of(result.unit)) else None,
        "unit": result.unit,
        "times_s": result.track_times_s.tolist(),
        "speeds_hz": result.speeds_hz.tolist(),
        "tracks": [_listed(track) for track in result.tracks],
        "fixed_tones": [asdict(tone) for tone in result.fixed_tones],
        "tacho_lost_s": result.tacho_lost_s,
        "phase_notes": result.phase_notes,
        "critical_speeds": [asdict(one) for one in result.critical_speeds],
        "target": result.target and _target_fields(result.target),
    }


def _target_fields(target: TargetOrders) -> Fields:
    diagram = target.campbell and {
        "speeds_hz": target.campbell.speeds_hz.tolist(),
        "whirls": [_listed(one) for one in target.campbell.whirls],
        "critical_speeds": [asdict(one) for one in target.campbell.critical_speeds],
    }
    return vars(target) | {
        "model": target.model.name,
        "tracks": [_listed(one) for one in target.tracks],
        "campbell": diagram,
    }


def envelope_headline(result: Envelope) -> str:
    return f"{result.waveform.name}: envelope of {span_hz(result.band_hz)}"


def _envelope(result: Envelope) -> Summary:
    return Summary(envelope_headline(result), [peak_rows(result.peaks, result.waveform.unit)])


def _diagnosis(result: Diagnosis) -> Summary:
    signal, (speed, *faults) = result.spectrum.signal, _tables.diagnosis(result)
    heading, *impacts = _tables.peaks(result.envelope_peaks, result.envelope.waveform.unit)
    tables = [_tables.peaks(result.peaks, signal.unit), [("in the envelope (Hz)", *heading[1:]), *impacts]]
    return Summary(f"{signal.name}. {speed}", tables, [*faults, *_tables.hints(result)])


def _run_up(result: RunUp) -> Summary:
    if not result.tracks:
        return Summary(f"{result.signal.name}: a spectrogram, and no orders")
    speeds = f"{60 * np.nanmin(result.speeds_hz):.0f} to {60 * np.nanmax(result.speeds_hz):.0f} rpm"
    tables, notes = [_tables.critical_speeds(result), _tables.tracks(result)], list(result.phase_notes)
    if result.target:
        heading, *rows = _tables.target(result.target)
        tables.insert(0, [(f"order at {result.target.point}", *heading[1:]), *rows])
        notes.insert(0, f"The target is {_tables.target_heading(result.target)}.")
    found = counted(len(result.critical_speeds), "critical speed")
    return Summary(f"{result.signal.name}: {speeds}, {found}", tables, notes)


def envelope_columns(result: Envelope) -> dict[str, Floats]:
    spectrum = result.spectrum
    shown = spectrum.frequencies_hz <= spectrum.band_hz[1]
    columns = {"frequency_hz": spectrum.frequencies_hz, "amplitude": spectrum.amplitude, "density": spectrum.density}
    return {name: values[shown] for name, values in columns.items()}


def _peaks(result: Diagnosis) -> dict[str, list[object]]:
    labels: list[object] = [" or ".join(peak.labels) for peak in result.peaks]
    return columns_of(result.peaks, "frequency_hz", "amplitude", "order") | {"labels": labels}


VIEWS = {
    Envelope: View(envelope_fields, _envelope, envelope_columns),
    Diagnosis: View(diagnosis_fields, _diagnosis, _peaks),
    RunUp: View(run_up_fields, _run_up, lambda result: dict(order_columns(result))),
}
