"""A first look at a recording: each channel's waveform with its faults, its spectrum and its spectrogram."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from vibid.acquisition.health._findings import examined
from vibid.acquisition.health._places import faulty_stretches
from vibid.analysis._integration import FEWEST_SAMPLES, integrate
from vibid.analysis._spectrum import RAW, Spectrum, spectrum
from vibid.core._arrays import Band, Floats, Mask, frozen
from vibid.core._errors import VibidError
from vibid.core._shown import Brief, Drawn
from vibid.core._signal import Recording, Signal, in_memory_if_short, known_rate, samples_of
from vibid.core._units import MOTION_UNITS
from vibid.dsp._windows import parse_window
from vibid.dsp._zoom_index import ZoomIndex, zoom_index
from vibid.dsp.spectral._spectrogram import cells_of


@dataclass(frozen=True, eq=False)
class Trace:
    """A waveform, ready to be drawn between any two times. Without a sample rate, times are counted in samples."""

    signal: Signal
    index: ZoomIndex
    faults: Mapping[str, Mask]  # by kind of finding, and by the index's stretch

    @property
    def span(self) -> tuple[float, float]:
        first, stop = self._times(np.array([0.0, len(self.signal)])).tolist()
        return first, stop

    def outline(self, span: tuple[float, float], columns: int) -> tuple[Floats, Floats]:
        """Times and values: the samples themselves, or the lowest and the highest in each of so many columns."""
        places, values = self.index.outline(*self._places(span), columns)
        return self._times(places), values

    def faulty(self, kind: str, span: tuple[float, float], columns: int) -> tuple[Floats, Floats]:
        """When each fault starts and stops. Those that no column would tell apart are joined."""
        (start, stop), step = self._places(span), self.index.step
        shown = self.faults[kind][start // step : -(-stop // step)]
        edges = np.flatnonzero(np.diff(shown, prepend=False, append=False)).reshape(-1, 2)
        apart = np.flatnonzero(edges[1:, 0] - edges[:-1, 1] > len(shown) / columns)
        starts, stops = np.r_[edges[:1, 0], edges[apart + 1, 0]], np.r_[edges[apart, 1], edges[-1:, 1]]
        first = start // step * step - 0.5
        return self._times(first + step * starts), self._times(first + step * stops)

    def _times(self, places: Floats) -> Floats:
        rate = self.signal.sample_rate
        return self.signal.start_s + places / rate if rate else places

    def _places(self, span: tuple[float, float]) -> tuple[int, int]:
        """With one more sample at each end, so that the line reaches the plot's edges."""
        rate, count = self.signal.sample_rate, len(self.signal)
        first, last = np.clip([(time - self.signal.start_s) * rate if rate else time for time in span], 0, count)
        return math.floor(first), min(math.ceil(last) + 1, count)


def trace_of(record: Signal) -> Trace:
    record = in_memory_if_short(record)
    index = zoom_index(samples_of(record))
    record = examined(record)
    return Trace(record, index, faulty_stretches(record, index))


def derived_trace(signal: Signal, like: Trace | None = None) -> Trace:
    """Of a computed waveform, which is not examined again. It takes the marks of the record that it was made from."""
    return Trace(signal, zoom_index(samples_of(signal)), like.faults if like else {})


@dataclass(frozen=True, eq=False)
class Spectrogram(Brief):
    """How a spectrum changes with time, in at most 600 columns however long the record is."""

    times_s: Floats
    """The middle of each column."""
    frequencies_hz: Floats
    amplitude: Floats
    """By frequency and time, zero to peak: the highest that a column's segments reach, so that no knock is lost."""
    unit: str | None

    @property
    def extent(self) -> tuple[Band, Band]:
        """The outer edges of the cells: in time, and in frequency."""
        times, frequencies = (
            (1.5 * x[0] - x[1] / 2, 1.5 * x[-1] - x[-2] / 2) for x in (self.times_s, self.frequencies_hz)
        )
        return times, frequencies


def spectrogram_of(signal: Signal) -> Spectrogram:
    rate = known_rate(signal)
    if len(signal) < FEWEST_SAMPLES:
        raise VibidError(f"channel {signal.name!r} has {len(signal)} samples. Record at least {FEWEST_SAMPLES}.")
    cells = cells_of(samples_of(signal), min(1.0, 2 * signal.band_hz[1] / rate) if signal.band_hz else 1.0)
    frequencies = np.array(cells.lines) * (rate / cells.segments.length)
    times = signal.start_s + cells.places / rate
    return Spectrogram(frozen(times), frozen(frequencies), frozen(cells.amplitude), signal.unit)


