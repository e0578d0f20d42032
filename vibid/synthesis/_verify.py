"""The installed pipeline, run on synthetic recordings and held against answers in closed form.

The expected figures are worked out here from the recipes' numbers, and not taken from the truth files,
so a fault that synthesis and analysis share cannot cancel.
"""

import math
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import special

from vibid._version import __version__
from vibid.acceptance._check import check
from vibid.acquisition._read import read
from vibid.analysis._integration import integrate
from vibid.analysis._spectrum import spectrum
from vibid.core._shown import Drawn, Tabular
from vibid.core._signal import Recording, Signal
from vibid.identification._identify import identify
from vibid.modal.decay._decay import fit_decay
from vibid.models.bearings._geometry import Bearing
from vibid.models.description._model import load_model
from vibid.models.solvers._modes import modes
from vibid.models.solvers._transfer import transfer
from vibid.rotating._diagnose import diagnose
from vibid.rotating.balancing._balance import balance
from vibid.rotating.run_up._run_up import run_up
from vibid.synthesis._synthesize import synthesize

_Row = tuple[str, float | str, float | str, float, str]  # name, expected, got, tolerance, unit

_G = 9.80665
_SENSOR = 'sensitivity = "100 mV/g"\n'
_TONES = 'tones = [{ frequency = 120.3, amplitude = "1 g" }, { frequency = 731.7, amplitude = "0.5 g" }]\n'
_LENGTH, _DIAMETER, _MODULUS, _DENSITY = 0.4, 0.02, 2.1e11, 7850.0
_ROTARY, _POLAR = 1e-3, 1.9e-3  # kg m^2, of a wheel
_CANTILEVER = f"""theory = "euler-bernoulli"
materials.steel = {{ youngs_modulus = {_MODULUS}, density = {_DENSITY} }}
bodies.bar = {{ material = "steel", segments = [{{ length = {_LENGTH}, outer_diameter = {_DIAMETER} }}] }}
points.root = {{ body = "bar", x = 0 }}
points.middle = {{ body = "bar", x = {_LENGTH / 2} }}
points.tip = {{ body = "bar", x = {_LENGTH} }}
links.clamp = {{ between = ["root", "ground"], stiffness = 1e18, angular_stiffness = 1e18 }}
transfer = {{ source = "tip", measured = "middle", target = "tip" }}
"""


@dataclass(frozen=True)
class Verified:
    """One check of `verify`: what a stage should give, and what it gave."""

    stage: str
    name: str
    expected: float | str
    got: float | str
    tolerance: float
    """Relative."""
    unit: str

    @property
    def passed(self) -> bool:
        if isinstance(self.expected, str) or isinstance(self.got, str):
            return self.got == self.expected
        return abs(self.got / self.expected - 1) <= self.tolerance


@dataclass(frozen=True)
class Verification(Drawn, Tabular):
    """All the checks of `verify`."""

    checks: tuple[Verified, ...]
    version: str
    """Of the vibid that was checked."""

    @property
    def passed(self) -> bool:
        return all(one.passed for one in self.checks)


def verify() -> Verification:
    """Check this installation on synthetic recordings whose answers are known in closed form.

    Each stage is run, from reading a file to the verdict. It takes a few seconds, and says nothing of your sensors or
    your model.

    Returns
    -------
    Verification
        Each check with its expected value, its result and its tolerance. `passed` is True if they all passed.

    Examples
    --------
    >>> import vibid
    >>> vibid.verify().passed
    True
    """
    checks = []
    with tempfile.TemporaryDirectory() as scratch:
        for stage, rows in _STAGES.items():
            try:
                for row in rows(Path(scratch)):
                    checks.append(Verified(stage, *row))
            except Exception as error:  # a broken stage may fail in any way, and must not hide the others
                checks.append(Verified(stage, "runs", "a result", f"{type(error).__name__}: {error}", 0.0, ""))
    return Verification(tuple(checks), __version__)


def _written(folder: Path, name: str, text: str) -> Path:
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def _made(folder: Path, recipe: str, name: str = "record.tdms") -> Path:
    return synthesize(_written(folder, "recipe.toml", _SENSOR + recipe), folder / name).path


