"""Samples with what they mean: Signal, and Recording for the channels of one file."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vibid.core import _frames
from vibid.core._arrays import Band, Floats, frozen
from vibid.core._block_statistics import level_of, survey
from vibid.core._errors import ChannelError, UnitError, VibidError, suggest
from vibid.core._samples import Samples, Values, cut, for_powers, held, in_blocks, is_long, scaled
from vibid.core._shown import Drawn, Tabular
from vibid.core._units import SI_UNITS, quantity_of, split_unit

if TYPE_CHECKING:
    import pandas as pd

MOST_BREAKS = 100  # that a finding lists


@dataclass(frozen=True)
class Finding:
    """Something wrong with a record."""

    kind: str
    """One of: clipping, dead, gaps, nan, uneven_time, restarting_time, truncated, near_nyquist, sensitivity."""
    message: str
    times_s: tuple[float, ...] = ()
    """Where a time base breaks, on the signal's own time axis: at most the first 100 places."""


@dataclass(frozen=True, eq=False)
class Signal(Drawn):
    """One channel's evenly spaced samples. It never changes; processing gives a new one.

    A rate or unit that is not known is None. Whatever needs it then raises `UnitError`.

    `values` may be a pandas Series whose index is a time: dates, time differences, or seconds as floats. If no rate is
    given, the index then gives the rate and the start, and the Series' name gives the name and a unit in brackets. Gaps
    and uneven times become findings in `health`.
    """

    values: Floats
    sample_rate: float | None = None
    """In Hz."""
    unit: str | None = None
    _: KW_ONLY
    name: str = "signal"
    start_s: float = 0.0
    """The time of the first sample."""
    history: tuple[str, ...] = ()
    """What was done to it, oldest step first."""
    warnings: tuple[str, ...] = ()
    """Carried into every result made from it."""
    health: tuple[Finding, ...] | None = None
    """What is wrong with the record, each also a warning. None until it has been read or analysed."""
    band_hz: Band | None = None
    """Where its content is exact, once it has been filtered."""
    edge_s: float = 0.0
    """How much of each end depends on what lay outside the record, by more than 1 % of the RMS."""
    tolerance: float = 0.0
    """Of the sensor's calibration, as a data sheet gives it: 0.05 for +-5 %. It is taken as a 95 % bound."""

    def __post_init__(self) -> None:
        if _frames.is_frame(self.values):
            for name, value in import_module(_frames.READER).completed(self, self.values).items():
                object.__setattr__(self, name, value)
        values = np.asarray(self.values)
        if values.ndim != 1 or values.dtype.kind not in "biuf":
            raise VibidError(
                f"a signal is one row of real numbers, not an array of {values.dtype} with shape "
                f"{values.shape}. Make one Signal for each channel."
            )
        with np.errstate(invalid="ignore"):  # widening a signalling NaN
            object.__setattr__(self, "values", frozen(values.astype(np.float64, copy=False)))
        self._check_figures()

    def _check_figures(self) -> None:
        if not 0 <= self.tolerance < 1:
            raise UnitError(f'the sensor\'s tolerance is {self.tolerance:g}. Give one below 1, such as 0.05 or "5 %".')
        if self.sample_rate is not None:
            if not 0 < self.sample_rate < math.inf:
                raise UnitError(f"the sample rate is {self.sample_rate} Hz. Give one above zero.")
            object.__setattr__(self, "sample_rate", float(self.sample_rate))

    def __len__(self) -> int:
        return len(samples_of(self))

    @property
    def quantity(self) -> str | None:
        """What the unit measures, such as "acceleration" or "voltage". It is None if the unit is not known."""
        known = quantity_of(self.unit)
        return known[0] if known else None

    @property
    def times_s(self) -> Floats:
        """The time of each sample in s, from `start_s` on. It raises `UnitError` if the sample rate is not known."""
        return self.start_s + np.arange(len(self)) / known_rate(self)

    @property
    def rms(self) -> float | None:
        """The RMS of the finite samples as they stand, offset included, in `unit`. It is None if there are none."""
        values = in_blocks(samples_of(self))  # which keeps what a pass finds
        return level_of(values) if len(self) and survey(for_powers(values)).finite else None

    def between(self, start_s: float, stop_s: float) -> "Signal":
        """Cut out the samples from `start_s` up to, but without, `stop_s`.

        Parameters
        ----------
        start_s : float
            The time in s at which the part begins, on the same axis as `times_s`.
        stop_s : float
            The time in s before which it ends. It may lie beyond the end of the record.

        Returns
        -------
        Signal
            The part. It keeps its place in time, and the whole record's warnings.

        Raises
        ------
        UnitError
            If the sample rate is not known.
        VibidError
            If no sample lies between the two times.

        Examples
        --------
        >>> import numpy as np, vibid
        >>> part = vibid.Signal(np.arange(1000), 1000, "m/s^2").between(0.25, 0.5)
        >>> len(part), part.start_s, float(part.values[-1])
        (250, 0.25, 499.0)
        """
        rate = known_rate(self)
        first, stop = (
            bisect_left(range(len(self)), time - 1e-6 / rate, key=lambda place: self.start_s + place / rate)
            for time in (start_s, stop_s)
        )
        if first >= stop or math.isnan(start_s):
            raise VibidError(
                f"channel {self.name!r} has no samples from {start_s:g} to {stop_s:g} s. Choose times from "
                f"{self.start_s:g} to {self.start_s + len(self) / known_rate(self):g} s."
            )
        history = (*self.history, f"cut to {start_s:g} to {stop_s:g} s")
        return with_values(
            self, cut(samples_of(self), first, stop), start_s=self.start_s + first / rate, history=history
        )

    def to_si(self) -> "Signal":
        """Convert the signal to the SI unit of its quantity.

        Returns
        -------
        Signal
            The same signal in SI. It is unchanged if its unit is not known.

        Examples
        --------
        >>> import vibid
        >>> signal = vibid.Signal([1.0, -1.0], 1000, "g").to_si()
        >>> round(float(signal.values[0]), 5), signal.unit
        (9.80665, 'm/s^2')
        """
        known = quantity_of(self.unit)
        if known is None:
            return self
        unit, factor = SI_UNITS[known[0]], known[1]
        if factor == 1:
            return self if unit == self.unit else replace(self, unit=unit)
        step = f"converted from {self.unit} to {unit} (times {factor:.9g})"
        return with_values(self, scaled(samples_of(self), factor), unit=unit, history=(*self.history, step))

    def to_pandas(self) -> "pd.DataFrame":
        """Put the samples into a table.

        Returns
        -------
        pandas.DataFrame
            Two columns, time and value, each named with its unit.

        Raises
        ------
        UnitError
            If the sample rate is not known.

        Examples
        --------
        >>> import vibid
        >>> vibid.Signal([0.5, 1.5], 10, "m/s").to_pandas().to_dict("list")
        {'time (s)': [0.0, 0.1], 'velocity (m/s)': [0.5, 1.5]}
        """
        import pandas as pd

        label = (self.quantity or "value") + (f" ({self.unit})" if self.unit else "")
        return pd.DataFrame({"time (s)": self.times_s, label: self.values})


