"""One recording under a spec: whether it is sound, and the spectra that its limits share."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from vibid.acceptance.record._bias_settling import about_settling
from vibid.acceptance.record._noise_and_hum import about_idleness
from vibid.acceptance.record._operating_speed import Running, by_spectrum, by_tacho
from vibid.acceptance.record._silent_sensor import about_silence
from vibid.acceptance.record._steadiness import History
from vibid.acceptance.record._view import UnsoundError as UnsoundError
from vibid.acceptance.record._view import View as View
from vibid.acceptance.record._view import average_of, direct_view, require_band, view_of_lines, with_finest_lines
from vibid.acceptance.spec._bench import Bench
from vibid.acceptance.spec._limit import Limit
from vibid.acceptance.spec._plausibility import SWING_METRICS
from vibid.acquisition._chain import Chain
from vibid.acquisition._read import ONLY_THE_FIRST
from vibid.acquisition._sensors import Own, Sensors, only_sensor
from vibid.acquisition.health._findings import examined
from vibid.analysis._integration import FEWEST_SAMPLES
from vibid.analysis._spectrum import Spectrum, about_averaging, spectrum_of
from vibid.analysis._wandering_peaks import is_about_height
from vibid.core._arrays import Band, exceeds
from vibid.core._errors import ChannelError, UnitError, VibidError
from vibid.core._frames import Frame
from vibid.core._signal import Recording, Signal, in_memory_if_short, known_rate, long_samples, samples_of
from vibid.dsp._record_ends import drift_free
from vibid.dsp.spectral._spectra import Estimate
from vibid.dsp.spectral._welch import hann_spectrum
from vibid.identification._estimation import Asked, inferred
from vibid.identification._identify import path_of
from vibid.identification._shaft import Shaft
from vibid.identification.measured._measured_w import MeasuredW, channels_for
from vibid.modal.decay._decay import Decay
from vibid.models.description._model import Model
from vibid.rotating._diagnose import MANY_PEAKS
from vibid.rotating._envelope import envelope
from vibid.rotating._labels import Machine
from vibid.rotating._speed import MAINS_HZ, Speed
from vibid.rotating._tacho import read_tacho

_BINS_A_WIDTH = 10  # so that a tone's lobe of four bins fits well inside a limit's width
_HARMLESS = ("near_nyquist",)  # white noise has it too
_OF_TAPS = ("natural_frequency", "log_decrement", "resonance_margin")


class Record:
    def __init__(self, bench: Bench, recording: "Path | Frame | Recording | Signal") -> None:
        self.bench, settings = bench, bench.settings
        self.signals: dict[str, Signal] = {}  # those that a limit has used
        self.sound: dict[str, Signal] = {}
        self.warnings: list[str] = []
        self.views: dict[str, View] = {}  # by limit
        self.decays: dict[object, Decay] = {}
        self._views: dict[object, View] = {}
        self._averages: dict[object, Estimate] = {}
        self._steadied: dict[str, Signal] = {}
        self._histories: dict[str, History | None] = {}
        self._doubts: dict[object, str | None] = {}
        self._sensors = None
        if not isinstance(recording, Recording | Signal):
            keys = (settings.rate, settings.unit, settings.sensitivity, settings.gain, settings.sensor_tolerance)
            own = {name: Own(**table.model_dump()) for name, table in settings.channels.items()}
            self._sensors = Sensors(
                recording, Chain(bench.profile.defaults, *keys), own, settings.segment, None, lazy=True
            )
            recording = self._sensors.bare
        self._bare = Recording((recording,), Path(recording.name), "") if isinstance(recording, Signal) else recording

    def _read(self, name: str, *, bare: bool = False) -> Signal:
        settings, signal = self.bench.settings, self._bare[name]
        if self._sensors and not bare:
            signal = self._sensors.one(name)
        elif settings.sensor_tolerance is not None:
            signal = replace(signal, tolerance=settings.sensor_tolerance)
        signal = examined(in_memory_if_short(signal).to_si())
        if settings.time and len(signal):
            first, last = signal.start_s + np.array([-1.5, len(signal) + 0.5]) / known_rate(signal)
            if settings.time[0] < first or settings.time[1] > last:
                raise UnsoundError(
                    f"the record is too short: it lacks part of {settings.time[0]:g} to {settings.time[1]:g} s"
                )
            signal = signal.between(*settings.time)
        return in_memory_if_short(signal)

    def signal(self, channel: str | None = None) -> Signal:
        """Raises UnsoundError unless it can be trusted."""
        settings = self.bench.settings
        channel = channel or settings.channel
        name = (self._bare[channel] if channel else only_sensor(self._bare, settings.tacho)).name
        if name in self.sound:
            return self.sound[name]
        if name not in self.signals:
            self.signals[name] = self._read(name)
        signal = self.signals[name]
        for finding in signal.health or ():
            if finding.kind not in _HARMLESS:
                raise UnsoundError(finding.message.rstrip("."))
        if any(text.endswith(ONLY_THE_FIRST) for text in signal.warnings):
            raise UnsoundError(
                "the file holds several separate records, and the first does not speak for the others. "
                "Say which one to judge with the spec's segment"
            )
        duration = len(signal) / known_rate(signal)
        if len(signal) < FEWEST_SAMPLES or exceeds(settings.min_duration, duration):
            needed = max(settings.min_duration, FEWEST_SAMPLES / known_rate(signal))
            raise UnsoundError(f"the record is too short: {duration:.3g} s, and {needed:.3g} s are needed")
        if silence := about_silence(signal):
            raise UnsoundError(silence)
        self.sound[name] = signal
        return signal

    @cached_property
    def _running(self) -> Running:
        settings = self.bench.settings
        if not settings.tacho:
            return by_spectrum(self._judged_signals(), settings.speed, self.mains_hz)
        try:
            turning = read_tacho(self._read(settings.tacho, bare=True), settings.pulses_per_turn, settings.tacho_scale)
            self.warnings += turning.warnings
            return by_tacho(turning, settings.speed, self._judged_signals(), self.mains_hz)
        except (UnitError, ChannelError):
            raise
        except (VibidError, UnsoundError) as error:
            return Running(doubt=str(error).rstrip("."))

    def _judged_signals(self) -> Iterator[Signal]:
        """All that are sound, so that the speed does not depend on the order of the limits."""
        limits = self.bench.settings.limits
        for channel in dict.fromkeys(one for limit in limits for one in limit.sensors or [limit.channel]):
            with suppress(VibidError, UnsoundError):  # its own limit reports that
                yield self.signal(channel)

    def require_running(self) -> None:
        """A unit that stands still, or runs slowly, would pass any limit on its vibration."""
        if self._running.doubt:
            raise UnsoundError(self._running.doubt)

    @property
    def speed(self) -> Speed | None:
        return self._running.speed

    @property
    def is_followed(self) -> bool:
        """Whether the speed wanders, so that `steadied` changes a signal."""
        return bool(self._running.wanders)

    def steadied(self, signal: Signal) -> Signal:
        """A channel, or a waveform made from one, as it would have been at the mean speed."""
        if not self.is_followed:
            return signal
        if signal is not self.sound.get(signal.name):
            return self._running.steadied(signal)
        if signal.name not in self._steadied:
            self._steadied[signal.name] = self._running.steadied(signal)
        return self._steadied[signal.name]

    def history(self, signal: Signal) -> History | None:
        """Of a channel's vibration. None if it is not meant to be steady: that of a tap, or of a hit."""
        if signal.name not in self._histories:
            history = None if self._is_tap else History.of(signal, self.speed)
            is_hit = history and not (self.bench.settings.speed or self.bench.settings.tacho) and history.is_hit
            self._histories[signal.name] = None if is_hit else history
        return self._histories[signal.name]

    @property
    def _is_tap(self) -> bool:
        return any(limit.metric in _OF_TAPS and not limit.use_model for limit in self.bench.settings.limits)

    def _require_operation(self, limit: Limit, signal: Signal) -> None:
        """That the record shows what a limit on vibration assumes."""
        stated = self.bench.settings.speed or ()
        # No quiet stretch can dilute a peak, so that may be asked of a sweep.
        may_sweep = limit.metric in SWING_METRICS and len(stated) != 1
        if (key := (signal.name, may_sweep)) not in self._doubts:
            history = self.history(signal)
            self._doubts[key] = self._doubt(signal, history, may_sweep=may_sweep) if history else None
        if doubt := self._doubts[key]:
            raise UnsoundError(doubt)

    def _doubt(self, signal: Signal, history: History, *, may_sweep: bool) -> str | None:
        running = self._running
        if self.bench.settings.tacho and running.doubt:
            return running.doubt
        if doubt := about_settling(signal) or (not may_sweep and (history.about_lull() or running.unsteady)):
            return doubt
        doubt, cautions = about_idleness(signal, running, self.mains_hz)
        self.warnings += [*running.warnings, *cautions]
        return running.doubt or doubt

    @property
    def mains_hz(self) -> Sequence[float]:
        return (self.bench.settings.mains,) if self.bench.settings.mains else MAINS_HZ

    @property
    def machine(self) -> Machine:
        resonances = [(one.frequency_hz, one.damping_ratio, one.body) for one in self.bench.resonances]
        steadied = self.steadied if self.is_followed else None
        return Machine(self.speed, self.bench.bearings, self.mains_hz, resonances, steadied=steadied)

    def sensors_of(self, limit: Limit) -> list[Signal]:
        model, named = self.bench.model, [*limit.sensors]
        if isinstance(model, MeasuredW) and limit.target and not (named or limit.channel):
            chosen = self.bench.settings.channel and not model.more_sensors
            named = [] if chosen else channels_for(model.sensors, self._bare)
        signals = [self.signal(channel) for channel in named] or [self.signal(limit.channel)]
        for signal in signals:
            self._require_operation(limit, signal)
        # Against a baseline through the same chain, the sensor's error cancels.
        return [replace(signal, tolerance=0.0) for signal in signals] if limit.baseline else signals

    def view(self, limit: Limit, band: Band | None, window: str = "auto") -> View:
        signals = self.sensors_of(limit)
        for signal in signals:
            require_band(signal, band)
        key = (
            *((one.name, one.tolerance) for one in signals),
            *limit.sensors.values(),
            limit.quantity,
            limit.target,
            band,
            window,
        )
        if key not in self._views:
            self._views[key] = (
                self._inferred(limit, signals, band, window)
                if limit.target
                else direct_view(limit, signals[0], band, window)
            )
        view = self._views[key]
        if limit.metric == "mask" and not limit.resolution and long_samples(view.spectrum.signal):
            view = with_finest_lines(view, signals[0])
        self.views[limit.name] = view
        # Around one line the band is this code's own choice, so remarks on its edges would only puzzle.
        remarks = (view.identification or view.spectrum).warnings
        remarks = tuple(text for text in remarks if window == "auto" or text not in view.spectrum.warnings)
        # Only a mask rests on the height of peaks, and where the speed is known, its verdict says what matters.
        self.warnings += [
            text for text in remarks if not is_about_height(text) or (limit.metric == "mask" and not self.speed)
        ]
        self._note_averaging(view.spectrum)
        return view

    def around(self, limit: Limit, band: Band) -> View:
        """For one line of the spectrum, at a steady speed. That needs no waveform, so the record is not filtered."""
        if limit.target:
            view = self.view(limit, band, "hann")
            if self.is_followed:  # after W, which belongs to frequencies and not to orders
                steady = spectrum_of(self.steadied(view.spectrum.signal), 0, "hann", None, MANY_PEAKS // 4)
                self.views[limit.name] = view = replace(view, spectrum=steady)
            return view
        (signal,) = self.sensors_of(limit)
        require_band(signal, band)
        values = drift_free(samples_of(self.steadied(signal)))
        lines = hann_spectrum(values, known_rate(signal), limit.width * band[0] / _BINS_A_WIDTH)
        self.views[limit.name] = view = view_of_lines(limit, signal, lines, band)
        self._note_averaging(view.spectrum)
        return view

    def averaged(self, limit: Limit, band: Band, *, steadied: bool = False) -> View:
        """At the limit's resolution. All bands share that spectrum, where each would need a filter of its own."""
        (signal,) = self.sensors_of(limit)
        require_band(signal, band)
        assert limit.resolution is not None
        if (key := (signal.name, limit.resolution, steadied)) not in self._averages:
            self._averages[key] = average_of(self.steadied(signal) if steadied else signal, limit.resolution)
        self.views[limit.name] = view = view_of_lines(limit, signal, self._averages[key], band)
        return view

    def envelope(self, limit: Limit, band: Band) -> View:
        (signal,) = self.sensors_of(limit)
        require_band(signal, band)
        if limit.quantity not in (None, signal.quantity):
            raise UnitError(
                f"it is on the envelope of a {limit.quantity}, and channel {signal.name!r} is in "
                f"{signal.unit or 'no known unit'}. An envelope keeps its channel's quantity, so give both alike."
            )
        if (key := ("envelope", signal.name, band)) not in self._views:
            self._views[key] = View(envelope(self.steadied(signal), band, max_peaks=MANY_PEAKS).spectrum, 0.0)
        self.views[limit.name] = view = replace(self._views[key], tolerance=signal.tolerance)
        self._note_averaging(view.spectrum)
        return view

    def _note_averaging(self, shown: Spectrum) -> None:
        if shown.averages > 1:
            self.warnings.append(about_averaging(shown.averages, shown.resolution_hz))

    def _inferred(self, limit: Limit, signals: Sequence[Signal], band: Band | None, window: str) -> View:
        settings, model = self.bench.settings, self.bench.model
        assert model is not None and limit.quantity is not None
        transfer_path, signals = path_of(
            model,
            signals,
            measured=list(limit.sensors.values()) or settings.measured,
            source=settings.source,
            candidates=settings.candidates,
            target=limit.target if isinstance(model, Model) else None,
            speed=self.speed,
            bearings={name: one for name, one in self.bench.bearings.items() if name in getattr(model, "links", ())},
            gyroscopic=bool(settings.speed or settings.tacho),  # W must not rest on a speed that is only guessed
        )
        asked = Asked(band, limit.quantity, window, MANY_PEAKS // 4, follows_wander=False)
        result = inferred(transfer_path, signals, asked, Shaft(self.speed))
        return View(result.spectrum, 0.0, result)
