"""The JSON, the summary and the table of an identification, its orbit, and a measured W."""

from dataclasses import asdict

from vibid.core._display import figure
from vibid.identification._result import Conditioning, Identification, Orbit
from vibid.identification.measured._measured_w import MeasuredW
from vibid.report._view import Fields, Summary, View, columns_of, picked, provenance
from vibid.report.identification import _tables


def identification_fields(result: Identification) -> Fields:
    return {
        "channel": result.record.name,
        "model": result.model.name,
        "source": result.sources[0].name if result.sources else None,
        "measured": result.transfer.measured,
        "target": result.transfer.target,
        "direction": result.direction,
        "speed": asdict(result.speed) if result.speed else None,
        "orbit": _orbit_fields(result.orbit) if result.orbit else None,
        "rms": result.rms,
        "rms_ci95": result.rms_ci95,
        **picked(result, "trusted", "reliance", "tolerances", "candidates", "second_sensor"),
        "prediction_error": tested.error if (tested := getattr(result.model, "held_out", None)) else None,
        "peaks": [asdict(peak) for peak in result.peaks],
        "band_hz": result.band_hz,
        "untrusted_bands_hz": result.untrusted_bands_hz,
        "noise_rms": result.noise_rms,
        "edge_s": result.waveform.edge_s,
        "window": result.spectrum.window,
        "contributions": [asdict(one) for one in result.contributions],
        "other_sources": [asdict(one) for one in result.other_sources],
        "sources": [asdict(one) for one in result.sources],
        "sensors": [
            {
                "channel": one.record.name,
                "point": one.point,
                "direction": one.direction,
                "tolerance": one.record.tolerance,
                "prediction_error": one.prediction_error,
            }
            for one in result.sensors
        ],
        "conditioning": _conditioning_fields(result.conditioning),
        **provenance(result.waveform),
        "seed": result.seed,
    }


def _orbit_fields(orbit: Orbit) -> Fields:
    planes = {
        one.direction: picked(one, "rms", "rms_ci95", "trusted", "untrusted_bands_hz") for one in (orbit.y, orbit.z)
    }
    return {**picked(orbit, "largest_radius", "largest_radius_ci95", "trusted", "reliance"), **planes}


def _conditioning_fields(conditioning: Conditioning | None) -> Fields:
    return picked(conditioning, "median", "largest")


def measured_fields(result: MeasuredW, *, with_curves: bool = True) -> Fields:
    return {
        **picked(result, "measured", "sensors", "target", "tolerance", "trusted_bands_hz"),
        "prediction_error": result.held_out and result.held_out.error,
        "run_errors": result.held_out.run_errors if result.held_out else (),
        "history": result.history,
        "health": [asdict(finding) for finding in result.health],
        **({"columns": result.to_pandas().to_dict("list")} if with_curves else {}),
    }


def _identification(result: Identification) -> Summary:
    whole = result.orbit or result
    size = _tables.radius(result.orbit) if result.orbit else _tables.headline(result)
    notes = [whole.reliance, f"Untrusted bands: {_tables.bands(result.untrusted_bands_hz)}"]
    return Summary(f"{_tables.target(result)}: {size}{_distrust(whole)}", [_tables.peaks(result)], notes)


def _distrust(result: Identification | Orbit) -> str:
    return "" if result.trusted else "; NOT TRUSTED"


def _orbit_warnings(orbit: Orbit) -> list[str]:
    return [*dict.fromkeys((*orbit.y.warnings, *orbit.z.warnings))]


def _orbit(orbit: Orbit) -> Summary:
    notes = [*map(_tables.plane, (orbit.y, orbit.z)), orbit.reliance]
    return Summary(_tables.radius(orbit) + _distrust(orbit), notes=notes, warnings=_orbit_warnings(orbit))


def _conditioning(result: Conditioning) -> Summary:
    return Summary(f"median {figure(result.median, 3)}, largest {figure(result.largest, 3)}")


def measured_summary(result: MeasuredW) -> Summary:
    headline = f"W from {', '.join(result.sensors)} to {result.target}, in {len(result.w)} lines."
    notes = [f"Trusted bands: {_tables.bands(result.trusted_bands_hz)}"]
    return Summary(f"{headline} {_tables.prediction(result)}".strip(), notes=notes)


def _peaks(result: Identification) -> dict[str, list[object]]:
    source = ("source", "source_probability") * bool(result.candidates)
    return columns_of(result.peaks, "frequency_hz", "amplitude", "amplitude_ci95", "trusted", *source)


VIEWS = {
    Identification: View(identification_fields, _identification, _peaks),
    Orbit: View(lambda orbit: _orbit_fields(orbit) | {"warnings": _orbit_warnings(orbit)}, _orbit),
    Conditioning: View(_conditioning_fields, _conditioning),
    MeasuredW: View(measured_fields, measured_summary),
}
