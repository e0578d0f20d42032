"""The aluminium tube of the shared data, on which one real sensor is predicted from another."""

from dataclasses import dataclass
from itertools import product

import numpy as np

import vibid
from tests.support import error

BAND = (30, 900)
TOLERANCE = 0.15  # of hammer and sensor together: about 10 % each


def moved(model_text):
    """With the sensors' masses on stations 0 and 1."""
    return model_text.replace('at = "s2"', 'at = "s0"').replace('at = "s3"', 'at = "s1"')


def _tap(recording, hit, station):
    force, response = (recording[str(2 * station + offset)] for offset in (1, 2))
    signals = (
        vibid.Signal(one.values, one.sample_rate, unit, name=one.name) for one, unit in ((force, "N"), (response, "g"))
    )
    return vibid.Tap(vibid.frf(*signals, band=BAND), f"s{hit}", f"s{station}", TOLERANCE)


def calibrations(folder, hit, scratch):
    """With the sensors on stations 2 and 3; and from there on, with them moved to 0 and 1."""
    recording, path = vibid.read(folder / f"HARD_{hit}.csv"), scratch / "beam.toml"
    path.write_text((folder / "beam.toml").read_text().replace("76.9e9", "69e9").replace("0.01165", "0.0001"))
    places = {f"points.s{station}.x": 0.03 if station else 1.0 for station in range(4)}
    priors = {"*.youngs_modulus": 0.15, "*.loss_factor": 1.0, "*.mass": 3.0, **places}
    first = vibid.calibrate(
        vibid.load_model(path), [_tap(recording, hit, 2), _tap(recording, hit, 3)], parameters=priors
    )
    yield first
    vibid.save_model(first.model, path)
    path.write_text(moved(path.read_text()))
    # The FRF of the sensor under the hammer is left out: its phase is one that no passive structure has.
    yield vibid.calibrate(vibid.load_model(path), [_tap(recording, hit, 1 - hit)])


@dataclass
class Trial:
    """A prediction against the real sensor."""

    result: vibid.Identification
    error: float
    rms_held: bool
    factors: list  # by which each trusted peak is off
    peaks_held: list
    plain_error: float = np.nan


def band_error(values, signal, band):
    frequencies = np.fft.rfftfreq(len(signal), 1 / signal.sample_rate)
    return error(*np.fft.rfft([values, signal.values])[:, (frequencies >= band[0]) & (frequencies <= band[1])])


def trial_of(found, second):
    """The real sensor's peak is the top of its finely interpolated spectrum, within a bin and a half."""
    count, rate, values = len(second), second.sample_rate, second.values - second.values.mean()
    window = np.hanning(count) if found.spectrum.window == "hann" else np.ones(count)
    fine, hz = 2 * np.abs(np.fft.rfft(values * window, 8 * count)) / window.sum(), np.fft.rfftfreq(8 * count, 1 / rate)
    peaks = [
        (one, fine[np.abs(hz - one.frequency_hz) < 1.5 * rate / count].max()) for one in found.peaks if one.trusted
    ]
    rms = vibid.spectrum(second, band=found.band_hz).rms
    return Trial(
        found,
        band_error(found.waveform.values, second, found.band_hz),
        found.rms_ci95[0] <= rms <= found.rms_ci95[1],
        [max(real / peak.amplitude, peak.amplitude / real) for peak, real in peaks],
        [peak.amplitude_ci95[0] <= real <= peak.amplitude_ci95[1] for peak, real in peaks],
    )


def prediction(recording, hit, model, measured, target):
    signal, second = recording[str(2 + 2 * measured)], recording[str(2 + 2 * target)]
    route = {"source": f"s{hit}", "measured": f"s{measured}", "target": f"s{target}"}
    trial = trial_of(vibid.identify(signal, model, band=BAND, quantity="acceleration", **route), second)
    w = vibid.transfer(model, np.fft.rfftfreq(len(signal), 1 / signal.sample_rate).clip(1), **route).w
    trial.plain_error = band_error(np.fft.irfft(w * np.fft.rfft(signal.values), len(signal)), second, BAND)
    return trial


def twelve_trials(folder, name, scratch):
    """By file, measured station and target station, with the model of this name."""
    (scratch / name).write_text(moved((folder / name).read_text()))
    models = {0: vibid.load_model(scratch / name), 2: vibid.load_model(folder / name)}
    recordings = {file: vibid.read(folder / f"{file}.csv", unit="g") for file in ("HARD_0", "HARD_1", "SOFT_1")}
    return {
        (file, a, b): prediction(recordings[file], int(file[-1]), models[min(a, b)], a, b)
        for file, (a, b) in product(recordings, ((2, 3), (3, 2), (0, 1), (1, 0)))
    }
