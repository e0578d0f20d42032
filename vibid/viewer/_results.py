"""The library's results, each asked for as its command would ask. The last few are kept, so that a zoom is quick."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from vibid.acquisition._chain import Chain
from vibid.acquisition._read import defaults_of, read_channels, recording_of
from vibid.acquisition.raw._channel import Channel
from vibid.analysis._integration import prepare
from vibid.analysis._overview import Spectrogram, Trace, derived_trace, spectrogram_of, trace_of
from vibid.analysis._spectrum import Spectrum, spectrum
from vibid.core._errors import VibidError
from vibid.core._samples import LONGEST_HELD, is_long
from vibid.core._signal import Recording, Signal, known_rate
from vibid.identification._identify import identify
from vibid.identification._result import Identification
from vibid.identification.measured._measured_w import MeasuredW, channels_for
from vibid.identification.measured._w_file import load_model_or_w
from vibid.modal.decay._decay import Decay, fit_decay
from vibid.models.description._model import Model
from vibid.rotating._envelope import Envelope, envelope
from vibid.viewer._choices import Source, Span, Stretch, number, span, whole_number

_KEPT = 2  # of each kind: a file's, and that of the one laid over it


@dataclass(frozen=True)
class Route:
    """A model, as it is now, with the points chosen in it."""

    model: str
    stamp: tuple[int, ...]
    measured: str | None = None
    source: str | None = None
    target: str | None = None
    speed_hz: float | None = None


class Results:
    def __init__(self) -> None:
        keep = lru_cache(_KEPT)
        self._channels, self.recording, self.model = keep(self._read), keep(self._recording), keep(self._model)
        self.trace, self._record_trace = keep(self._trace), keep(self._trace_of_record)
        self.spectrum, self.envelope = keep(self._spectrum), keep(self._envelope)
        last = lru_cache(1)
        self.spectrogram, self.decay, self.tip = last(self._spectrogram), last(self._decay), last(self._tip)

    def signal(self, stretch: Stretch) -> Signal:
        whole, time = self.recording(stretch.source)[stretch.channel], span(stretch.time, "s", "The stretch")
        return whole.between(*time) if time else whole

    def channels_for(self, source: Source, route: Route) -> list[str]:
        """Those that a measured W of several sensors takes by name."""
        model = self.model(route.model, route.stamp)
        several = isinstance(model, MeasuredW) and len(model.sensors) > 1
        return list(channels_for(model.sensors, self.recording(source))) if several else []  # type: ignore[union-attr]

    @staticmethod
    def _read(path: Path, stamps: object, segment: int | None) -> list[Channel]:
        """Apart from the chain, so that a new sensitivity does not read the file again."""
        return read_channels(path, segment, lazy=True)

    def _recording(self, source: Source) -> Recording:
        rate, gain = number(source.rate, "Hz", "The rate"), number(source.gain, "", "The gain")
        chain = Chain(defaults_of(source.chain), rate, source.unit, source.sensitivity, gain)
        channels = self._channels(source.path, source.stamps, whole_number(source.segment, "The segment"))
        return recording_of(channels, chain, source.path)

    @staticmethod
    def _model(name: str, stamp: object) -> Model | MeasuredW:
        return load_model_or_w(name)

    def _trace_of_record(self, stretch: Stretch) -> Trace:
        if not len(signal := self.signal(stretch)):
            raise VibidError(f"channel {signal.name!r} is empty. Choose another.")
        return trace_of(signal)

    def _trace(self, stretch: Stretch, quantity: str | None, band: Span | None) -> Trace:
        record = self._record_trace(stretch)
        return derived_trace(prepare(record.signal, quantity, band).result(), record) if quantity or band else record

    def _spectrum(
        self, stretch: Stretch, quantity: str | None, band: Span | None, window: str, step_hz: float | None, peaks: int
    ) -> Spectrum:
        signal = self.signal(stretch)
        return spectrum(signal, quantity=quantity, band=band, window=window, resolution_hz=step_hz, max_peaks=peaks)

    def _envelope(self, stretch: Stretch, band: Span | None, peaks: int) -> Envelope:
        return envelope(self.signal(stretch), band, max_peaks=peaks)

    def _spectrogram(self, stretch: Stretch, quantity: str | None, band: Span | None) -> Spectrogram:
        signal = self.signal(stretch)
        return spectrogram_of(prepare(signal, quantity, band).result() if quantity or band else signal)

    def _decay(self, stretch: Stretch, band: Span | None) -> Decay:
        if is_long(len(signal := self.signal(stretch))):
            raise VibidError(
                "a decay is fitted in memory, and this stretch is too long for that. "
                f"Select one of at most {LONGEST_HELD / known_rate(signal):.3g} s around the hits."
            )
        return fit_decay(signal, band=band)

    def _tip(
        self, stretch: Stretch, route: Route, quantity: str, band: Span | None, window: str, peaks: int
    ) -> tuple[Identification, Spectrum, Trace, Trace]:
        """With the sensor's own spectrum in the same quantity and band, and the waveforms of both."""
        names = self.channels_for(stretch.source, route) or [stretch.channel]
        signals = [self.signal(Stretch(stretch.source, name, stretch.time)) for name in names]
        tip = identify(
            signals,
            self.model(route.model, route.stamp),
            **{"measured": route.measured, "source": route.source, "target": route.target, "speed": route.speed_hz},  # type: ignore[arg-type]
            quantity=quantity,
            band=band,
            window=window,
            max_peaks=peaks,
        )
        own = spectrum(signals[0], quantity=quantity, band=tip.band_hz, window=window)
        return tip, own, derived_trace(tip.waveform), derived_trace(own.signal)