def _recorded(folder: Path, recipe: str) -> Recording:
    return read(_made(folder, recipe), sensitivity="100 mV/g")


def _reading(folder: Path) -> Iterator[_Row]:
    level = math.sqrt((1 + 0.5**2) / 2)
    for name, chain in (("a.tdms", "ni-usb-9215"), ("a.dat", "e20-10"), ("a.csv", "ni-usb-9215")):
        path = _made(folder, f'chain = "{chain}"\ngain = 10\n{_TONES}', name)
        signal = read(path, chain=chain)[1]
        yield f"{path.suffix}: RMS voltage", level, float(np.std(signal.values)), 2e-3, "V"
        yield f"{path.suffix}: sample rate", 25600.0, signal.sample_rate or 0.0, 1e-6, "Hz"
    sensed = read(path, sensitivity="100 mV/g", gain=10)[1]
    yield "volts to acceleration", level * _G, float(np.std(sensed.values)), 2e-3, "m/s^2"


def _integration(folder: Path) -> Iterator[_Row]:
    signal, omega = _recorded(folder, _TONES)[1], 2 * math.pi * np.array([120.3, 731.7])
    for order, (quantity, unit) in enumerate((("velocity", "m/s"), ("displacement", "m")), 1):
        expected = float(np.linalg.norm(_G * np.array([1, 0.5]) / omega**order)) / math.sqrt(2)
        yield f"RMS {quantity}", expected, integrate(signal, quantity, band=(50, 2000)).rms or 0.0, 2e-3, unit


def _spectra(folder: Path) -> Iterator[_Row]:
    peak = spectrum(_recorded(folder, _TONES)[1]).peaks[1]
    yield "frequency between two lines", 731.7, peak.frequency_hz, 1e-5, "Hz"
    yield "amplitude there", 0.5 * _G, peak.amplitude, 1e-3, "m/s^2"


def _decays(folder: Path) -> Iterator[_Row]:
    signal = _recorded(folder, 'ring_downs = [{ frequency = 305, log_decrement = 0.03, amplitude = "20 g" }]')[1]
    (mode,) = fit_decay(signal).modes
    yield "natural frequency", 305.0, mode.frequency_hz, 1e-5, "Hz"
    yield "logarithmic decrement", 0.03, mode.log_decrement, 2e-3, ""


def _cantilever_w(frequency_hz: float) -> float:
    """The tip's deflection over the middle's, for a force at the tip."""
    x = _LENGTH * (16 * _DENSITY * (2 * math.pi * frequency_hz) ** 2 / (_MODULUS * _DIAMETER**2)) ** 0.25
    slope = (math.cosh(x) + math.cos(x)) / (math.sinh(x) + math.sin(x))  # no moment at the tip
    tip, middle = (math.cosh(at) - math.cos(at) - slope * (math.sinh(at) - math.sin(at)) for at in (x, x / 2))
    return tip / middle


def _beams(folder: Path) -> Iterator[_Row]:
    model = load_model(_written(folder, "cantilever.toml", _CANTILEVER))
    first = 1.87510407**2 / (2 * math.pi * _LENGTH**2) * _DIAMETER / 4 * math.sqrt(_MODULUS / _DENSITY)
    yield "a cantilever's first frequency", first, modes(model, count=1).modes[0].frequency_hz, 1e-6, "Hz"
    yield "its W at 731.7 Hz", _cantilever_w(731.7), float(transfer(model, [731.7]).w[0].real), 1e-6, ""


def _identification(folder: Path) -> Iterator[_Row]:
    model = load_model(_written(folder, "cantilever.toml", _CANTILEVER))
    peaks = identify(_recorded(folder, _TONES)[1], model, band=(50, 1000), exact=True).peaks
    for hz, size in ((120.3, _G), (731.7, 0.5 * _G)):
        amplitude = min(peaks, key=lambda peak: abs(peak.frequency_hz - hz)).amplitude
        yield f"the tip at {hz} Hz", abs(_cantilever_w(hz)) * size / (2 * math.pi * hz) ** 2, amplitude, 2e-3, "m"


