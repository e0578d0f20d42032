"""Which limits a learnt spec has, and over which frequencies."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from vibid.acceptance.learning._bounds import rounded
from vibid.acceptance.learning._spectra import Spectra
from vibid.acceptance.spec._bench import Bench
from vibid.core._arrays import Band
from vibid.core._signal import Signal, known_rate
from vibid.core._units import MOTION_UNITS
from vibid.dsp._kernels import running_max
from vibid.models.bearings._geometry import FAULTS, fault_order

OVERALL, ORDERS, BANDS, NOISE = "overall", "orders", "bands", "noise"
BEARINGS, TIP, MASK = "bearings", "tip", "mask"
# How the false rejects are shared out. The families that find most faults get most, which makes their limits tighter.
WEIGHTS = {OVERALL: 1, ORDERS: 4, BANDS: 2, NOISE: 2, BEARINGS: 2, TIP: 1, MASK: 3}

_SHORTER = 0.95  # a later record may be this much shorter than the shortest that was learnt from
_FEW, _NEAR = 0.2, 0.8  # a record far shorter or slower than four in five of them does not set the measure for all
_MOST_LINES = 2**15  # of a mask's spectrum, which bounds what is kept of a unit
_LINES_AN_ORDER = (25, 400)  # fewer leave no floor between the orders; more are finer than a speed is steady
_TOP = 0.49  # of the sample rate
_LOW_HZ, _BELOW_CAGE, _FEWEST_CYCLES = 10.0, 0.3, 6  # the spectrum's low end: the usual one, in orders, and in a record
_VELOCITY_TOP_HZ = 1000.0  # as in ISO 20816
_TIP_TOP_HZ = 2000.0  # above it, a beam model says little and the tip hardly moves
_HIGHEST_ORDER, _MOST_ORDERS, _STANDS_OUT = 24, 10, 4.0  # the mask holds the other orders; a factor over the floor
_ORDER_WIDTH = "0.5 %"  # each unit's own speed is known far better, and less of the neighbours is taken in
_FEWEST_IN_BAND = 24  # lines, for the level of its noise to be steady within about 15 %
_FEWEST_IN_NOISE = 100  # likewise, where tones take some of them
_AVERAGED = 4  # the bands' lines over the mask's in width, so that the window hides little of the record's ends
_EDGE_MOVES, _EDGE_CLEAR, _QUIET = 1.25, 0.02, 2.0  # how far an edge may move, to be how far from tones, of what height
_NOISE_EDGE_MOVES = 1.1  # less, since those bands are narrower. That still clears a resonance.


@dataclass(frozen=True)
class Shape:
    """What a channel's records hold."""

    quantity: str
    duration_s: float
    rate_hz: float
    band_hz: Band

    @classmethod
    def of(cls, signal: Signal) -> "Shape":
        rate = known_rate(signal)
        low, high = signal.band_hz or (0.0, rate)
        return cls(str(signal.quantity), len(signal) / rate, rate, (low, min(high, _TOP * rate)))

    @classmethod
    def common(cls, shapes: Sequence["Shape"]) -> "Shape":
        def least(values: list[float]) -> float:
            return min(one for one in values if one >= _NEAR * np.quantile(values, _FEW, method="higher"))

        quantities, lows = [one.quantity for one in shapes], [one.band_hz[0] for one in shapes]
        return cls(
            max(quantities, key=quantities.count),
            rounded(_SHORTER * least([one.duration_s for one in shapes]), up=False),
            least([one.rate_hz for one in shapes]),
            (float(np.median(lows)), least([one.band_hz[1] for one in shapes])),
        )


@dataclass(frozen=True, eq=False)
class Draft:
    """A limit without its bound."""

    family: str
    keys: dict[str, Any]

    @property
    def name(self) -> str:
        return str(self.keys["name"])


