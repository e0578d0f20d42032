"""A record whose speed changes: its spectrogram, and each order against the speed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vibid.analysis._integration import analysable, integrations_to
from vibid.core._arrays import Band, Floats, frozen
from vibid.core._display import level
from vibid.core._errors import VibidError
from vibid.core._signal import Signal, known_rate
from vibid.core._units import MOTION_UNITS
from vibid.dsp._record_ends import without_drift
from vibid.dsp._windows import HANN
from vibid.dsp.spectral._peak_finding import Peak
from vibid.dsp.spectral._spectra import estimate
from vibid.dsp.tracking._fixed_tones import without_fixed_tones
from vibid.dsp.tracking._order_tracking import order_tracks
from vibid.rotating._speed import about_speed
from vibid.rotating._tacho import Turning, read_tacho

USUAL_ORDERS = (1.0, 2.0, 3.0)

_MOST_COLUMNS, _LONGEST_SEGMENT = 400, 16384
_LOWEST_ORDER, _CLOSEST_ORDERS = 0.25, 0.25  # what a window of eight turns can part


@dataclass(frozen=True, eq=False)
class OrderTrack:
    """One order's amplitude against the speed, in the run-up's `unit`."""

    order: float
    amplitude: Floats
    """At each of the run-up's `speeds_hz`. NaN above half the sample rate."""
    largest: float | None
    """The greatest of those amplitudes."""
    largest_at_hz: float | None
    """The shaft's speed there. If it lies inside the run, it is a critical speed."""


@dataclass(frozen=True, eq=False)
class RunUp:
    """A run-up or a coast-down: its spectrogram, and its orders against the speed."""

    times_s: Floats
    """Those of the spectrogram."""
    frequencies_hz: Floats
    spectrogram: Floats
    """Amplitudes, by time and frequency."""
    track_times_s: Floats
    speeds_hz: Floats
    """The shaft's, at `track_times_s`."""
    tracks: tuple[OrderTrack, ...]
    """Empty without a tacho."""
    unit: str | None
    """That of all the amplitudes."""
    signal: Signal
    warnings: tuple[str, ...]
    fixed_tones: tuple[Peak, ...] = ()
    """Those that an order meets. They do not follow the speed, so they are left out of the tracks."""
    tacho_lost_s: tuple[Band, ...] = ()
    """The spans of time that have no tracks because the tacho was lost."""