def _overhung_w(frequency_hz: float, spin_hz: float) -> float:
    """The same for a massless cantilever with a turning wheel at its tip. A backward whirl has a negative spin."""
    moment = (2 * math.pi) ** 2 * frequency_hz * (_ROTARY * frequency_hz - _POLAR * spin_hz)  # for a tilt of 1
    bending = _MODULUS * math.pi / 64 * _DIAMETER**4
    lever = moment * _LENGTH**2 / (2 * (bending - moment * _LENGTH))  # the tip's moment over its force
    return (_LENGTH / 3 + lever / 2) / (5 * _LENGTH / 48 + lever / 8)


def _orbits(folder: Path) -> Iterator[_Row]:
    wheel = f'masses.wheel = {{ at = "tip", mass = 0.1, rotary_inertia = {_ROTARY}, polar_inertia = {_POLAR} }}'
    massless = _CANTILEVER.replace(f"density = {_DENSITY}", "density = 1e-6")
    model, speed = load_model(_written(folder, "wheel.toml", massless + wheel)), 200.0
    forward, backward = _overhung_w(speed, speed), _overhung_w(120.3, -speed)
    at_speed = transfer(model, [speed, 120.3], speed=speed)
    assert at_speed.backward is not None
    yield "W in forward whirl at 12,000 rpm", forward, float(at_speed.w[0].real), 1e-6, ""
    yield "W in backward whirl", backward, float(at_speed.backward.w[1].real), 1e-6, ""
    turns = 2j * np.pi * np.arange(12800) / 12800
    middle = 2e-6 * np.exp(speed * turns) + 1e-6 * np.exp(-120.3 * turns)
    signals = [Signal(one, 12800, "m") for one in (middle.real, middle.imag)]
    orbit = identify(signals, model, measured=["middle:y", "middle:z"], speed=speed, band=(50, 1000), exact=True).orbit
    assert orbit is not None
    yield "the orbit's largest radius", 2e-6 * abs(forward) + 1e-6 * abs(backward), orbit.largest_radius, 2e-3, "m"


def _diagnosis(folder: Path) -> Iterator[_Row]:
    recipe = """speed = "7000 rpm"
noise = "20 mg"
bearing = { balls = 10, ball_diameter = "7 mm", pitch_diameter = "40 mm" }
tones = [{ order = 1, amplitude = "0.1 g" }]
bearing_faults = [{ fault = "outer_race", amplitude = "2 g" }]"""
    diagnosis = diagnose(_recorded(folder, recipe)[1], speed=(100, 130), bearings=Bearing(10, 0.007, 0.04))
    yield "speed from the spectrum", 7000 / 60, diagnosis.speed.hz if diagnosis.speed else 0.0, 1e-4, "Hz"
    yield "the envelope's peak", 7000 / 60 * 5 * (1 - 7 / 40), diagnosis.envelope_peaks[0].frequency_hz, 1e-3, "Hz"
    yield "the fault named", "outer_race", ", ".join(fault.part for fault in diagnosis.bearing_faults), 0.0, ""
    ramp = _recorded(folder, 'speed = [50, 150]\ntacho = true\ntones = [{ order = 2, amplitude = "1 g" }]')
    track = run_up(ramp[1], ramp[2], orders=[2]).tracks[0].amplitude
    yield "order 2 in a run-up, at its worst", _G, float(track[np.abs(track - _G).argmax()]), 5e-3, "m/s^2"


