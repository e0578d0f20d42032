"""The sheets of the one-mass model, torsion, whirl and chatter."""

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.core._display import Rows, figure, level, span_hz
from vibid.models.design._stability import Chatter
from vibid.models.lathe._one_mass import OneMass
from vibid.models.lathe._springs import SpringDamper
from vibid.models.solvers._campbell import Campbell
from vibid.models.solvers._modes import Modes
from vibid.report.mechanics._sheet import Sheet, mm, rpm, scaled, stiff
from vibid.report.model._rows import mode_rows

_MOST_CYCLES = 30


def spring(result: SpringDamper) -> list[tuple[str, str]]:
    return [
        ("stiffness", stiff(result.stiffness)),
        ("compliance", level(result.compliance, "m/N")),
        ("damping", level(result.damping, "N s/m")),
    ]


def _receptance_file(frequencies: Floats, values: Complexes) -> dict[str, Floats]:
    return {"frequency (Hz)": frequencies, "real (m/N)": values.real, "imaginary (m/N)": values.imag}


def frequency_response(result: OneMass) -> tuple[Floats, Complexes]:
    """Up to three times the natural frequency, with even steps around the Nyquist circle."""
    around = 1 + max(result.damping_ratio, 1e-3) * np.tan(np.linspace(-1, 1, 200) * 0.495 * np.pi)
    frequencies = result.frequency_hz * np.union1d(np.linspace(0, 3, 500), around.clip(0, 3))
    return frequencies, result.receptance(frequencies)


def step_response(result: OneMass, force: float = 1.0) -> tuple[Floats, Floats]:
    """Until it has settled, or for as many cycles as can be told apart."""
    ratio = max(result.damping_ratio, 1e-9)
    phase = 10 * ratio if ratio > 1 else min(6 / ratio, 2 * np.pi * _MOST_CYCLES)
    times = np.linspace(0, phase / result.angular_frequency, 1501)
    return times, result.step_response(times, force)


def one_mass(result: OneMass, force: float = 1.0) -> Sheet:
    figures = [
        ("mass", level(result.mass, "kg")),
        *spring(result.spring),
        ("natural frequency", f"{level(result.frequency_hz, 'Hz')}, or {figure(result.angular_frequency, 5)} rad/s"),
        ("damping ratio", f"{figure(result.damping_ratio)}, {result.regime}"),
        ("logarithmic decrement", figure(result.log_decrement)),
        (f"peak after a step of {force:g} N", level(result.step_peak(force), "m")),
    ]
    step = dict(zip(("time (s)", "displacement (m)"), step_response(result, force), strict=True))
    files = {"receptance.csv": _receptance_file(*frequency_response(result)), "step.csv": step}
    return Sheet("One-mass model", figures, (), files)


def modes(result: Modes, title: str = "Modes") -> Sheet:
    return Sheet(title, [("free motions at 0 Hz, not listed", str(result.rigid_body_modes))], [mode_rows(result)])


def campbell(result: Campbell) -> Sheet:
    top = rpm(float(result.speeds_hz[-1]))
    whirls = [
        (
            str(forward.mode),
            forward.body,
            *(figure(float(hz), 6) for hz in (*forward.frequencies_hz[[0, -1]], backward.frequencies_hz[-1])),
        )
        for forward, backward in zip(result.whirls[::2], result.whirls[1::2], strict=True)
    ]
    critical = [(rpm(one.speed_hz), f"{one.order:g}", str(one.mode), one.direction) for one in result.critical_speeds]
    tables: list[Rows] = [[("mode", "body", "standing (Hz)", f"forward at {top}", "backward"), *whirls]]
    tables += [[("critical speed", "order", "mode", "whirl"), *critical]] * bool(critical)
    columns = {f"mode {one.mode} {one.direction} (Hz)": one.frequencies_hz for one in result.whirls}
    figures = [("rotor", ", ".join(result.rotor)), (f"critical speeds up to {top}", str(len(critical) or "none"))]
    return Sheet("Campbell diagram", figures, tables, {"whirl.csv": {"speed (Hz)": result.speeds_hz, **columns}})


def chatter(result: Chatter) -> Sheet:
    figures = [
        ("width that is stable at any speed", mm(result.width_limit)),
        ("least real part", f"{level(result.least_real_part, 'm/N')} at {level(result.chatter_frequency_hz, 'Hz')}"),
        ("band", span_hz(result.band_hz)),
        ("cutting coefficient", scaled(result.cutting_coefficient, 1e-6, "N/mm^2")),
        *[("highest point of the lobes", f"{mm(result.best_width)} at {rpm(result.best_speed_hz)}")]
        * bool(result.best_width),
    ]
    lobes = {"speed (Hz)": result.speeds_hz, "width (m)": result.widths, "chatter (Hz)": result.chatter_frequencies_hz}
    files = {"receptance.csv": _receptance_file(result.frequencies_hz, result.receptance), "lobes.csv": lobes}
    return Sheet("Chatter in turning", figures, (), files)
