"""The demo: a synthetic recording of the stand, taken down the same path as a real one."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vibid.acquisition._convert import convert
from vibid.acquisition._read import read
from vibid.core._arrays import Floats, rms
from vibid.core._signal import Signal
from vibid.core._toml import bundled
from vibid.core._units import parse_sensitivity
from vibid.identification._identify import identify
from vibid.identification._result import Identification
from vibid.models.description._model import load_model
from vibid.models.solvers._transfer import transfer

_RATE, _SECONDS, _NOISE, _OFFSET_V = 25600, 4, 1e-3, 0.012
_SHAFT_HZ = 120.3
# Shaft order and force in N: unbalance, two harmonics, and the ball passes of the outer and inner race.
_FORCES = ((1.0, 12.0), (2.0, 3.0), (3.0, 1.5), (5.503, 0.8), (7.497, 1.2))
_CHAIN, _SENSITIVITY, _GAIN = "ni-usb-9215-pcb-353b15", "10 mV/g", 10
_BAND = (20.0, 2000.0)
_SYNTHETIC = (
    "This recording is synthetic. It was made with the model that is then used to read it, "
    "so the match checks the processing, not the model."
)
WHY_SO_WIDE = (
    "The error is that small because the model made this record. The intervals are those that a real spindle would "
    "get, which is never just like its model."
)


@dataclass(frozen=True)
class ToneCheck:
    frequency_hz: float
    true_amplitude: float
    estimated_amplitude: float
    amplitude_ci95: tuple[float, float]

    @property
    def error(self) -> float:
        return self.estimated_amplitude / self.true_amplitude - 1


@dataclass(frozen=True, eq=False)
class Demo:
    path: Path
    identification: Identification
    truth: Signal
    tones: tuple[ToneCheck, ...]
    waveform_error: float  # RMS of the difference over RMS of the truth, over the whole record


def run_demo(folder: Path) -> Demo:
    """Write the synthetic recording into the folder, read it back, and identify it."""
    model = load_model(bundled("models")["stand"])
    random = np.random.default_rng(2014)
    frequencies = _SHAFT_HZ * np.array([order for order, _ in _FORCES])
    forces = np.array([force for _, force in _FORCES]) * np.exp(2j * np.pi * random.random(len(_FORCES)))
    response = transfer(model, frequencies)
    turns = np.exp(2j * np.pi * np.outer(np.arange(_RATE * _SECONDS) / _RATE, frequencies))
    tip = response.target_receptance * forces
    housing: Floats = (turns @ (-((2 * np.pi * frequencies) ** 2) * response.measured_receptance * forces)).real
    volts = housing * parse_sensitivity(_SENSITIVITY)[0] * _GAIN
    volts += _NOISE * rms(volts) * random.standard_normal(len(volts)) + _OFFSET_V

    path = folder / "synthetic_housing.tdms"
    convert(Signal(volts, _RATE, "V", name="housing (synthetic)", warnings=(_SYNTHETIC,)), path)
    signal = read(path, chain=bundled("acquisition")[_CHAIN], sensitivity=_SENSITIVITY, gain=_GAIN, tolerance=0.0)[1]
    result = identify(signal, model, band=_BAND, source=response.source)
    truth = Signal((turns @ tip).real, _RATE, "m", name="true tip (synthetic)")
    peaks = [min(result.peaks, key=lambda peak: abs(peak.frequency_hz - hz)) for hz in frequencies]
    tones = (
        ToneCheck(hz, abs(amplitude), peak.amplitude, peak.amplitude_ci95)
        for hz, amplitude, peak in zip(frequencies.tolist(), tip.tolist(), peaks, strict=True)
    )
    return Demo(path, result, truth, tuple(tones), rms(result.waveform.values - truth.values) / rms(truth.values))
