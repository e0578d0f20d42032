"""`identify`, and the way from the sensors to the target that its arguments describe."""

from collections.abc import Mapping, Sequence

from vibid.core._errors import ModelError, VibidError, suggest
from vibid.core._signal import Signal
from vibid.identification._estimation import Asked, inferred
from vibid.identification._result import Identification
from vibid.identification._shaft import shaft_of, spinning
from vibid.identification.inference._candidates import Running
from vibid.identification.inference._model_ensemble import Modelled
from vibid.identification.measured._measured_w import MeasuredW
from vibid.identification.measured._prediction import Measured
from vibid.models.bearings._geometry import Bearing
from vibid.models.description._model import Model
from vibid.models.ensemble._route import Sources, setup_with_candidates
from vibid.models.solvers._directions import Y, in_one_plane, place_of
from vibid.rotating._speed import Speed


def identify(
    signal: Signal | Sequence[Signal],
    model: Model | MeasuredW,
    *,
    band: Sequence[float] | None = None,
    quantity: str = "displacement",
    source: Sources = None,
    measured: str | Sequence[str] | None = None,
    target: str | None = None,
    window: str = "auto",
    max_peaks: int = 20,
    other_sources: Sequence[str] | None = None,
    seed: int = 0,
    candidates: Sequence[str] | None = None,
    exact: bool = False,
    speed: float | None = None,
    bearings: Mapping[str, Bearing] | None = None,
    tacho: Signal | None = None,
    pulses_per_turn: int = 1,
    tacho_scale: float | None = None,
) -> Identification:
    """Infer the vibration of a target, such as the mandrel's tip, from sensors elsewhere, with 95 % intervals.

    With one sensor and one source, each frequency of the record is multiplied by W (see `transfer`) and integrated to
    `quantity`. Sensors in two planes give the target's orbit, and each peak's ellipse.

    A model with [tolerances] is read as all the models that they allow. One without gives its own estimate, with the
    intervals of typical tolerances, unless it is declared `exact`. The intervals also cover each signal's `tolerance`
    and the noise.

    Parameters
    ----------
    signal : Signal or sequence of Signal
        The record of each sensor, in a unit of motion. For a measured W, several signals are matched to its sensors by
        name.
    model : Model or MeasuredW
        What leads from the sensors to the target. A measured W takes no `source`, `target`, `other_sources`,
        `candidates` or `exact`.
    band : (float, float), optional
        The lowest and the highest frequency, in Hz. The default is as in `integrate`, up to 20 kHz at most.
    quantity : {"displacement", "velocity", "acceleration"}, optional
        What the result shows, in m, m/s or m/s^2. The default is displacement.
    source : str, sequence of str or mapping, optional
        Where forces act: the name of a point or a link, a list of names, or a mapping from names to their prior
        strengths, which are relative and above zero. By default the model's candidates are used, or else its source.
    measured : str or sequence of str, optional
        The model's point at which each sensor sits. Several signals need as many points. For one signal, the default is
        the model's measured point. A point may end in the sensor's direction, as in "seat1:y", "seat1:z" or "seat1:45".
        An angle is in degrees from y towards z, which is the way that the shaft turns. The default is y.
    target : str, optional
        The point whose motion is wanted. By default it is the model's target. With a direction, as in "tip:z", sensors
        in two planes give the motion along that alone.
    window : str, optional
        The window, as for `spectrum`; "auto" by default. It shapes the spectra, not the waveform.
    max_peaks : int, optional
        The most peaks to list, 20 by default. The largest are kept.
    other_sources : sequence of str, optional
        Sources that are each tried alone, to show how far the answer moves. By default they are the model's bearings.
    seed : int, optional
        A whole number, 0 (the default) or more, that fixes the random draws. The same seed gives the same result.
    candidates : sequence of str, optional
        In place of `source`, this says that each line comes from one of these, and nobody knows which. By default they
        are the model's.
    exact : bool, optional
        If True, nothing in the model is doubted, which suits only synthetic records. The default is False.
    speed : float, optional
        The shaft's speed in Hz. The bodies that turn are then gyroscopic, and a line at a bearing's own rate is
        evidence for that bearing. By default W is that of a standing shaft.
    bearings : mapping of str to Bearing, optional
        The geometry of links for which the model has none, by the link's name. By default only the model's own bearings
        are known.
    tacho : Signal, optional
        A tacho's pulses, or a trace of the speed, from the same run. It gives the speed, and the marks on an orbit.
    pulses_per_turn : int, optional
        How many pulses the tacho gives in one turn of the shaft: 1 (the default) or more.
    tacho_scale : float, optional
        For a tacho that is a trace of the speed: the speed in Hz that a value of 1 stands for.

    Returns
    -------
    Identification
        The target's waveform, spectrum, RMS and peaks in SI, with their intervals. Read `trusted` and `reliance` before
        you act on the RMS.

    Raises
    ------
    ModelError
        If a name is not in the model, or if both `source` and `candidates` are given.
    UnitError
        If a signal is no motion, or if its unit or sample rate is not known.

    Examples
    --------
    The housing moves by a synthetic 1 um at 120 Hz, so the tip must move by the modulus of W, in um.

    >>> import numpy as np, vibid
    >>> model = vibid.load_model("stand")
    >>> housing = vibid.Signal(np.sin(2 * np.pi * 120 * np.arange(4096) / 4096), 4096, "um")
    >>> tip = vibid.identify(housing, model, band=(50, 250), source="tip", exact=True).peaks[0]
    >>> w = vibid.transfer(model, [120], source="tip").w[0]
    >>> round(tip.frequency_hz), round(1e6 * tip.amplitude / float(abs(w)), 2)
    (120, 1.0)
    """
    signals = [signal] if isinstance(signal, Signal) else list(signal)
    shaft = shaft_of(speed, tacho, pulses_per_turn, tacho_scale)
    path, ordered = path_of(model, signals, measured, source, candidates, target, shaft.speed, bearings, exact=exact)
    if other_sources and isinstance(model, MeasuredW):
        raise _only_its_own(model)
    return inferred(path, ordered, Asked(band, quantity, window, max_peaks, other_sources, seed), shaft)


