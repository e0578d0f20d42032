"""The JSON and the summary of a decay, an FRF and a hysteresis loop."""

from collections.abc import Iterable
from dataclasses import asdict

from vibid.core._arrays import Floats
from vibid.core._display import span_hz
from vibid.modal._hysteresis import Hysteresis
from vibid.modal.decay._decay import Decay
from vibid.modal.frf._result import Frf
from vibid.modal.poles._estimate import Estimate
from vibid.report._view import Fields, Summary, View, counted, picked, provenance
from vibid.report.taps import _tables

POINTS = {"load": "N", "deflection": "m", "point_stiffness": "N/m"}

_DERIVED = (
    *("damping_ratio_ci95", "log_decrement", "decrement", "decay_rate_per_s", "decay_rate_per_s_ci95"),
    *("relaxation_time_s", "relaxation_time_s_ci95", "relaxation_cycles", "damped_frequency_hz", "period_s"),
    "resonance_amplification",
)
_OF_LOOP = (
    *("stiffness", "mean_point_stiffness", "loop_area", "stored_energy", "absorption", "absorption_from_zero"),
    *("log_decrement", "damping_ratio", "cycles", "in_si", "drift"),
)


def _modes(modes: Iterable[Estimate]) -> Fields:
    return {"modes": [asdict(mode) | picked(mode, *_DERIVED) for mode in modes]}


def decay_fields(result: Decay) -> Fields:
    return {
        "channel": result.signal.name,
        **_modes(result.modes),
        "hits": [picked(hit, "start_s", "stop_s", "double", "clipped") | _modes(hit.modes) for hit in result.hits],
        "tones": [asdict(tone) for tone in result.tones],
        **provenance(result.signal),
    }


def curves(result: Frf) -> dict[str, Floats]:
    columns = {"frequency_hz": result.frequencies_hz}
    for name, curve in (("h1", result.h1), ("h2", result.h2), ("fitted", result.fitted)):
        if curve is not None:
            columns |= {f"{name}_re": curve.real, f"{name}_im": curve.imag}
    return columns if result.coherence is None else columns | {"coherence": result.coherence}


def frf_fields(result: Frf, *, with_curves: bool = True) -> Fields:
    return {
        **picked(result, "name", "quantity", "unit", "band_hz", "excitation", "averages", "window_decay_rate_per_s"),
        **picked(result, "delay_s", "suspected_delay_s"),
        **_modes(result.modes),
        "impacts": [asdict(hit) | _modes(hit.modes) for hit in result.impacts],
        "history": result.history,
        "health": [asdict(finding) for finding in result.health],
        **({"columns": curves(result)} if with_curves else {}),
    }


def loop_fields(result: Hysteresis) -> Fields:
    return picked(result, *_OF_LOOP, *POINTS)


def decay_headline(result: Decay) -> str:
    found = f"{counted(len(result.modes), 'mode')} from {counted(len(result.hits), 'hit')}"
    return f"{result.signal.name}: {found if result.modes else 'no decay found'}"


def frf_headline(result: Frf) -> str:
    return f"{result.name}: {result.quantity or 'FRF'} over {span_hz(result.band_hz)}{_tables.origin(result)}"


def _decay(result: Decay) -> Summary:
    return Summary(decay_headline(result), [_tables.decay_modes(result)])


def _frf(result: Frf) -> Summary:
    return Summary(frf_headline(result), [_tables.frf_modes(result)], ["No mode found."] * (not result.modes))


def _loop(result: Hysteresis) -> Summary:
    return Summary(counted(len(result.load), "point"), [_tables.loop(result)])


VIEWS = {Decay: View(decay_fields, _decay), Frf: View(frf_fields, _frf), Hysteresis: View(loop_fields, _loop)}
