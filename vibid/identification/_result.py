"""What `identify` returns."""

from dataclasses import dataclass
from functools import cached_property

from vibid.analysis._spectrum import Spectrum
from vibid.core._arrays import Band, Complexes, Floats
from vibid.core._signal import Signal
from vibid.dsp.spectral._peak_finding import Peak
from vibid.identification.measured._measured_w import MeasuredW
from vibid.models.description._model import Model
from vibid.models.solvers._modes import Mode, modes, solvable_top_hz
from vibid.models.solvers._transfer import Transfer


@dataclass(frozen=True)
class IdentifiedPeak(Peak):
    """One peak of the target's inferred spectrum, with its 95 % interval."""

    amplitude_ci95: tuple[float, float]
    """Covers what the result's `contributions` name. An end that is not known is infinite."""
    trusted: bool
    """False in an untrusted band, close to the noise, where spare sensors disagree, or if in doubt by a factor of 2."""
    forces: tuple[float, ...] = ()
    """The amplitude in N at each of the result's `sources`; with candidates, at this peak's own `source`."""
    forces_ci95: tuple[tuple[float, float], ...] = ()
    condition: float = 1.0
    """The condition number of the sensors' responses to the sources."""
    misfit: float | None = None
    """With a spare sensor, the share of the readings that no forces at the sources explain."""
    source: str | None = None
    """The likeliest of the candidates, or the only source. None with several forces at once, or a measured W."""
    source_probability: float | None = None
    """Among the candidates, and by the record alone."""


@dataclass(frozen=True)
class Contribution:
    """What one cause of doubt does alone, as standard deviations of the logarithm: 0.1 is about 10 %."""

    name: str
    """A key of the model's [tolerances], or a few words."""
    rms_spread: float
    peak_spreads: tuple[float, ...]
    """For each of the result's `peaks`."""


@dataclass(frozen=True)
class OtherSource:
    """What the same record gives if this alone is the source."""

    source: str
    rms: float
    rms_change_db: float
    """From the result's own RMS."""
    peak_amplitudes: tuple[float, ...]
    """For each of the result's `peaks`."""
    misfit: float | None = None
    """With several sensors, the share of their readings that it cannot explain."""


@dataclass(frozen=True)
class Source:
    """A point or a link at which a force is taken to act."""

    name: str
    strength: float
    """Its prior strength, over the strongest's."""


@dataclass(frozen=True, eq=False)
class Sensor:
    """One sensor of an identification: the point at which it sits, and its record."""

    point: str
    record: Signal
    prediction_error: float | None
    """If it can be spared: the error of the others' prediction of it, beyond noise, over its own RMS."""


@dataclass(frozen=True, eq=False)
class Conditioning:
    """The condition number over the band. It is 1 with one sensor or one source."""

    frequencies_hz: Floats
    condition: Floats
    median: float
    largest: float


@dataclass(frozen=True, eq=False)
class Identification:
    """The target's inferred vibration, in SI, with all that went into it.

    With several sensors or sources, `record`, `transfer` and `applied_w` are for the first of each.
    """

    waveform: Signal
    spectrum: Spectrum
    rms: float
    """Within `band_hz`."""
    peaks: tuple[IdentifiedPeak, ...]
    band_hz: Band
    untrusted_bands_hz: tuple[Band, ...]
    """Where the sensors are near a node and show only noise, or a measured W does not predict well."""
    noise_rms: float
    """What the record's noise floor leaves in the result, at most."""
    record: Signal
    record_spectrum: Spectrum
    model: Model | MeasuredW
    transfer: Transfer | MeasuredW
    gain_ceiling: float
    """|W| is held to this where it would multiply noise."""
    applied_w: Complexes
    """W after that limit, at the frequencies of `transfer`."""
    warnings: tuple[str, ...]
    rms_ci95: tuple[float, float] = (0.0, float("inf"))
    spectrum_ci95: Floats | None = None
    """Two rows, low and high, for the amplitudes of `spectrum`. NaN outside the band."""
    contributions: tuple[Contribution, ...] = ()
    """All that the intervals cover, ranked by the effect on the RMS."""
    other_sources: tuple[OtherSource, ...] = ()
    sources: tuple[Source, ...] = ()
    sensors: tuple[Sensor, ...] = ()
    conditioning: Conditioning | None = None
    tolerances: str | None = None
    """The model's doubt: "stated" in it, "typical" since it states none, or "exact". None for a measured W."""
    candidates: tuple[str, ...] = ()
    """The sources that the intervals take in, if it is not known which one acts."""
    second_sensor: str | None = None
    """With candidates and one sensor: where another would tell them apart best."""
    trusted: bool = False
    """Whether the RMS can be relied on, to within a factor of 2."""
    reliance: str = ""
    """In plain words: how far the RMS can be relied on, and what would narrow its interval most."""

    @cached_property
    def resonances(self) -> tuple[Mode, ...]:
        """The model's damped modes within the band."""
        if not isinstance(self.model, Model):
            return ()
        low, high = self.band_hz
        found = modes(self.model, max_frequency_hz=solvable_top_hz(self.model, high))
        return tuple(mode for mode in found.modes if mode.frequency_hz >= low)