def _run_ups(_: Path) -> Iterator[_Row]:
    """A mode with a Q of 40 at 80 Hz, swept at 20 Hz a second. Its response in closed form is Faddeeva's function."""
    times, pole = np.arange(2**13) / 2048, 2 * np.pi * 80 * complex(-1 / 80, math.sqrt(1 - 1 / 80**2))
    omega, angle, root = 2 * np.pi * (40 + 20 * times), 2 * np.pi * (40 + 10 * times) * times, np.sqrt(-20j * np.pi)
    phasor = math.sqrt(math.pi) / (2 * root) * special.wofz((-omega - 1j * pole) / (2 * root))
    result = run_up(Signal((phasor * np.exp(1j * angle)).real, 2048), Signal(np.sin(angle), 2048), orders=[1])
    critical, early = result.critical_speeds[0], round(2048 * result.track_times_s[3])
    yield "a critical speed", 80.0, critical.speed_hz, 1e-4, "Hz"
    yield "its amplification", 40.0, critical.amplification or 0.0, 5e-3, ""
    yield (
        "the phase below it",
        float(np.angle(phasor[early], deg=True)),
        float(result.tracks[0].phase_deg[3]),
        2e-3,
        "deg",
    )


def _balancing(folder: Path) -> Iterator[_Row]:
    # A heavy spot of 20 mg at 70 degrees, on the cantilever's tip at a radius of 10 mm, and a trial of 30 mg at 0.
    times, omega = np.arange(8192) / 8192, 2 * math.pi * 41.3
    angle = omega * times + 1.0
    x = _LENGTH * (16 * _DENSITY * omega**2 / (_MODULUS * _DIAMETER**2)) ** 0.25
    bending = _MODULUS * math.pi * _DIAMETER**4 / 64 * (x / _LENGTH) ** 3
    receptance = (math.sin(x) * math.cosh(x) - math.cos(x) * math.sinh(x)) / (1 + math.cos(x) * math.cosh(x)) / bending
    spot = 20e-6 * np.cos(angle + math.radians(70))
    start, trial = (
        {"tacho": Signal(np.sin(angle), 8192), "tip": Signal(receptance * 0.01 * omega**2 * masses, 8192, "m")}
        for masses in (spot, spot + 30e-6 * np.cos(angle))
    )
    model = load_model(_written(folder, "cantilever.toml", _CANTILEVER))
    for name, result in (
        ("by a trial", balance(start, [(trial, 30e-6, 0)], tacho="tacho")),
        ("by a model", balance(start, tacho="tacho", model=model, planes=["tip"], sensors=["tip"], radius=0.01)),
    ):
        yield f"a correction's mass, {name}", 20e-6, result.corrections[0].mass_kg, 1e-3, "kg"
        yield f"its angle, {name}", 250.0, result.corrections[0].angle_deg, 1e-3, "deg"
    # Brüel & Kjær's example, second-hand, as the hsbalance package quotes it. Its answers have three digits.
    typed = balance("170@112,53@78", [("235@94,58@68", "1.15 g", 0), ("185@115,77@104", "1.15 g", 0)])
    for one, (mass, degrees) in zip(typed.corrections, ((1.98e-3, 236.0), (1.07e-3, 122.0)), strict=True):
        yield f"a published example's mass {one.plane}", mass, one.mass_kg, 5e-3, "kg"
        yield f"its angle {one.plane}", degrees, one.angle_deg, 5e-3, "deg"


def _verdicts(folder: Path) -> Iterator[_Row]:
    limit = 'chain = "ni-usb-9215"\nlimits = [{ metric = "rms", band = [10, 1000], max = "1.8 mm/s" }]'
    spec = _written(folder, "spec.toml", _SENSOR + limit)
    for rms, expected in ((1.75, "pass"), (1.85, "fail"), (3000, "inconclusive")):
        path = _made(folder, f'tones = [{{ frequency = 120.3, amplitude = "{rms * math.sqrt(2)} mm/s" }}]')
        name = "a clipped record" if rms > 100 else f"{rms} mm/s against 1.8"
        yield name, expected, check(spec, path).verdict, 0.0, ""


_STAGES: dict[str, Callable[[Path], Iterator[_Row]]] = {
    "reading": _reading,
    "integration": _integration,
    "spectrum": _spectra,
    "decay": _decays,
    "beams": _beams,
    "identification": _identification,
    "orbit": _orbits,
    "diagnosis": _diagnosis,
    "run-up": _run_ups,
    "balancing": _balancing,
    "verdicts": _verdicts,
}