@dataclass(frozen=True, eq=False)
class ChannelOverview(Brief):
    """One channel of an `Overview`."""

    signal: Signal
    """The waveform that is shown, with its health."""
    spectrum: Spectrum | None
    """None if the record allows none, as without a sample rate. The overview's warnings then say why."""
    spectrogram: Spectrogram | None
    _trace: Trace = field(repr=False)


@dataclass(frozen=True, eq=False)
class Overview(Drawn):
    """What `overview` returns."""

    channels: tuple[ChannelOverview, ...]
    warnings: tuple[str, ...]


def overview(
    source: Recording | Signal | Sequence[Signal],
    *,
    quantity: str | None = None,
    band: Sequence[float] | None = None,
    window: str = "auto",
) -> Overview:
    """Gather what `vibid plot` shows: each channel's waveform with its faults, its spectrum and its spectrogram.

    A record is shown as far as it can be. One without a unit is shown in its own numbers, and one without a sample rate
    or with missing samples still has its waveform.

    Parameters
    ----------
    source : Recording, Signal or sequence of Signal
        The channels. Those that were read lazily may be of any length.
    quantity : {"acceleration", "velocity", "displacement"}, optional
        What the motion sensors' channels show; by default, their own quantity. Other channels stay as they are.
    band : (float, float), optional
        The lowest and the highest frequency to keep, in Hz, as in `spectrum`.
    window : str, optional
        The spectrum's window, as in `spectrum`.

    Returns
    -------
    Overview
        Its `plot` draws it, and `write_report` saves it as a picture or a page.

    Raises
    ------
    VibidError
        If a quantity or a band is asked for, and no channel can give it.

    Examples
    --------
    A synthetic tone moves from 100 Hz to 300 Hz after a second.

    >>> import numpy as np, vibid
    >>> t = np.arange(8192) / 4096
    >>> tone = vibid.Signal(np.sin(2 * np.pi * np.where(t < 1, 100, 300) * t), 4096, "m/s^2")
    >>> cells = vibid.overview(tone).channels[0].spectrogram
    >>> cells.frequencies_hz[cells.amplitude.argmax(axis=0)][[0, -1]].round(-2).tolist()
    [100.0, 300.0]
    """
    given = source.channels if isinstance(source, Recording) else (source,) if isinstance(source, Signal) else source
    if not (signals := [in_memory_if_short(signal).to_si() for signal in given if len(signal)]):
        raise VibidError("there are no samples to show. Choose a channel that has some.")
    if window != "auto":
        parse_window(window)  # a slip in its name is no fault of a channel
    moves = [signal.quantity in MOTION_UNITS for signal in signals]
    if quantity and not any(moves):
        integrate(signals[0], quantity)  # it says what is missing
    looks = [_look(one, quantity if move else None, band, window) for one, move in zip(signals, moves, strict=True)]
    if (quantity or band) and all(refusals := [refusal for _, refusal in looks]):
        raise next(filter(None, refusals))
    warnings = [f"Channel {signal.name!r} is empty." for signal in given if not len(signal)]
    for one, refusal in looks:
        warnings += (one.spectrum or one.signal).warnings
        warnings += [f"Only the record itself is shown, without its spectrum: {refusal}"] if refusal else []
    return Overview(tuple(one for one, _ in looks), tuple(dict.fromkeys(warnings)))


def _look(
    signal: Signal, quantity: str | None, band: Sequence[float] | None, window: str
) -> tuple[ChannelOverview, VibidError | None]:
    trace, lines, refusal = trace_of(signal), None, None
    try:
        lines = spectrum(trace.signal, quantity=quantity or RAW, band=band, window=window)
    except VibidError as error:
        refusal = error
    if lines and (band or lines.signal.unit != signal.unit):
        trace = derived_trace(lines.signal, trace)
    cells = spectrogram_of(trace.signal) if signal.sample_rate and len(signal) >= FEWEST_SAMPLES else None
    return ChannelOverview(trace.signal, lines, cells, trace), refusal
