"""Families of lines in a record's envelope: a rate near that of a bearing's part, its harmonics and its sidebands."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from vibid.core._arrays import Band, Complexes, Floats
from vibid.core._threads import one_by_one
from vibid.dsp._kernels import maxima
from vibid.dsp.spectral._whitening import PADDING, TONE, Modulation, humps, modulation, whitened
from vibid.rotating._harmonic_series import MAINS_DRIFT
from vibid.rotating._labels import Machine, Part, is_shaft_order

Heights = Callable[[Floats], Floats]  # of a spectrum, at any frequencies

HARMONICS = np.arange(1.0, 4.0)  # of a rate. A judgement: higher ones are fainter, and add more noise than evidence
_CAGE_HARMONICS = np.arange(1.0, 7.0)  # twice as many, since whatever goes round with the cage makes the first few
VISIBLE = 3.0  # over the floor's RMS. One line of noise in 8000 gets there.

# Faint impacts show best in a half or a quarter of the spectrum. But so do the balls of a sound bearing, which only
# hum as they pass, whereas a real knock reaches all of it. So what a narrower band shows counts for less.
_SPLITS = {1: 1.0, 2: 0.8, 4: 0.6}
_AMONG_TONES = 0.3  # a real fault's lines stand about three times higher while its tones are left in
_RATES_A_BAND = 4  # a narrower band cannot show three harmonics
_FEWEST_IMPACTS = 8  # in the record. With eight, all the slip that is looked through is already under one bin
_FLOOR_BINS = 64  # or one order, if that is more. Their median sets the floor within about 10 %
_HUMPS = (0.04, 0.16)  # widths in orders. Balls that skid or turn over smear their lines
_FEWEST_IN_HUMP = 7  # bins. A narrower hump is hardly wider than the window's own lobe of four
_CANDIDATES = 6  # the highest lines within a part's slip. It bounds the time
_OVER_FIRST = 2.0  # a relative that is higher than that over the rate's own line belongs to something else
_USUAL_SLIP, _AT_MOST_SLIP = 0.02, 0.6  # beyond the first, evidence counts for less: down to the second
_OVER_SERIES = 1.5  # neighbours in one series of harmonics differ by about that
_FAINT_SERIES, _SCATTER = 1.8, 2.0  # over the floor: twice the median of noise, and the most that it adds to a line
_MAINS_MULTIPLES = (1, 2, 6)  # a half-wave, a full-wave and a three-phase rectifier
_CLOSEST_TEETH_HZ, _CLOSEST_TEETH = 20.0, 0.25  # or in orders: nothing in a machine repeats more slowly
_LASTING = 0.3  # of a line's height. Real impacts are partly tones, and keep about two thirds.
_LEADS = 0.9  # of the highest line: at an unconfirmed speed, the rate's own must be that one, but for noise
_SLOWER = 0.3  # of the rate, from which lines are compared: a third harmonic has its first just above
_SHARPER = 1.3  # noise moves a visible line by less
_SHAFT_TONES = 10  # orders up to here are the shaft's own, and far louder than any impact
_SHARP = 0.15  # the second and third harmonic of a train of impacts, over its first. Ringing alone leaves a third.
_APART = 24  # multiples of the rate in the spectrum. With fewer, each impact still rings when the next one comes
_IN_STEP = 0.35  # of a band's tones, and of its envelope's largest line: two damaged parts may share them
_FEWEST_TONES = 8  # impacts reach far along the spectrum; a carrier has three or four sidebands a side
_UNFOLLOWED = 0.001  # a wander of the speed that is too small to be followed
_RATE_DOUBT = 0.12  # in bins: about half the step of the padded spectrum in which the rate was found
_RIVALS_FROM = 0.6  # of the rate. Below it lies the swelling of its own impacts.


@dataclass(frozen=True)
class Family:
    bearing: str
    part: str
    frequency_hz: float
    expected_hz: float
    strength: float
    harmonics: int
    sidebands: int
    width_hz: float
    """Within this, two of its lines cannot be told apart."""
    doubt: str | None


def other_source(hz: float, machine: Machine, step_hz: float) -> str | None:
    """What else is known to repeat at just this rate."""
    speed = machine.sharp_speed
    assert speed is not None
    if is_shaft_order(hz, speed, step_hz):
        return f"shaft order {round(hz / speed.hz)}"
    return _mains(hz, machine, step_hz)


def _mains(hz: float, machine: Machine, step_hz: float) -> str | None:
    for mains in machine.mains_hz:
        for multiple in _MAINS_MULTIPLES:
            if abs(hz - multiple * mains) <= step_hz / 4 + MAINS_DRIFT * hz:
                return f"{multiple} times " * (multiple > 1) + f"the {mains:g} Hz mains"
    return None


def is_in_series(
    heights: Heights, hz: float, part: Part, speed_hz: float, width_hz: float, margin: float, *, halves: bool = False
) -> bool:
    """Whether a rate is just one more harmonic of a slower one: a drive's, the mains' or the shaft's.

    `heights` are over the floor. The rate must stand `margin` times above its neighbours to be one of its own.
    With `halves`, lines at half of it are its own too.
    """
    closest = max(min(_CLOSEST_TEETH_HZ, _CLOSEST_TEETH * speed_hz), 3 * width_hz)
    spacings = hz / np.arange(2 + halves, hz / closest)
    if not len(spacings):
        return False
    # Its own sidebands may lie just as a series would. But they fade, and a series goes on.
    turning = part.turning_at(hz) * np.array([[1.0], [2.0]])
    skipped = 2 * (np.abs(spacings - turning) <= 2 * width_hz).any(axis=0)
    steps = spacings[:, None] * (skipped[:, None] + np.arange(1, 4))
    below, above = (heights(hz * HARMONICS + side * steps[..., None]) for side in (-1, 1))
    beside, own = np.sqrt(below * above)[:, 0], heights(hz * HARMONICS)
    level = (margin * beside[:, 0] >= own[0]) | (margin * beside.sum(axis=1) >= own.sum())
    is_clear = level & (np.minimum(below, above)[:, 0, 0] >= min(VISIBLE, own[0] / margin))
    # The lines of a faint series scatter with the noise, and only many of them together show it.
    usual = np.median(np.hstack([below, above]), axis=(1, 2))
    return bool(np.any(is_clear | ((usual >= _FAINT_SERIES) & (margin * usual + _SCATTER >= own.mean()))))


def families(
    values: Floats, sample_rate: float, machine: Machine, band_hz: Band | None, twin: Floats | None
) -> Iterator[Family]:
    """Each part's families, in each band of a drift-free record.

    Where the speed wanders, the record as it is and as it would be at a steady speed are twins. A line is judged
    in the one that shows it sharper.
    """
    assert machine.speed is not None
    step = sample_rate / len(values)
    parts = [part for part in machine.parts if part.expected_hz >= _FEWEST_IMPACTS * step]
    if not parts:
        return
    order = machine.speed.hz / step
    shaft_tones = min(round(_SHAFT_TONES * order), len(values) // 8)
    other = None if twin is None else whitened(twin, shaft_tones).toned
    white = whitened(values, shaft_tones)
    floor_bins = max(_FLOOR_BINS, round(order))
    bins = round((HARMONICS[-1] + 1) * max(part.expected_hz for part in parts) / step) + floor_bins
    widths = [1] + [round(width * order) for width in _HUMPS if width * order >= _FEWEST_IN_HUMP]
    edges = (round(band_hz[0] / step), round(band_hz[1] / step)) if band_hz else (0, len(white.toned))
    widest: Modulation | None = None
    for split, band in one_by_one("looking for faults", list(_bands(*edges))):
        reach = (band.stop - band.start) * step / (_RATES_A_BAND if split > 1 else 1)
        if not (shown := [part for part in parts if part.expected_hz <= reach]):
            continue
        lines, bare, toned = (
            modulation(one[band], bins, floor_bins) for one in (white.toneless, white.bare, white.toned)
        )
        matches = [one for width in widths for one in _among_noise(lines, bare, step, width, shown, machine)]
        # Impacts that repeat exactly are made of tones, and have gone with the others.
        matches += [
            replace(one, strength=_AMONG_TONES * one.strength)
            for part in shown
            for one in _families_of_part(toned.over_floor, step, 1, part, machine, among_tones=True)
            if _is_train(toned, white.toned, band, one.frequency_hz / step, swells=one.part in ("inner_race", "ball"))
        ]
        widest = widest or toned
        matches = [one for one in matches if one.part != "cage" or not _is_undertone(widest, one.frequency_hz / step)]
        if other is not None and matches:
            rival = modulation(other[band], bins, floor_bins)
            matches = [one for one in matches if not _is_sharper(rival, toned, one, machine, step)]
        yield from (replace(one, strength=_SPLITS[split] * one.strength) for one in matches)


def _among_noise(
    lines: Modulation, bare: Modulation, step: float, width: int, parts: list[Part], machine: Machine
) -> list[Family]:
    """The families whose line is still there once the tones are gone altogether."""
    curve = humps(lines.over_floor, width)
    matches = [one for part in parts for one in _families_of_part(curve, step, width, part, machine)]
    if not matches:
        return []
    rates = np.array([one.frequency_hz for one in matches])
    before, after = (heights_of(one, step)(rates) - 1 for one in (curve, humps(bare.over_floor, width)))
    return list(compress(matches, after >= np.maximum(1.0, _LASTING * before)))


def _is_sharper(rival: Modulation, own: Modulation, family: Family, machine: Machine, step: float) -> bool:
    assert machine.speed is not None
    low, high = (family.frequency_hz * hz / machine.speed.hz for hz in machine.speed.range_hz)
    near = slice(*(round(hz / step * PADDING) for hz in (low - family.width_hz, high + family.width_hz)))
    return bool(rival.over_floor[near].max(initial=0.0) > _SHARPER * own.over_floor[near].max(initial=0.0))


def _bands(start: int, stop: int) -> Iterator[tuple[int, slice]]:
    """The widest first. Each overlaps the next by half."""
    for split in _SPLITS:
        width = (stop - start) // split
        for first in np.linspace(start, stop - width, 2 * split - 1).astype(int):
            yield split, slice(first, first + width)


def heights_of(curve: Floats, step_hz: float, points_a_bin: int = PADDING) -> Heights:
    places = np.arange(len(curve)) * step_hz / points_a_bin
    return lambda hz: np.asarray(np.interp(hz, places, curve, right=0.0))


def _families_of_part(
    curve: Floats, step: float, width: int, part: Part, machine: Machine, *, among_tones: bool = False
) -> Iterator[Family]:
    assert machine.speed is not None
    heights, grain = heights_of(curve, step), step / PADDING
    first, last = (round(edge / grain) for edge in part.window_hz)
    tops = first - 1 + maxima(curve[first - 1 : last + 2])
    for top in sorted(tops[curve[tops] >= VISIBLE], key=lambda top: -curve[top])[:_CANDIDATES]:
        near = grain * (top + width * np.linspace(-1, 1, 25))  # the harmonics place the rate more finely
        hz = float(near[np.argmax((heights(np.outer(near, HARMONICS)) ** 2).sum(axis=1))])
        # A ball's flaw strikes the two races unlike, so it also shows at half its rate.
        halves = part.name == "ball" and not among_tones and not _mains(hz / 2, machine, step)
        if is_in_series(heights, hz, part, machine.speed.hz, width * step, _OVER_SERIES, halves=halves):
            continue
        own = heights(hz * HARMONICS).clip(max=_OVER_FIRST * curve[top])
        offsets = part.turning_at(hz) * np.array([[1.0], [2.0]])
        below, above = (heights(hz * HARMONICS[:2] + side * offsets).clip(max=curve[top]) for side in (-1, 1))
        pairs = np.sqrt(below * above) * bool(part.turning_hz)
        edge = part.window_hz[int(hz > part.expected_hz)]
        slips = [abs(one / part.expected_hz - 1) for one in (hz, edge)]
        share = np.interp(slips[0], [_USUAL_SLIP, slips[1]], [1.0, _AT_MOST_SLIP])
        between = halves * math.sqrt(heights(hz * (HARMONICS[:2] - 0.5)).clip(max=curve[top]).prod())
        strength = float(share * ((own - 1).clip(0).sum() + (np.append(pairs, between) - 1).clip(0).sum() / 2))
        counts = int(np.sum(own >= VISIBLE)), 2 * int(np.sum(pairs >= VISIBLE))
        # The shaft and the mains keep time, and know nothing of the cage: they make neither a hump nor its sidebands.
        is_hump = width > 1 and width * step > _HUMPS[-1] / 2 * machine.speed.hz
        is_own = is_hump or (part.name == "ball" and pairs[0].min() >= VISIBLE)
        source = None if is_own else other_source(hz, machine, step)
        doubt = f"that is also {source}" if source else _about_cage(heights, hz) if part.name == "cage" else None
        # With a wrong speed, some harmonic or sideband of the true fault falls on almost any rate.
        if machine.speed.origin == "stated" and curve[top] < _LEADS * curve[round(_SLOWER * top) :].max():
            doubt = doubt or "the speed is not confirmed, and a higher line fits no part"
        yield Family(part.bearing, part.name, hz, part.expected_hz, strength, *counts, width * step, doubt)


def _about_cage(heights: Heights, hz: float) -> str | None:
    """Whatever goes round with the cage makes a few of its harmonics; only impacts make them all."""
    sizes = heights(hz * _CAGE_HARMONICS)
    if sizes.min() >= max(VISIBLE, _SHARP * sizes[0]):
        return None
    return "the vibration only swells at that rate, as it does with an uneven ball"


def _is_undertone(toned: Modulation, rate: float) -> bool:
    """Of a faster train of impacts, whose samples fall alike only at every second or third."""
    sizes = heights_of(toned.amplitude, 1.0)(rate * _CAGE_HARMONICS)
    return bool(sizes[0] < _SHARP * sizes.max())


def _is_train(toned: Modulation, white: Complexes, band: slice, rate: float, *, swells: bool) -> bool:
    """Whether tones add up to impacts at this rate, in bins: their envelope is sharp, and they are its multiples.

    A drive's tones are as evenly spaced, but around a carrier that knows nothing of their spacing.
    """
    sizes = heights_of(toned.amplitude, 1.0)(rate * HARMONICS)
    largest = toned.amplitude[round(_RIVALS_FROM * rate * PADDING) :].max()
    sharp = _SHARP * min(1.0, len(white) / rate / _APART)
    if sizes[1:].min() < sharp * sizes[0] or sizes[0] < _IN_STEP * largest:
        return False
    tones = np.flatnonzero(np.abs(white) > TONE)
    rates = rate + np.linspace(-_RATE_DOUBT, _RATE_DOUBT, 41)[:, None]
    in_step = np.abs((tones + rates / 2) % rates - rates / 2) <= 2 + _UNFOLLOWED * tones
    # One or two tones are multiples of some such rate by chance, so none counts for more than the third.
    highest = np.sort(np.maximum.reduceat(np.abs(white[band]), np.arange(0, band.stop - band.start, round(rate))))
    power = np.abs(white[tones]).clip(max=highest[-3:][0]) ** 2 * (tones >= band.start) * (tones < band.stop)
    best = in_step[np.argmax(in_step @ power)]
    multiples = len(np.unique(np.rint(tones[best] / rate)))
    share = _IN_STEP / 2 if swells else _IN_STEP  # sidebands may hold half of the power
    return bool(best @ power > share * power.sum()) and multiples >= min(_FEWEST_TONES, len(white) / rate / 2)