@dataclass(frozen=True)
class Plan:
    """For one channel."""

    channel: str | None  # None if it is the spec's only one
    shape: Shape
    speed_hz: float

    @property
    def resolution_hz(self) -> float:
        """As fine as the records allow, so that a new line shows above the noise, and close beside an order."""
        coarsest, finest = (self.speed_hz / lines for lines in _LINES_AN_ORDER)
        return rounded(max(1 / self.shape.duration_s, finest, min(self.shape.band_hz[1] / _MOST_LINES, coarsest)))

    @property
    def step_hz(self) -> float:
        """The resolution that a whole number of samples gives."""
        return self.shape.rate_hz / round(self.shape.rate_hz / self.resolution_hz)

    @property
    def band_hz(self) -> Band:
        low = max(min(_LOW_HZ, _BELOW_CAGE * self.speed_hz), _FEWEST_CYCLES * self.resolution_hz, self.shape.band_hz[0])
        return rounded(low, 2), rounded(min(self.shape.band_hz[1], _MOST_LINES * self.resolution_hz), up=False)

    def _draft(self, family: str, name: str, metric: str, quantity: str | None = None, **keys: Any) -> Draft:
        place = {"name": f"{self.channel}: {name}", "channel": self.channel} if self.channel else {"name": name}
        return Draft(family, place | {"metric": metric, "quantity": quantity or self.shape.quantity} | keys)

    @property
    def mask(self) -> Draft:
        return self._draft(MASK, "spectrum", "mask", resolution=self.resolution_hz)

    def levels(self, spectra: Spectra, bench: Bench) -> Iterator[Draft]:
        (low, top), own = self.band_hz, self.shape.quantity
        of_lines = "velocity" if own in MOTION_UNITS else own
        if own != of_lines:
            first, last = max(low, min(_LOW_HZ, self.speed_hz / 2)), max(_VELOCITY_TOP_HZ, 2.5 * self.speed_hz)
            band = [first, _quiet_edge(spectra, last, top)]
            yield self._draft(OVERALL, "velocity", "rms", "velocity", band=band)
        yield self._draft(OVERALL, own, "rms", band=[low, top])
        for order in self._orders(spectra):
            yield self._draft(ORDERS, f"order {order}", "order", of_lines, order=order, width=_ORDER_WIDTH)
        first = max(2 * low, low + _FEWEST_IN_BAND / self.shape.duration_s)
        inner = np.geomspace(first, top, max(1, round(math.log2(top / first)) + 1))[:-1]
        for band_hz in pairwise([low, *(_quiet_edge(spectra, hz, top) for hz in inner), top] if len(inner) else []):
            name = "band {:g} to {:g} Hz".format(*band_hz)
            yield self._draft(
                BANDS, name, "rms", band=list(band_hz), resolution=rounded(_AVERAGED * spectra.step_hz, 2)
            )
        yield from self._noises(spectra)
        ringing = [rounded(top / 4, 2), rounded(0.85 * top, 2, up=False)]  # clear of the orders and of any ADC's filter
        for name, bearing in bench.bearings.items():
            for fault in FAULTS:
                hz, keys = self.speed_hz * fault_order(bearing, fault), {"bearing": name, "fault": fault}
                part = fault.replace("_", " ") + f" of {name}" * (len(bench.bearings) > 1)
                if low < hz < ringing[1]:
                    yield self._draft(BEARINGS, part, "bearing", of_lines, **keys)
                if low < hz < (ringing[1] - ringing[0]) / 2:
                    yield self._draft(BEARINGS, f"{part}, envelope", "bearing", **keys, envelope_band=ringing)

    def _noises(self, spectra: Spectra) -> Iterator[Draft]:
        """Half an octave each, where that holds enough lines."""
        (low, top), narrowest = self.band_hz, _FEWEST_IN_NOISE / self.shape.duration_s
        resolution = min(rounded(_AVERAGED * self.step_hz, 2), rounded(self.speed_hz / _LINES_AN_ORDER[0], 2))
        edges = [low]
        while _EDGE_MOVES * (edge := max(2**0.5 * edges[-1], edges[-1] + narrowest)) < top:
            edges.append(_quiet_edge(spectra, edge, top, _NOISE_EDGE_MOVES))
        for band in pairwise([*edges, top]):
            name = "noise {:g} to {:g} Hz".format(*band)
            yield self._draft(NOISE, name, "noise", band=list(band), resolution=max(resolution, self.resolution_hz))

    def of_target(self, spectra: Spectra, target: str) -> Iterator[Draft]:
        """From half the speed, since below that a displacement is mostly integrated noise."""
        low, top = self.band_hz
        band = [
            max(low, rounded(self.speed_hz / 2, 2)),
            _quiet_edge(spectra, max(_TIP_TOP_HZ, 2.5 * self.speed_hz), top),
        ]
        for name, metric in (("RMS", "rms"), ("peak to peak", "peak_to_peak")):
            yield self._draft(TIP, f"{target} {name}", metric, "displacement", target=target, band=band)
        yield self._draft(TIP, f"{target} order 1", "order", "displacement", target=target, order=1, width=_ORDER_WIDTH)

    def _orders(self, spectra: Spectra) -> list[int]:
        """The first, and those that stand out most in the usual unit."""
        orders = np.arange(2, min(_HIGHEST_ORDER, int(0.95 * self.band_hz[1] / self.speed_hz)) + 1)
        lines = np.rint(np.outer(spectra.speeds_hz, orders) / spectra.step_hz).astype(int)
        heights = np.median(np.take_along_axis(spectra.heights, lines, axis=1) / spectra.floor[lines], axis=0)
        largest = np.argsort(-heights)[: _MOST_ORDERS - 1]
        return [1, *sorted(orders[largest][heights[largest] > _STANDS_OUT].tolist())]


def _quiet_edge(spectra: Spectra, hz: float, top_hz: float, moves: float = _EDGE_MOVES) -> float:
    """A band's edge near this, away from peaks. One that crossed it from unit to unit would make the level jump."""
    if hz * moves >= top_hz:
        return top_hz
    highest = running_max(spectra.heights.max(axis=0), math.ceil(_EDGE_CLEAR * hz / spectra.step_hz) + 2 * _AVERAGED)
    places = np.array([float(f"{one:.3g}") for one in hz * moves ** np.linspace(-1, 1, 41)])
    heights = np.interp(places, spectra.frequencies_hz, highest)
    quiet = places[heights <= _QUIET * heights.min()]
    return float(quiet[np.argmin(np.abs(quiet - hz))])