def path_of(
    model: Model | MeasuredW,
    signals: Sequence[Signal],
    measured: str | Sequence[str] | None,
    source: Sources,
    candidates: Sequence[str] | None,
    target: str | None,
    speed: Speed | None,
    bearings: Mapping[str, Bearing] | None,
    *,
    exact: bool = False,
    gyroscopic: bool = True,
) -> tuple[Modelled | Measured, Sequence[Signal]]:
    """What leads from the sensors to the target, and the signals in its order."""
    points: list[str | None] = [measured] if measured is None or isinstance(measured, str) else [*measured]
    if isinstance(model, MeasuredW):
        if source or target or candidates or exact:
            raise _only_its_own(model)
        return Measured(model), _in_order_of(model, signals, points)
    if len(points) != len(signals) or not signals:
        raise VibidError(
            f"there are {len(signals)} signals and {len(points)} measured points. Name a point for each signal."
        )
    setup = setup_with_candidates(model, source, candidates, points, target)
    running = _running(model, speed, bearings or {})
    return Modelled(
        spinning(setup, speed) if gyroscopic else setup, exact, running, gives_orbit(model, points, target)
    ), signals


def gives_orbit(model: Model | MeasuredW | None, points: Sequence[str | None], target: str | None) -> bool:
    """Whether the sensors lie in two planes, and the target is not wanted in just one direction."""
    if not isinstance(model, Model) or place_of(target, model.points)[1] is not None:
        return False
    return not in_one_plane([place_of(text, model.points)[1] or Y for text in points])


def _only_its_own(model: MeasuredW) -> VibidError:
    return VibidError(
        f"{model.name} is a measured W: it leads from its sensors to one target, for the forces of its own "
        "runs. Give no source, candidate or target, and do not call it exact."
    )


def _in_order_of(curve: MeasuredW, signals: Sequence[Signal], points: Sequence[str | None]) -> list[Signal]:
    """The signals of the curve's sensors. One sensor needs no name."""
    names = [one.name for one in signals] if list(points) == [None] else list(points)
    if len(signals) == len(curve.sensors) and (names == list(curve.sensors) or (len(signals), *points) == (1, None)):
        return list(signals)
    if len(names) != len(signals) or any(names.count(name) != 1 for name in curve.sensors):
        raise VibidError(
            f"{curve.name} is a measured W from {', '.join(map(repr, curve.sensors))}, and the channels here stand "
            f"for {', '.join(map(repr, names))}. Give one for each, as in --sensor CHANNEL={curve.measured}."
        )
    return [signals[names.index(name)] for name in curve.sensors]


def _running(model: Model, speed: Speed | None, bearings: Mapping[str, Bearing]) -> Running | None:
    if unknown := [name for name in bearings if name not in model.links]:
        raise ModelError(f"model {model.name} has no link {unknown[0]!r}. {suggest(unknown[0], model.links)}")
    own = {name: model.bearings[link.bearing].as_bearing() for name, link in model.links.items() if link.bearing}
    return None if speed is None else Running(speed.hz, {**own, **bearings})
