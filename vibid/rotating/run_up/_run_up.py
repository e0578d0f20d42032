"""A record whose speed changes: its spectrogram, each order against the speed, and its critical speeds."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from vibid.analysis._integration import analysable, integrations_to
from vibid.core._arrays import frozen
from vibid.core._display import level
from vibid.core._errors import VibidError
from vibid.core._signal import Signal, known_rate
from vibid.core._units import MOTION_UNITS
from vibid.dsp._record_ends import without_drift
from vibid.dsp._windows import HANN
from vibid.dsp.spectral._peak_finding import Peak
from vibid.dsp.spectral._spectra import estimate
from vibid.models.description._model import Model
from vibid.rotating._speed import about_speed
from vibid.rotating._tacho import Turning, read_tacho
from vibid.rotating.run_up._channel import Channel, channel_of
from vibid.rotating.run_up._resonances import FEWEST_WINDOWS
from vibid.rotating.run_up._result import MeasuredCriticalSpeed, RunUp, TargetTrack
from vibid.rotating.run_up._target import Route, about_target, route_of, target_orders, target_tracks
from vibid.rotating.run_up._tracks import about_phases, about_slip, reference_of, track_of, zero_of

USUAL_ORDERS = (1.0, 2.0, 3.0)

_MOST_COLUMNS, _LONGEST_SEGMENT = 400, 16384  # of the spectrogram: more than its picture can show
_LOWEST_ORDER, _CLOSEST_ORDERS = 0.25, 0.25  # what a window of eight turns can part
_SWEEP_LOWERS = 0.9  # a track's peak over the steady one, below which the difference is worth a warning


def run_up(
    signal: Signal | Sequence[Signal],
    tacho: Signal | None = None,
    *,
    pulses_per_turn: int = 1,
    orders: Sequence[float] = USUAL_ORDERS,
    quantity: str | None = None,
    tacho_scale: float | None = None,
    model: Model | None = None,
    measured: str | Sequence[str] | None = None,
    source: str | Sequence[str] | Mapping[str, float] | None = None,
    candidates: Sequence[str] | None = None,
    target: str | None = None,
    exact: bool = False,
    seed: int = 0,
) -> RunUp:
    """Compute a run-up's or a coast-down's spectrogram and, with a tacho, its orders and critical speeds.

    An order is demodulated with the shaft's own angle over eight turns, so it does not smear as the speed changes. Its
    motion is `amplitude * cos(order * angle + phase)`, where the angle runs from the tacho's rising edge. A critical
    speed comes from a fit to amplitude and phase that allows for the sweep and the window. With a model, each order
    is also carried to the target, through the W of each speed.

    Parameters
    ----------
    signal : Signal or sequence of Signal
        The vibration record. It needs a sample rate, and a unit of motion if `quantity` or `model` is given. With a
        model, it may be two sensors that point across each other; all but `target` is then of the first.
    tacho : Signal, optional
        A tacho's pulses, or a trace of the speed. Without it there are no order tracks.
    pulses_per_turn : int, optional
        How many pulses the tacho gives in one turn of the shaft: 1 (the default) or more.
    orders : sequence of float, optional
        The multiples of the shaft's speed to track, each from 0.25 to 9999. The default is 1, 2 and 3.
    quantity : {"acceleration", "velocity", "displacement"}, optional
        What the amplitudes show, in SI. By default they are in the signal's own unit, and the
        target's are displacements.
    tacho_scale : float, optional
        For a tacho that is a trace of the speed: the speed in Hz that a value of 1 stands for. By default the tacho is
        read as pulses, unless it has a unit of speed such as rpm.
    model : Model, optional
        The spindle's model, for the orders at its target. Its bodies with `rotates = true` are gyroscopic.
    measured : str or sequence of str, optional
        Each sensor's point, which may end in its direction, as in "seat1:z". By default it is the model's, along y.
    source : str, sequence of str or mapping, optional
        Where the force of every order acts, over the model's own source and candidates. Several sources act at once,
        and a mapping gives their expected strengths.
    candidates : sequence of str, optional
        The force acts at one of these, and the intervals take in all of them. By default they are the model's.
    target : str, optional
        The point whose motion is wanted. By default it is the model's.
    exact : bool, optional
        If True, the intervals leave out the model's errors. That suits synthetic records only.
    seed : int, optional
        Fixes the random draws of the models; 0 by default.

    Returns
    -------
    RunUp
        The spectrogram, the speeds in Hz, an `OrderTrack` for each order, the critical speeds, and the target's orders.

    Raises
    ------
    VibidError
        If the tacho shows under four turns, or misses or doubles too many pulses; or if a model comes without a tacho.
    ModelError
        If a point or a source is not in the model.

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

    An unbalance drives a synthetic rotor that resonates at 75 Hz, with a damping ratio of 0.025.

    >>> from scipy.signal import lsim
    >>> natural = 2 * np.pi * 75
    >>> motion = lsim(([1], [1, 0.05 * natural, natural**2]), (50 + 25 * t) ** 2 * np.cos(angle), t)[1]
    >>> result = vibid.run_up(vibid.Signal(motion, 8192), vibid.Signal(np.sin(angle), 8192), orders=[1])
    >>> [(round(60 * one.speed_hz, -1), round(one.amplification)) for one in result.critical_speeds]
    [(4500.0, 20)]
    """
    if not len(orders) or not all(_LOWEST_ORDER <= order < 1e4 for order in orders):
        raise VibidError(f"the orders are {list(orders)}. Give some from {_LOWEST_ORDER} to 9999, such as 1 2 3.")
    signals, route = [signal] if isinstance(signal, Signal) else list(signal), None
    if model is not None:
        if tacho is None:
            raise VibidError("a model needs the speed, to give the W of each one. Name the tacho with --tacho.")
        route = route_of(model, len(signals), measured, source, candidates, target, exact=exact, seed=seed)
    elif measured or source or candidates or target or exact:
        raise VibidError(
            "a measured point, a source, a candidate, a target and --exact belong to a model. Give --model."
        )
    elif len(signals) != 1:
        raise VibidError(f"there are {len(signals)} sensors. Give one, or give a pair with --model.")
    integrations = 0 if quantity is None else integrations_to(signals[0], quantity)
    to_target = [integrations_to(one, quantity or "displacement") for one in signals if route]
    signals = [analysable(one) for one in signals]
    result = _with_spectrogram(
        signals[0], integrations, signals[0].unit if quantity is None else MOTION_UNITS[quantity]
    )
    if tacho is None:
        return _warned(result, ["Without --tacho the speed is not known, so there are no order tracks."])
    turning, wanted = read_tacho(tacho, pulses_per_turn, tacho_scale), np.array(orders, float)
    first = channel_of(signals[0], turning, wanted, integrations)
    result = _with_tracks(result, first, turning, integrations)
    slips = about_speed(float(result.speeds_hz.max())) * (tacho_scale is not None)
    result = _warned(result, [*turning.warnings, *slips, *_cautions(result, first, turning)])
    if route is None:
        return result
    channels = [first, *(channel_of(one, turning, wanted, 0, like=first) for one in signals[1:])]
    return _with_target(result, route, channels, to_target, MOTION_UNITS[quantity or "displacement"])


def _warned(result: RunUp, more: Sequence[str]) -> RunUp:
    return replace(result, warnings=tuple(dict.fromkeys([*result.warnings, *more])))


def _with_spectrogram(signal: Signal, integrations: int, unit: str | None) -> RunUp:
    rate, values = known_rate(signal), without_drift(signal.values)
    segment = min(_LONGEST_SEGMENT, 2 ** int(math.log2(min(8 * math.sqrt(len(values)), len(values) / 4))))
    starts = np.linspace(0, len(values) - segment, min(_MOST_COLUMNS, 4 * len(values) // segment)).astype(int)
    columns = [estimate(values[start : start + segment], rate, HANN) for start in starts]
    frequencies = columns[0].frequencies_hz[1:]
    return RunUp(
        times_s=frozen(signal.start_s + (starts + segment / 2) / rate),
        frequencies_hz=frozen(frequencies),
        spectrogram=frozen(
            np.array([one.amplitude[1:] for one in columns]) / (2 * np.pi * frequencies) ** integrations
        ),
        track_times_s=frozen(np.zeros(0)),
        speeds_hz=frozen(np.zeros(0)),
        tracks=(),
        unit=unit,
        signal=signal,
        warnings=signal.warnings,
    )


def _with_tracks(result: RunUp, channel: Channel, turning: Turning, integrations: int) -> RunUp:
    tracks = []
    for column, order in enumerate(channel.orders):
        reading, reference = channel.reading(column, integrations), reference_of(order, turning)
        tracks.append(track_of(order, reading, zero_of(reading, reference), reference, channel.speeds_hz))
    return replace(
        result,
        track_times_s=frozen(channel.times_s),
        speeds_hz=frozen(channel.speeds_hz),
        tracks=tuple(tracks),
        fixed_tones=tuple(
            Peak(one.frequency_hz, one.amplitude / (2 * np.pi * one.frequency_hz) ** integrations)
            for one in channel.tones
        ),
        tacho_lost_s=turning.lost_s,
        phase_notes=tuple(about_phases(tracks, turning)),
        critical_speeds=tuple(
            sorted((one for part in channel.criticals for one in part.speeds), key=lambda one: one.speed_hz)
        ),
    )


def _with_target(result: RunUp, route: Route, channels: Sequence[Channel], integrations: list[int], unit: str) -> RunUp:
    tolerances, is_sound = [one.signal.tolerance for one in channels], all(one.is_sound for one in channels)
    tracks: list[TargetTrack] = []
    for column, track in enumerate(result.tracks):
        readings = [one.reading(column, count) for one, count in zip(channels, integrations, strict=True)]
        shown = channels[0].reading(column, channels[0].integrations)
        zero = zero_of(shown, track.phase_reference)
        tracks += target_tracks(route, track.order, result.speeds_hz, readings, zero, tolerances, is_sound=is_sound)
    at_target = target_orders(route, tracks, result.speeds_hz, unit)
    theirs = [warning for one in channels for warning in one.signal.warnings]
    return _warned(replace(result, target=at_target), [*theirs, *about_target(at_target, result.speeds_hz)])


def _disagree(one: MeasuredCriticalSpeed, other: MeasuredCriticalSpeed) -> bool:
    """Whether two passes lie within each other's half-power points, and yet have no Q in common."""
    (low, high), (others_low, others_high) = one.amplification_ci95, other.amplification_ci95
    is_one_mode = abs(one.frequency_hz / other.frequency_hz - 1) < 1 / (2 * max(low, others_low))
    return is_one_mode and (high < others_low or others_high < low)