def run_up(
    signal: Signal,
    tacho: Signal | None = None,
    *,
    pulses_per_turn: int = 1,
    orders: Sequence[float] = USUAL_ORDERS,
    quantity: str | None = None,
    tacho_scale: float | None = None,
) -> RunUp:
    """Compute the spectrogram of a run-up or a coast-down and, with a tacho, each order's amplitude against speed.

    An order is demodulated with the shaft's own angle over eight turns, so it does not smear as the speed changes.

    Parameters
    ----------
    signal : Signal
        The vibration record. It needs a sample rate, and a unit of motion if `quantity` is given.
    tacho : Signal, optional
        A tacho's pulses, or a trace of the speed. Without it there are no order tracks.
    pulses_per_turn : int, optional
        How many pulses the tacho gives in one turn of the shaft: 1 (the default) or more.
    orders : sequence of float, optional
        The multiples of the shaft's speed to track, each from 0.25 to 9999. The default is 1, 2 and 3.
    quantity : {"acceleration", "velocity", "displacement"}, optional
        What the amplitudes show, in SI. By default they are in the signal's own unit.
    tacho_scale : float, optional
        For a tacho that is a trace of the speed: the speed in Hz that a value of 1 stands for. By default the tacho is
        read as pulses, unless it has a unit of speed such as rpm.

    Returns
    -------
    RunUp
        The spectrogram, the speeds in Hz, and an `OrderTrack` for each order.

    Raises
    ------
    VibidError
        If the tacho shows under four turns, or misses or doubles too many pulses.

    Examples
    --------
    A synthetic shaft speeds up from 50 to 100 Hz, with 2 m/s^2 at order 1 and 0.5 m/s^2 at order 2.

    >>> import numpy as np, vibid
    >>> t = np.arange(16384) / 8192
    >>> angle = 2 * np.pi * (50 * t + 12.5 * t**2)
    >>> signal = vibid.Signal(2 * np.sin(angle) + 0.5 * np.sin(2 * angle), 8192, "m/s^2")
    >>> result = vibid.run_up(signal, vibid.Signal(60 * (50 + 25 * t), 8192, "rpm"), orders=(1, 2))
    >>> [round(float(np.median(track.amplitude)), 2) for track in result.tracks]
    [2.0, 0.5]
    """
    if not orders or not all(_LOWEST_ORDER <= order < 1e4 for order in orders):
        raise VibidError(f"the orders are {list(orders)}. Give some from {_LOWEST_ORDER} to 9999, such as 1 2 3.")
    integrations = 0 if quantity is None else integrations_to(signal, quantity)
    signal = analysable(signal)
    unit = signal.unit if quantity is None else MOTION_UNITS[quantity]
    rate, values, warnings = known_rate(signal), without_drift(signal.values), list(signal.warnings)
    segment = min(_LONGEST_SEGMENT, 2 ** int(math.log2(min(8 * math.sqrt(len(values)), len(values) / 4))))
    starts = np.linspace(0, len(values) - segment, min(_MOST_COLUMNS, 4 * len(values) // segment)).astype(int)
    columns = [estimate(values[start : start + segment], rate, HANN) for start in starts]
    frequencies = columns[0].frequencies_hz[1:]
    times = speeds = np.zeros(0)
    tracks = []
    tones: list[Peak] = []
    turning = None if tacho is None else read_tacho(tacho, pulses_per_turn, tacho_scale)
    if turning is None:
        warnings.append("Without --tacho the speed is not known, so there are no order tracks.")
    else:
        times, speeds, amplitudes, tones = _tracked(values, signal, turning, np.array(orders, float))
        tones = [
            Peak(one.frequency_hz, one.amplitude / (2 * np.pi * one.frequency_hz) ** integrations) for one in tones
        ]
        warnings += [*turning.warnings, *about_speed(float(speeds.max())) * (tacho_scale is not None)]
        if turning.lost_s:
            warnings.append(f"Tacho {turning.loss}. The orders are not tracked there, and may have been larger.")
        if tones:
            listed = ", ".join(f"{level(one.amplitude, unit)} at {one.frequency_hz:.5g} Hz" for one in tones)
            warnings.append(f"What does not follow the speed is no resonance, and is left out of the orders: {listed}.")
        for order, column in zip(orders, amplitudes.T, strict=True):
            track = np.where(order * speeds < rate / 2, column / (2 * np.pi * order * speeds) ** integrations, np.nan)
            top = None if np.isnan(track).all() else int(np.nanargmax(track))
            largest = (None, None) if top is None else (float(track[top]), float(speeds[top]))
            tracks.append(OrderTrack(float(order), frozen(track), *largest))
        if np.any(np.diff(np.unique([*orders, *np.rint(orders)])) < _CLOSEST_ORDERS):
            warnings.append(f"An order within {_CLOSEST_ORDERS} of a whole one, or of another, picks up some of that.")
    return RunUp(
        times_s=frozen(signal.start_s + (starts + segment / 2) / rate),
        frequencies_hz=frozen(frequencies),
        spectrogram=frozen(
            np.array([one.amplitude[1:] for one in columns]) / (2 * np.pi * frequencies) ** integrations
        ),
        track_times_s=frozen(times),
        speeds_hz=frozen(speeds),
        tracks=tuple(tracks),
        unit=unit,
        signal=signal,
        warnings=tuple(warnings),
        fixed_tones=tuple(tones),
        tacho_lost_s=turning.lost_s if turning else (),
    )


def _tracked(
    values: Floats, signal: Signal, turning: Turning, orders: Floats
) -> tuple[Floats, Floats, Floats, list[Peak]]:
    """The windows' times and speeds, each order's amplitude in them, and the fixed tones that were left out."""
    times, speeds = signal.times_s, np.full(len(values), np.nan)
    parts = turning.at(times)
    for inside, _, some in parts:
        speeds[inside] = some
    values, tones = without_fixed_tones(values, known_rate(signal), speeds, orders)
    found = [(inside.start, *order_tracks(values[inside], turns, orders)) for inside, turns, _ in parts]
    middles = np.concatenate([start + places for start, places, _ in found]).astype(int)
    if not len(middles):
        raise VibidError(
            f"the record has {max(np.ptp(one[1]) for one in parts):.0f} turns. An order track needs over 8."
        )
    return times[middles], speeds[middles], np.concatenate([amplitudes for _, _, amplitudes in found]), tones
