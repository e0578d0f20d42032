"""Natural frequencies and decrements from a tap test's response alone."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from vibid.analysis._integration import checked
from vibid.core._arrays import Band, Floats, frozen
from vibid.core._errors import VibidError
from vibid.core._samples import Values
from vibid.core._shown import Brief, Drawn
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.dsp.spectral._peak_finding import Peak
from vibid.modal._input_checks import at_unit_size, checked_band, checked_count, rails_of
from vibid.modal._records import Patches, size_of, stretch
from vibid.modal.decay._amplitude_dependence import levels_of
from vibid.modal.decay._classical import classical
from vibid.modal.decay._clipping import cut_crests
from vibid.modal.decay._mode import DecayMode, is_by_product, mode_of, pooled, strongest_of
from vibid.modal.decay._ring_down import RingDown
from vibid.modal.decay._series import ring_downs
from vibid.modal.decay._taps import Taps
from vibid.modal.poles._estimate import frequencies_of, mode_columns, shortcomings

if TYPE_CHECKING:
    import pandas as pd

NO_IMPACT = (
    "No impact is seen, and most of the record is not these modes, so it may not be a free decay at all. "
    "Look at the plot."
)

# A mode's share of the energy. Weaker ones are often rough, and would bury the warnings that matter.
_WORTH_A_WARNING = 0.02
_EDGE_WIDTHS = 2.0  # half-widths. A pole that near the band's low edge has its own peak cut by the filter
_FILTER_RIPPLE = 1e-7  # of the strongest energy: 70 dB down. A higher share would begin to drop true modes


@dataclass(frozen=True, eq=False)
class Hit(Brief):
    """One hit's free decay, on the signal's time axis."""

    start_s: float
    stop_s: float
    double: bool
    """The hammer struck again. The fit starts after the last impact."""
    clipped: bool
    """The fit starts after the last clipped sample."""
    modes: tuple[DecayMode, ...]
    values: Floats
    """The record's samples over this decay."""
    fitted: Floats
    """Modes, steady tones, offset and drift together."""
    strongest_mode: Floats
    """The record less all but its strongest mode, until that has died away."""
    envelope: Floats
    """That of the strongest mode."""
    peak_times_s: Floats
    """That mode's crests, of which the first and the last give the peak ratio."""
    peak_values: Floats


@dataclass(frozen=True, eq=False)
class Decay(Drawn):
    """The modes of a free decay."""

    modes: tuple[DecayMode, ...]
    """By rising frequency, pooled over the hits. Empty if no decay is found."""
    hits: tuple[Hit, ...]
    tones: tuple[Peak, ...]
    """Hum and other steady tones. They are fitted along with the modes, and are not among them."""
    signal: Signal
    warnings: tuple[str, ...]

    @property
    def dominant(self) -> DecayMode | None:
        """The mode with the most energy."""
        return max(self.modes, key=lambda mode: mode.energy_share, default=None)

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(decay_columns(self))


def decay_columns(result: Decay) -> dict[str, Floats]:
    return mode_columns(result.modes, "amplitude", "energy_share", "amplitude_dependent", "hits")


def whole_fit(result: Decay) -> Values:
    """Each hit's fit at its place in the record, and NaN between them."""
    signal = result.signal
    starts = (round((hit.start_s - signal.start_s) * known_rate(signal)) for hit in result.hits)
    return Patches(len(signal), [(start, hit.fitted) for start, hit in zip(starts, result.hits, strict=True)])


