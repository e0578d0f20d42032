"""The aluminium tube of the shared data, calibrated on one hit and tried on the other."""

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


def prediction(folder, hit, model, measured, target):
    """The error of the predicted acceleration, and whether the RMS's interval covers the second sensor's."""
    recording = vibid.read(folder / f"HARD_{hit}.csv", unit="g")
    signal, second = recording[str(2 + 2 * measured)], recording[str(2 + 2 * target)]
    route = {"source": f"s{hit}", "measured": f"s{measured}", "target": f"s{target}"}
    found = vibid.identify(signal, model, band=BAND, quantity="acceleration", **route)
    frequencies = np.fft.rfftfreq(len(signal), 1 / signal.sample_rate)
    spectra = np.fft.rfft([found.waveform.values, second.values])[
        :, (frequencies >= BAND[0]) & (frequencies <= BAND[1])
    ]
    return error(*spectra), found.rms_ci95[0] <= vibid.spectrum(second, band=BAND).rms <= found.rms_ci95[1]