@dataclass(frozen=True, eq=False)
class LazySignal(Signal):
    """A signal whose samples are read or computed as they are needed. Asking for `values` holds them all."""

    values: Floats = field(init=False, repr=False)
    _: KW_ONLY
    samples: Samples = field(repr=False)
    exam: Callable[[], tuple[Finding, ...]] | None = field(default=None, repr=False)
    """Finds the health of the whole record, as it reached the ADC. That takes a pass, so it waits until needed."""

    def __post_init__(self) -> None:
        self._check_figures()

    if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

        def __getattr__(self, name: str) -> Floats:
            if name != "values":
                raise AttributeError(name)
            values = self.samples.whole()
            values.flags.writeable = False
            object.__setattr__(self, name, values)
            return values


def samples_of(signal: Signal) -> Values:
    return signal.samples if isinstance(signal, LazySignal) else signal.values


def long_samples(signal: Signal) -> Samples | None:
    """The samples, if they are to be analysed block by block."""
    return signal.samples if isinstance(signal, LazySignal) and is_long(len(signal)) else None


def with_health(signal: Signal, findings: tuple[Finding, ...]) -> Signal:
    return replace(signal, health=findings, warnings=(*signal.warnings, *(one.message for one in findings)))


def with_values(signal: Signal, values: Values, **changes: Any) -> Signal:
    """`replace`, for samples of either kind."""
    exam = signal.exam if isinstance(signal, LazySignal) and signal.health is None else None
    if exam and not isinstance(values, Samples):
        signal = with_health(signal, exam())
    kept = {one.name: getattr(signal, one.name) for one in fields(Signal) if one.name != "values"} | changes
    return LazySignal(samples=values, exam=exam, **kept) if isinstance(values, Samples) else Signal(values, **kept)


