"""Synthetic stands that differ from their model, and what sensors on them would record."""

import re

import numpy as np

import vibid
from tests.support import ROOT, error, tones

RATE = 8192
STAND = re.sub("candidates = .*\n", "", (ROOT / "models" / "stand.toml").read_text("utf-8"))
LINKS = ("joint", "bearing1", "bearing2", "bearing3", "bearing4", "clamp1", "clamp2", "mount")
STIFFNESSES = [f"links.{link}.stiffness" for link in LINKS]
TONES = np.array([121.3, 243.7, 367.1, 561.9, 905.4, 1510.2])


def stand(factors=None, tolerances=None):
    """The stand with a known source, and some values times a factor. The keys have three parts."""
    keys = vibid.load_model("stand").model_dump(exclude_none=True)
    del keys["transfer"]["candidates"]
    for key, factor in (factors or {}).items():
        table, name, value = key.split(".")
        keys[table][name][value] *= factor
    return vibid.Model.model_validate(keys | {"tolerances": tolerances or {}})


def exact_stand():
    return stand().model_copy(update={"exact": True})


def drawn(random, tolerances):
    return stand({key: float(np.exp(spread * random.standard_normal())) for key, spread in tolerances.items()})


def receptance(model, frequencies, source, point):
    return vibid.transfer(model, frequencies, source=source, measured=point, target=point).target_receptance


def noisy(random, values, noise, name="signal", unit="m/s^2", rate=RATE):
    values = values + noise * values.std() * random.standard_normal(len(values))
    return vibid.Signal(values, rate, unit, name=name)


def random_forces(random, sources, count=TONES.size):
    return {source: (random.standard_normal(count) + 1j * random.standard_normal(count)) for source in sources}


def running(random, model, forces, points, noise=1e-3, seconds=1.0, frequencies=TONES, rate=RATE):
    """Accelerations at the points under steady tones; the tip's true displacement, and its amplitudes."""
    t = np.arange(round(seconds * rate)) / rate
    motions = {
        point: sum(receptance(model, frequencies, source, point) * force for source, force in forces.items())
        for point in (*points, "tip")
    }
    accelerations = (tones(t, frequencies, -((2 * np.pi * frequencies) ** 2) * motions[point]) for point in points)
    signals = [noisy(random, one, noise, point, rate=rate) for one, point in zip(accelerations, points, strict=True)]
    return signals, tones(t, frequencies, motions["tip"]), np.abs(motions["tip"])