def fit_decay(
    signal: Signal,
    *,
    interval: Sequence[float] | None = None,
    band: Sequence[float] | None = None,
    mode_count: int | None = None,
    cycles: int | None = None,
) -> Decay:
    """Find the hits in a response, and fit the frequency and damping of the modes that ring after them.

    The free decays are fitted by maximum likelihood. Nothing but the signal needs to be given.

    Parameters
    ----------
    signal : Signal
        The response to one or more hits. It needs a sample rate, but no unit.
    interval : (float, float), optional
        The start and the stop of the part of the record to use, in s. By default it is all used.
    band : (float, float), optional
        The lowest and the highest frequency at which modes are wanted, in Hz. By default it is all that the signal
        holds.
    mode_count : int, optional
        How many modes to fit, from 1 to 50. By default the number is found from the data.
    cycles : int, optional
        The k of the classical peak ratio ln(A(n) / A(n + k)) / k, 1 or more. By default it is the number of cycles in
        which the mode falls to about 30 %, if the record shows that many.

    Returns
    -------
    Decay
        The `modes` by rising frequency, with 95 % intervals, and each hit. There are no modes if no decay is found.

    Raises
    ------
    UnitError
        If the sample rate is not known.

    Examples
    --------
    This synthetic hit rings at 300 Hz with a logarithmic decrement of 0.03.

    >>> import numpy as np, vibid
    >>> t = np.arange(25600) / 25600
    >>> hit = vibid.Signal(np.exp(-0.03 * 300 * t) * np.sin(2 * np.pi * 300 * t), 25600)
    >>> mode = vibid.fit_decay(hit).modes[0]
    >>> round(mode.damped_frequency_hz, 1), round(mode.log_decrement, 4)
    (300.0, 0.03)
    """
    if interval is not None:
        if len(interval) != 2:
            raise VibidError(f"the interval {list(interval)} is not a start and a stop in s. Write it like 0.1 0.5.")
        signal = signal.between(*interval)
    signal = checked(signal)
    rate = known_rate(signal)
    band_hz = checked_band(band, signal.band_hz or (0.0, rate / 2))
    checked_count(mode_count, "modes")
    checked_count(cycles, "cycles")
    # At a size of 1, no unit can overflow a square.
    scale = size_of(samples_of(signal))
    found = _found(signal, scale, band_hz, mode_count, cycles) if scale else []
    hits = tuple(one.hit for one in found if one.hit)
    ranked = (one.hit for one in sorted(found, key=lambda one: -one.energy) if one.hit)
    modes = pooled([[mode for mode in hit.modes if mode_count or not is_by_product(mode)] for hit in ranked])
    modes = strongest_of(modes, mode_count)
    tones = max(found, key=lambda one: one.samples).tones if found else ()
    remarks = [*_about_hits(hits), *_about_modes(modes, tones, mode_count, band is not None)]
    if modes and not any(one.is_decay for one in found):
        remarks.append(NO_IMPACT)
    return Decay(modes, hits, tones, signal, (*signal.warnings, *remarks))


@dataclass(frozen=True, eq=False)
class _Found:
    """What is kept of a ring-down, whose fit would fill the memory."""

    hit: Hit | None  # None if it has no mode
    energy: float
    samples: int
    tones: tuple[Peak, ...]
    is_decay: bool


def _found(signal: Signal, scale: float, band_hz: Band, count: int | None, cycles: int | None) -> list[_Found]:
    """In the order of time."""
    values, rate = at_unit_size(samples_of(signal), scale), known_rate(signal)
    taps = Taps(values, rate, rails_of(signal, values) or cut_crests(values, rate), band_hz, count)
    found = {}
    for number, fitted in ring_downs(taps):
        ring_down = _without_filter_ringing(fitted, signal.band_hz)
        first, energy, samples = taps.first_sample(number), ring_down.mode_energy, len(ring_down.values)
        found[number] = _Found(
            _hit(ring_down, signal, first, scale, taps.clipped(number), cycles) if ring_down.listed else None,
            energy / samples,
            samples,
            _tones(ring_down, scale),
            bool(ring_down.span.struck or energy > np.sum(np.abs(ring_down.fit.residual) ** 2)),
        )
    return [found[number] for number in sorted(found)]


def _without_filter_ringing(ring_down: RingDown, passed_hz: Band | None) -> RingDown:
    """An integrated record also rings at its band's edges: as a broad pole astride the low one, faintly at the high."""
    if passed_hz is None:
        return ring_down
    edge, energies = 2 * math.pi * passed_hz[0], ring_down.fit.energies
    listed = [j for j in ring_down.listed if ring_down.pole(j).imag + _EDGE_WIDTHS * ring_down.pole(j).real > edge]
    listed = [j for j in listed if energies[j] > _FILTER_RIPPLE * energies.max()]
    return replace(ring_down, listed=listed)