def in_memory(signal: Signal) -> Signal:
    return with_values(signal, held(signal.samples)) if isinstance(signal, LazySignal) else signal


def in_memory_if_short(signal: Signal) -> Signal:
    return signal if long_samples(signal) else in_memory(signal)


def history_of(signals: Iterable[Signal]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(f"{one.name}: {step}" for one in signals for step in one.history))


def health_of(signals: Iterable[Signal]) -> tuple[Finding, ...]:
    return tuple(finding for one in signals for finding in one.health or ())


def index_at(position: object, count: int) -> int | None:
    """The index for a position from 1, as a user writes it. None if it is no position among that many."""
    text = str(position)
    return int(text) - 1 if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= count else None


def known_rate(signal: Signal) -> float:
    if signal.sample_rate is None:
        raise UnitError(
            f"channel {signal.name!r} has no known sample rate. Pass --rate HZ (in Python, rate=). "
            + " ".join(signal.warnings)
        )
    return signal.sample_rate


@dataclass(frozen=True, eq=False)
class Recording(Drawn, Tabular, Mapping[str, Signal]):
    """The channels of one file, by name and in the file's order."""

    channels: tuple[Signal, ...]
    path: Path
    format: str
    """The name of the file's format, such as "tdms"."""

    def __getitem__(self, channel: str | int) -> Signal:
        """Pick a channel by its name, or by its position from 1.

        Parameters
        ----------
        channel : str or int
            The name or the position. Text that could be either is taken as a name. "ai0" also finds "Dev1/ai0", if no
            other channel fits.

        Returns
        -------
        Signal
            That channel.

        Raises
        ------
        ChannelError
            If the recording has no such channel.

        Examples
        --------
        >>> import numpy as np, vibid
        >>> rows = [[0.1, 0.3], [0.2, 0.6], [0.4, 1.2]]
        >>> np.savetxt("synthetic.csv", rows, fmt="%g", delimiter=",", header="housing,tip", comments="")
        >>> recording = vibid.read("synthetic.csv", rate=1000, unit="m/s^2")
        >>> recording[1].name, recording["tip"].values.tolist()
        ('housing', [0.3, 0.6, 1.2])
        """
        names = list(self)
        if channel in names:
            return self.channels[names.index(str(channel))]
        if (index := index_at(channel, len(names))) is not None:
            return self.channels[index]
        # "ai0" finds "Dev1/ai0", and a column's heading "X (g)" finds "X", while only one channel fits.
        near = [signal for signal in self.channels if signal.name.endswith(f"/{channel}")]
        near = near or [signal for signal in self.channels if signal.name == split_unit(str(channel))[0]]
        if len(near) == 1:
            return near[0]
        raise ChannelError(
            f"{self.path} has no channel {channel!r}. {suggest(str(channel), names)} "
            f"Or give a position from 1 to {len(names)}."
        )

    def __iter__(self) -> Iterator[str]:
        return (signal.name for signal in self.channels)

    def __len__(self) -> int:
        return len(self.channels)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of all channels, each given once."""
        return tuple(dict.fromkeys(text for signal in self.channels for text in signal.warnings))