def rumbling(random, model, sources, points, noise=1e-3, seconds=2.0, band=(60, 1800)):
    """The same under independent random forces within a band; and the tip's true displacement."""
    count = round(2 * seconds * RATE)
    frequencies = np.fft.rfftfreq(count, 1 / RATE)
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    forces = random_forces(random, sources, inside.sum())

    def motion(point, order):
        spectrum = np.zeros(len(frequencies), complex)
        spectrum[inside] = sum(receptance(model, frequencies[inside], name, point) * f for name, f in forces.items())
        return np.fft.irfft(spectrum * (2j * np.pi * frequencies) ** order * count / 20)[: count // 2]

    return [noisy(random, motion(point, 2), noise, point) for point in points], motion("tip", 0)


def tapped(random, model, source, points, noise=0.01, seconds=1.0):
    """A hammer's force, and the accelerations that it causes. Noise is a share of each one's RMS."""
    count = round(seconds * RATE)
    omega = 2 * np.pi * np.fft.rfftfreq(16 * count, 1 / RATE)
    pulse = 400 * np.exp(-((omega * 1.3 / RATE) ** 2) / 2 - 1j * omega * 100 / RATE)
    force = noisy(random, np.fft.irfft(pulse)[:count], noise, "hammer", "N")
    curves = (receptance(model, omega / (2 * np.pi), source, point) for point in points)
    values = (np.fft.irfft(-(omega**2) * curve * pulse)[:count] for curve in curves)
    return force, [noisy(random, one, noise, point) for one, point in zip(values, points, strict=True)]


def displacement_rms(acceleration, band):
    """Within the band, by Parseval's theorem."""
    hz = np.fft.rfftfreq(len(acceleration), 1 / acceleration.sample_rate)
    inside = (hz >= band[0]) & (hz <= band[1])
    lines = np.fft.rfft(acceleration.values)[inside] / (2 * np.pi * hz[inside]) ** 2
    return np.sqrt(2) * np.linalg.norm(lines) / len(acceleration)


def nearest(result, frequency):
    """None if no peak was listed there."""
    peak = min(result.peaks, key=lambda peak: abs(peak.frequency_hz - frequency))
    return peak if abs(peak.frequency_hz - frequency) < 1 else None


def covers(interval, truth):
    return bool(interval[0] <= truth <= interval[1])


def coverage_trial(seed, tolerances, sources=("journal1",), points=("seat1",), stated=None):
    """Whether each listed peak's interval, and then the RMS's, covers the truth of a drawn stand."""
    random = np.random.default_rng(seed)
    signals, tip, amplitudes = running(random, drawn(random, tolerances), random_forces(random, sources), points)
    model = stand(None, tolerances if stated is None else stated)
    result = vibid.identify(
        signals, model, band=(50, 2000), source=sources, measured=points, other_sources=(), seed=seed
    )
    pairs = zip((nearest(result, frequency) for frequency in TONES), amplitudes, strict=True)
    return [covers(peak.amplitude_ci95, truth) for peak, truth in pairs if peak], covers(result.rms_ci95, tip.std())


def w_error_db(model, truth):
    frequencies = np.linspace(20, 2000, 1000)
    return np.median(
        np.abs(20 * np.log10(np.abs(vibid.transfer(model, frequencies).w / vibid.transfer(truth, frequencies).w)))
    )


def calibration_trial(seed, keys, noise=0.02, source="tip", points=("tip", "seat1")):
    """Each value of the true stand is 30 % above or below its model's. Gives the calibration, and that stand."""
    random = np.random.default_rng(seed)
    truth = stand({key: 1 + 0.3 * random.choice([-1, 1]) for key in keys})
    force, responses = tapped(random, truth, source, points, noise)
    taps = [vibid.Tap(vibid.frf(force, one, band=(50, 2200)), source, one.name) for one in responses]
    return vibid.calibrate(stand(None, dict.fromkeys(keys, 0.3)), taps), truth


BOTH_ENDS, THREE_SENSORS = ("bearing1", "bearing4"), ("seat1", "seat4", "foot1")


def two_bearings(seed, points=THREE_SENSORS, noise=1e-3):
    """The first and the fourth bearing at once, on a stand that is as modelled."""
    random = np.random.default_rng(seed)
    return running(random, stand(), random_forces(random, BOTH_ENDS), points, noise, seconds=2)


FOUR_BEARINGS = ("bearing1", "bearing2", "bearing3", "bearing4")


def candidate_trial(seed, spread=0.05, candidates=FOUR_BEARINGS, points=THREE_SENSORS, noise=1e-3):
    """Each tone has one of the candidates. Gives the result, the waveform's error, and each listed tone's facts."""
    random, tolerances = np.random.default_rng(seed), dict.fromkeys(STIFFNESSES, spread)
    sources, (force,) = random.choice(candidates, len(TONES)), random_forces(random, ["any"]).values()
    forces = {name: force * (sources == name) for name in candidates}
    signals, tip, amplitudes = running(random, drawn(random, tolerances), forces, points, noise)
    result = vibid.identify(
        signals, stand(None, tolerances), band=(50, 2000), candidates=candidates, measured=points, other_sources=()
    )
    peaks = zip((nearest(result, hz) for hz in TONES), sources, amplitudes, strict=True)
    return result, error(result.waveform.values, tip), [(peak, name, size) for peak, name, size in peaks if peak]


def write_csv(path, signals):
    header = ",".join(["time (s)", *(f"{one.name} ({one.unit})" for one in signals)])
    columns = [signals[0].times_s, *(one.values for one in signals)]
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return path