def _hit(ring_down: RingDown, signal: Signal, first: int, scale: float, clipped: int, cycles: int | None) -> Hit:
    """The ring-down's samples are counted from the signal's `first`. So is the last that is `clipped`, or else -1."""
    start = first + ring_down.start
    start_s = signal.start_s + start / ring_down.sample_rate
    isolated = {j: classical(ring_down, j, cycles) for j in ring_down.listed}
    modes = [mode_of(ring_down, j, isolated[j].classical, levels_of(ring_down, j, start_s)) for j in ring_down.listed]
    strongest = isolated[max(ring_down.listed, key=lambda j: ring_down.fit.energies[j])]
    values = stretch(samples_of(signal), start, start + len(ring_down.values))
    values.flags.writeable = False
    return Hit(
        start_s=start_s,
        stop_s=start_s + len(values) / ring_down.sample_rate,
        double=_is_double(ring_down, clipped),
        clipped=clipped >= 0,
        modes=tuple(_scaled(mode, scale) for mode in modes),
        values=values,
        fitted=frozen(values - scale * ring_down.residual),
        strongest_mode=frozen(scale * strongest.analytic.real),
        envelope=frozen(scale * np.abs(strongest.analytic)),
        peak_times_s=frozen(start_s + strongest.peak_times_s),
        peak_values=frozen(scale * strongest.peak_values),
    )


def _is_double(ring_down: RingDown, clipped: int) -> bool:
    """A seeming second impact is none if it is a clipped crest, or if one decay fits right across it."""
    span = ring_down.span
    # Both allow a few cycles, since `find_hits` places an impact only to within a stretch of nearly two.
    by_clipping = clipped >= 0 and span.free < clipped + 4 * span.cycle
    across = ring_down.start < max(span.first_free, span.free - 2 * span.cycle, span.loudest + 1.3 * span.cycle)
    return span.rebound or bool(span.free > span.first_free and not by_clipping and not across)


def _scaled(mode: DecayMode, scale: float) -> DecayMode:
    levels = tuple(replace(level, amplitude=scale * level.amplitude) for level in mode.by_amplitude)
    return replace(mode, amplitude=scale * mode.amplitude, by_amplitude=levels)


def _tones(ring_down: RingDown, scale: float) -> tuple[Peak, ...]:
    energies = ring_down.fit.energies
    return tuple(
        Peak(ring_down.pole(j).imag / (2 * math.pi), scale * 2 * math.sqrt(energies[j]) / len(ring_down.values))
        for j in ring_down.steady
    )


def _about_hits(hits: Iterable[Hit]) -> Iterator[str]:
    for number, hit in enumerate(hits, 1):
        if hit.double:
            yield (
                f"Hit {number} is a double hit. Its fit starts after the last impact seen, at {hit.start_s:.5g} s. "
                "If the hammer chattered on, broad modes are false: hit again, or start later with --time."
            )
        if hit.clipped:
            yield f"Hit {number} is clipped. Its fit starts after the clipped samples, at {hit.start_s:.5g} s."


def _about_modes(modes: Sequence[DecayMode], tones: Sequence[Peak], count: int | None, banded: bool) -> Iterator[str]:
    if not modes:
        steady = f" Steady tones, which are not modes: {frequencies_of(tones)}." if tones else ""
        yield (
            f"There is no decay found{' in this band' if banded else ''}: nothing in the record rings and dies away. "
            f"Check the channel, and that the record holds a hit.{steady}"
        )
        return
    notable = [mode for mode in modes if mode.energy_share > _WORTH_A_WARNING]
    if varying := [mode for mode in notable if mode.amplitude_dependent]:
        yield (
            f"The decay at {frequencies_of(varying)} is not exponential: it is amplitude-dependent, or holds modes "
            "too close to tell apart. One decrement is only a mean; see the values against amplitude."
        )
    if disputed := [mode for mode in notable if mode.classical.disagrees]:
        yield (
            f"At {frequencies_of(disputed)} the classical methods disagree with the fit by more than 20 %. "
            "Look at the plot."
        )
    yield from shortcomings([mode for mode in modes if not mode.amplitude_dependent], len(modes), count)
