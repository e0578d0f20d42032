"""Long records through a filter, frame by frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy import fft

from vibid.core._arrays import Band, Complexes, Floats
from vibid.core._samples import Samples
from vibid.dsp._kernels import next_fast_length
from vibid.dsp._record_ends import Extended, extend, smooth_step

_EXACT_SHARE = 7 / 8  # of the margin; over the rest, the impulse response is faded out
_SHORTEST_MARGIN = 2**12  # half a frame then holds all the samples to which the prediction of an end is fitted
_LONGEST_ROOMY = 2**20  # a longer frame is only four margins long, which saves memory and costs time
_GRAIN = 2**12  # such a frame is a multiple of this, so that it can be thinned
_SAMPLES_AT_ONCE = 2**19  # bounds the memory of each thread, and changes no result


@dataclass(frozen=True)
class Framing:
    """Each frame gives all its samples but a margin at both ends, where the filter would wrap round."""

    frame: int
    margin: int

    @classmethod
    def for_reach(cls, samples: float) -> "Framing":
        """For a filter that reaches this far to each side. Half a frame holds two margins at least."""
        margin = max(math.ceil(samples / _EXACT_SHARE), _SHORTEST_MARGIN)
        roomy = 1 << math.ceil(math.log2(4.5 * margin))  # so that over half of each frame is of use
        return cls(roomy if roomy <= _LONGEST_ROOMY else _GRAIN * next_fast_length(-(-4 * margin // _GRAIN)), margin)

    def thinned(self, step: int) -> "Framing":
        return Framing(self.frame // step, self.margin // step)

    def frequencies_hz(self, sample_rate: float) -> Floats:
        return np.asarray(fft.rfftfreq(self.frame, 1 / sample_rate))

    def shortened(self, response: Floats | Complexes) -> Complexes:
        """The nearest response that reaches no further than the margin, so that no frame's place shows."""
        impulse, fading = fft.irfft(response, self.frame), round((1 - _EXACT_SHARE) * self.margin)
        fade = smooth_step(np.linspace(1, 0, fading))
        impulse[..., self.margin - fading + 1 : self.margin + 1] *= fade
        impulse[..., self.margin + 1 : -self.margin] = 0
        impulse[..., -self.margin : fading - self.margin] *= fade[::-1]
        return np.asarray(fft.rfft(impulse))

    def ends(self, samples: Samples, sample_rate: float) -> tuple[Extended, Extended]:
        """The first and the last half frame, each continued as a short record is. They share the frames' grid."""
        piece, count = self.frame // 2, len(samples)
        first, last = samples.read(0, piece), samples.read(count - piece, count)
        return extend(first, sample_rate, after=False), extend(last, sample_rate, before=False)


class Filtered(Samples):
    """The sum of some records, each through its own response.

    `responses` are by part, record and frequency. With two parts, the result is the root of their squares' sum.
    Within a margin of the record's ends, the samples are those of `ends`: the results for `Framing.ends`.
    """

    def __init__(
        self, records: Sequence[Samples], responses: Complexes, framing: Framing, ends: Sequence[Floats], band_hz: Band
    ) -> None:
        super().__init__(len(records[0]))
        self.framing, self.band_hz = framing, band_hz
        self._records, self._responses = records, framing.shortened(responses)
        self._head, self._tail = ends[0][: framing.margin].copy(), ends[1][-framing.margin :].copy()

    @property
    def block_size(self) -> int:
        """With the overlap of a spectrum's segments, an even number of frames: they are transformed in pairs."""
        frame, hop = self.framing.frame, self.framing.frame - 2 * self.framing.margin
        usual = min(super().block_size, self._records[0].block_size)
        return hop if hop > usual else -(-usual // (2 * hop)) * 2 * hop - frame // 4

    def read(self, start: int, stop: int) -> Floats:
        frame, margin = self.framing.frame, self.framing.margin
        values, hop, last = np.empty(stop - start), frame - 2 * margin, len(self) - margin
        step = hop * max(1, _SAMPLES_AT_ONCE // frame)
        for first in range(max(start, margin), min(stop, last), step):
            part = values[first - start : min(first + step, last) - start]
            for place, row in zip(range(0, len(part), hop), self._frames(first, len(part)), strict=True):
                part[place : place + hop] = row[margin:][: min(hop, len(part) - place)]
        head, tail = self._head[start:stop], self._tail[max(start - last, 0) : max(stop - last, 0)]
        values[: len(head)], values[len(values) - len(tail) :] = head, tail
        return values

    def _frames(self, start: int, count: int) -> Floats:
        frame, margin = self.framing.frame, self.framing.margin
        hop = frame - 2 * margin
        span = start - margin, start + -(-count // hop) * hop + margin

        def product(record: Samples, responses: Complexes) -> Complexes:
            frames = np.lib.stride_tricks.sliding_window_view(record.block(*span, span).own, frame)[::hop]
            transforms = fft.rfft(frames)[None]
            return np.asarray(
                np.multiply(transforms, responses[:, None], out=transforms if len(responses) == 1 else None)
            )

        parts = fft.irfft(reduce(np.add, map(product, self._records, self._responses.swapaxes(0, 1))), frame)
        return np.asarray(parts[0] if len(parts) == 1 else np.sqrt(parts[0] ** 2 + parts[1] ** 2))