def _named(criticals: Sequence[MeasuredCriticalSpeed]) -> str:
    return ", ".join(f"order {one.order:g} at {60 * one.speed_hz:.0f} rpm" for one in criticals)


def _cautions(result: RunUp, channel: Channel, turning: Turning) -> Iterator[str]:
    if turning.lost_s:
        yield f"Tacho {turning.loss}. The orders are not tracked there, and may have been larger."
    if result.fixed_tones:
        tones = ", ".join(
            f"{level(one.amplitude, result.unit)} at {one.frequency_hz:.5g} Hz" for one in result.fixed_tones
        )
        yield f"What does not follow the speed is no resonance, and is left out of the orders: {tones}."
    if np.any(np.diff(np.unique([*channel.orders, *np.rint(channel.orders)])) < _CLOSEST_ORDERS):
        yield f"An order within {_CLOSEST_ORDERS} of a whole one, or of another, picks up some of that."
    yield from about_slip(result.tracks)
    if all(len(part.speeds_hz) <= FEWEST_WINDOWS for part in channel.parts):
        yield "The run has too few turns for a resonance to be fitted, so none is listed. Sweep more slowly."
    criticals = result.critical_speeds
    if bounded := _named([one for one in criticals if one.amplification is None]):
        yield f"Q is only a lower bound for {bounded}: the record does not show the damping. Sweep more slowly."
    if lowered := _named([one for one in criticals if one.amplitude < _SWEEP_LOWERS * one.steady_amplitude_ci95[0]]):
        yield (
            f"The sweep is too quick for the tracks to show the full height of {lowered}. "
            "The steady amplitude says what staying at that speed would give."
        )
    if echoes := _named([one for one in criticals if one.echo_of]):
        yield f"Another order has a far larger resonance at the speed of {echoes}, which may be only its distortion."
    if disputed := _named([one for one in criticals if any(_disagree(one, other) for other in criticals)]):
        yield (
            f"Q differs between passes through what seems one mode: {disputed}. Its damping may depend on the "
            "amplitude, the speed or the temperature, so use each Q only for its own order and direction."
        )
    for order, speed in (peak for part in channel.criticals for peak in part.unexplained):
        yield (
            f"Order {order:g} peaks near {60 * speed:.0f} rpm, but its amplitude and phase there are not those of a "
            "linear resonance passed in full, so it is not listed as a critical speed. Look at its Bode plot."
        )
