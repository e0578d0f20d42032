"""Balancing from start to end: the runs, their coefficients, and the corrections."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from vibid.core._errors import VibidError
from vibid.core._files import PathLike
from vibid.models.description._model import Model, load_model
from vibid.models.ensemble._sampling import generator
from vibid.models.solvers._directions import place_of
from vibid.rotating.balancing import _inputs as given
from vibid.rotating.balancing._angles import LAG, LEAD, WITH_TURNING, Sense, senses
from vibid.rotating.balancing._coefficients import drawn_readings
from vibid.rotating.balancing._doubt import Doubt, Tolerances, factors
from vibid.rotating.balancing._from_model import from_model
from vibid.rotating.balancing._grade import g_per_kg_m
from vibid.rotating.balancing._holes import Pattern, holes_of
from vibid.rotating.balancing._influence import Influence, from_saved, in_saved_order, influence_of
from vibid.rotating.balancing._influence_file import load_influence
from vibid.rotating.balancing._inputs import Number
from vibid.rotating.balancing._outcome import about_holes, corrections_of, first_orders, with_solution, with_warnings
from vibid.rotating.balancing._result import Balance
from vibid.rotating.balancing._solution import about_planes, condition_of, solved
from vibid.rotating.balancing._trials import from_trials
from vibid.rotating.balancing.runs._comparison import about_runs
from vibid.rotating.balancing.runs._mark import ONE_PULSE
from vibid.rotating.balancing.runs._sources import Source, is_typed, runs_of

# The defaults are 95 % bounds. They are judgements for a careful bench, and not measurements.
# A warm spindle that is stopped and started settles a little differently on its bearings each time.
_REPEATS_RECORDED = 0.02
_REPEATS_TYPED = 0.05  # a meter's display also flickers, and no record shows by how much
_MASS_TOLERANCE = 0.02  # 10 mg on half a gram, or half a millimetre on a radius of 25 mm
_ANGLE_TOLERANCE = 2.0  # degrees: a millimetre on a radius of 30 mm
_SPREAD = 0.15  # 40 % more preload stiffens a ball bearing by 12 %, and the sensor is mounted anew
_LAG_TOLERANCE = 10.0  # degrees: a mark judged by eye, and 50 us of delay in a tacho or a filter at 30,000 rpm


def balance(
    start: Source,
    trials: Sequence[tuple[Source, Number, Number]] = (),
    *,
    tacho: str | None = None,
    channels: Sequence[str] | None = None,
    pulses_per_turn: int = 1,
    trials_stay: bool = False,
    angles: str = WITH_TURNING,
    phase: str | None = None,
    unit: str | None = None,
    speed: Number | None = None,
    holes: Pattern | Mapping[int, Pattern] | None = None,
    radius: Number | Sequence[Number] | None = None,
    rotor_mass: Number | None = None,
    service_speed: Number | None = None,
    influence: Influence | PathLike | None = None,
    model: Model | PathLike | None = None,
    planes: Sequence[str] | None = None,
    sensors: Sequence[str] | None = None,
    mark: Number | None = None,
    exact: bool = False,
    repeatability: Number | None = None,
    mass_tolerance: Number = _MASS_TOLERANCE,
    angle_tolerance: Number = _ANGLE_TOLERANCE,
    spread: Number = _SPREAD,
    lag_tolerance: Number = _LAG_TOLERANCE,
    seed: int = 0,
) -> Balance:
    """Find the masses that balance a rotor, from trial runs, saved influence coefficients or a model.

    The corrections w minimise the sum of squares of V + A w, where V is the first order at the start and A is the
    vibration that a kilogram in each plane causes. Angles are in degrees. Any other number is in SI, or is text with a
    unit, such as "1.15 g", "40 mg" or "12000 rpm".

    Parameters
    ----------
    start : Recording, mapping of Signal, path or str
        The run without trial masses: its channels by name, or its file. Text such as "170@112,53@78" is a meter's
        amplitude and phase for each sensor.
    trials : sequence of tuple, optional
        For each plane: the run, given as `start` is, the trial mass, and its angle.
    tacho : str, optional
        The channel that has one pulse a turn. Recordings need it. Angles run from its rising edge.
    channels : sequence of str, optional
        The sensors' channels. By default they are those of `influence`, or the only one beside the tacho.
    pulses_per_turn : int, optional
        Anything but 1 is refused, since there is then no unique mark.
    trials_stay : bool, optional
        If True, each trial mass stayed on for the later trials. By default it was removed before the next.
    angles : {"with-turning", "against-turning"}, optional
        The sense of the angles of all masses and holes. By default they run in the direction of turning.
    phase : {"lead", "lag"}, optional
        What a phase is, typed or reported. By default it runs in the sense of the masses, which makes it a lead for
        "with-turning" and a lag for "against-turning". Saved coefficients of typed readings keep the one used then.
    unit : str, optional
        The unit of typed amplitudes, such as "mm/s". Only a model needs it.
    speed : float or str, optional
        The speed of typed readings. A model and a grade need it.
    holes : int, str, sequence of float or mapping, optional
        Where masses can be fixed: a count of even holes from 0 degrees, text such as "12@15" for a first hole at 15
        degrees, or a list of angles. A mapping gives each plane its own, by the plane's number from 1.
    radius : float, str or sequence of them, optional
        The radius of the masses, for all planes or for each. With `influence`, it may differ from the saved one.
    rotor_mass : float or str, optional
        The mass of all that turns. With the radius, it gives the grade G.
    service_speed : float or str, optional
        The speed for which the grade is given. By default it is that of the start.
    influence : Influence or path, optional
        Saved coefficients, in place of trials.
    model : Model or path, optional
        A calibrated model, in place of trials. It needs `planes`, `sensors` and `radius`, and readings of motion.
    planes : sequence of str, optional
        The model's points at which the masses go.
    sensors : sequence of str, optional
        For each channel, its point on the model and the direction in which it reads positive, such as "seat1:z".
    mark : float or str, optional
        With a model: where the rotor's zero points at the rising edge. It is "y" (the default), "z", "-y", "-z" or an
        angle from y towards z, which is the way that the shaft turns.
    exact : bool, optional
        If True, nothing in the model is doubted.
    repeatability : float or str, optional
        The 95 % bound on how much a reading differs between like runs, as a share of it in any direction. The default
        is 2 % for recordings, whose noise is measured and added, and 5 % for typed readings.
    mass_tolerance : float or str, optional
        The 95 % bound on a fitted mass times its radius. The default is 2 %.
    angle_tolerance : float or str, optional
        The 95 % bound on a fitted mass's angle. The default is 2 degrees.
    spread : float or str, optional
        With `influence`: the 95 % bound on how much this spindle's coefficients differ from the saved ones. The
        default is 15 %.
    lag_tolerance : float or str, optional
        With a model: the 95 % bound on the mark's place and the instruments' phase lag. The default is 10 degrees.
    seed : int, optional
        Of the random draws behind the intervals. The default is 0.

    Returns
    -------
    Balance
        The corrections with their intervals, the vibration expected afterwards, and whether to trust them.

    Raises
    ------
    VibidError
        If a run cannot be used, the tacho has several pulses a turn, or the saved coefficients do not fit the run.

    Examples
    --------
    The two planes of a Brüel & Kjær example, second-hand, as the hsbalance package quotes it.

    >>> import vibid
    >>> trials = [("235@94,58@68", "1.15 g", 0), ("185@115,77@104", "1.15 g", 0)]
    >>> result = vibid.balance("170@112,53@78", trials)
    >>> [(round(1000 * one.mass_kg, 2), round(one.angle_deg)) for one in result.corrections]
    [(1.98, 236), (1.07, 122)]
    """
    if pulses_per_turn != 1:
        raise VibidError(f"the tacho has {pulses_per_turn} pulses a turn. {ONE_PULSE}")
    method = _method(trials, influence, model, trials_stay, (planes, sensors, mark, exact or None))
    saved = influence if influence is None or isinstance(influence, Influence) else load_influence(influence)
    phase = phase or (saved.phase if saved else None)
    turning, phases = senses(angles, phase)
    points = _listed(planes)
    count = saved.coefficients.shape[1] if saved else len(trials) or len(points)
    radii = given.radii_of(radius, count) if count else ()
    radii = radii or (saved.radii_m if saved else ())
    if model is not None and not (points and radii):
        raise VibidError('a model needs the planes and their radius. Give them, as in --plane tip --radius "20 mm".')
    patterns = holes_of(holes, count)
    placed = tuple(
        (given.trial_mass_of(mass, plane), given.degrees_of(angle, f"angle of trial {plane}") % 360)
        for plane, (_, mass, angle) in enumerate(trials, 1)
    )
    names = _listed(channels) or (list(saved.channels) if saved and not (saved.typed or is_typed(start)) else [])
    runs = runs_of([start, *(one[0] for one in trials)], tacho, names, unit, given.speed_of(speed, "speed"), phases)
    runs[0] = in_saved_order(runs[0], saved) if saved else runs[0]
    first = runs[0]
    service = given.speed_of(service_speed, "service speed") or first.speed_hz
    per_kg_m = _per_kg_m(rotor_mass, service_speed, service, radii)
    usual = _REPEATS_TYPED if first.typed else _REPEATS_RECORDED
    bounds = Tolerances(
        given.share_bound_of(usual if repeatability is None else repeatability, "repeatability"),
        given.share_bound_of(mass_tolerance, "tolerance of a mass"),
        given.angle_bound_of(angle_tolerance, "tolerance of an angle"),
        given.share_bound_of(spread, "spread"),
        given.angle_bound_of(lag_tolerance, "tolerance of the lag"),
    )
    random = generator(seed)
    masses = np.array([turning.vector(*one) for one in placed], complex)
    drawn_masses = masses * factors(random, bounds.mass, bounds.angle, len(masses))
    if saved:
        coefficients = from_saved(saved, first, radii, bounds, random)
    elif model is not None:
        model = model if isinstance(model, Model) else load_model(model)
        coefficients = from_model(model, points, _listed(sensors), radii, _mark(mark), exact, first, bounds, random)
    else:
        coefficients = from_trials(runs, masses, drawn_masses, trials_stay, bounds, random)
    warnings = [*(text for run in runs for text in run.warnings), *about_runs(runs), *coefficients.warnings]
    if first.typed and phase is None:
        warnings.append(_about_phase(phases))
    phase = LEAD if phases.sign > 0 else LAG
    kept = influence_of(coefficients, first, radii, phase, warnings) if trials and coefficients.solvable else None
    warnings += about_planes(coefficients)
    condition, determined = condition_of(coefficients), len(first.readings) >= count
    result = Balance(
        corrections=(),
        corrections_with_trials=(),
        trusted=False,
        share_left_ci95=None,
        readings=tuple(first_orders(run, run.values, drawn_readings(run, bounds, random), phases) for run in runs),
        speeds_hz=tuple(run.speed_hz for run in runs),
        expected=(),
        unbalance=None,
        residual=None,
        service_speed_hz=service if per_kg_m else None,
        condition=condition if condition < math.inf else None,
        method=method,
        angles=angles,
        phase=phase,
        trials=placed,
        trials_stay=bool(trials_stay),
        planes=tuple(points),
        tolerances=_applied(bounds, method),
        influence=kept,
        signals=tuple(run.signals for run in runs),
        warnings=(),
        doubts=(),
    )
    if coefficients.solvable and (condition < math.inf or not determined):
        solution = solved(coefficients, first, np.array(radii or [1.0] * count), bool(trials), bounds, random)
        result = with_solution(result, solution, first, (turning, phases), radii, patterns, per_kg_m)
        if trials_stay:
            beside = corrections_of(
                solution.masses - masses, solution.draws - drawn_masses, determined, turning, radii, patterns
            )
            result = replace(result, corrections_with_trials=beside)
        warnings += [*solution.warnings, *about_holes(result, patterns)]
    elif coefficients.solvable:
        warnings.append(Doubt("No correction can be given, since the coefficients do not separate the planes."))
    return with_warnings(result, warnings)


def _listed(names: Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _method(
    trials: Sequence[object], influence: object, model: object, trials_stay: bool, of_model: Sequence[object]
) -> str:
    routes = {"trials": len(trials) > 0, "influence": influence is not None, "model": model is not None}
    if sum(routes.values()) != 1:
        raise VibidError(
            "balancing must know what a mass does, from exactly one source. Give a --trial for each plane, or "
            "--influence with saved coefficients, or --model."
        )
    if not all(isinstance(one, tuple | list) and len(one) == 3 for one in trials):
        raise VibidError('a trial is a run, a mass and an angle. Give a list of them, as [(run, "1.15 g", 0)].')
    if trials_stay and not trials:
        raise VibidError("--trials-stay belongs to trial runs, and there are none. Leave it out.")
    if model is None and any(one is not None for one in of_model):
        raise VibidError("--plane, --sensor, --mark and --exact belong to a model. Give --model, or leave them out.")
    return next(name for name, chosen in routes.items() if chosen)


def _mark(mark: Number | None) -> float:
    if not isinstance(mark, str):
        return math.radians(given.degrees_of(0 if mark is None else mark, "mark's angle"))
    try:
        return place_of(f":{mark}", ())[1] or 0.0
    except VibidError:
        raise VibidError(f"the mark is {mark!r}. Write y, z, -y, -z or an angle in degrees from y towards z.") from None


def _per_kg_m(rotor_mass: Number | None, stated: object, speed: float | None, radii: Sequence[float]) -> float | None:
    if rotor_mass is None:
        if stated is not None:
            raise VibidError("--service-speed is for the grade, which needs the rotor's mass. Give --rotor-mass too.")
        return None
    if not radii:
        raise VibidError('a grade needs the radius of the masses. Give it, as in --radius "30 mm".')
    if speed is None:
        raise VibidError('a grade needs the speed. Give it, as in --speed "12000 rpm".')
    return g_per_kg_m(given.rotor_mass_of(rotor_mass), speed)


def _applied(bounds: Tolerances, method: str) -> tuple[tuple[str, float], ...]:
    own = {"influence": [("spread", bounds.spread)], "model": [("lag_tolerance", bounds.lag)]}.get(method, [])
    return (
        ("repeatability", bounds.repeatability),
        ("mass_tolerance", bounds.mass),
        ("angle_tolerance", bounds.angle),
        *own,
    )


def _about_phase(phases: Sense) -> str:
    taken, other = (LEAD, LAG) if phases.sign > 0 else (LAG, LEAD)
    return (
        f"Typed phases are taken as {taken}s, which run in the same sense as the masses' angles. If your meter shows a "
        f"{other}, these angles are wrong: give --phase {other}. To confirm a {taken}, give --phase {taken}."
    )
