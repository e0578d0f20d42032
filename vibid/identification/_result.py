"""What `identify` returns."""

from dataclasses import dataclass
from functools import cached_property

from vibid.analysis._spectrum import Spectrum
from vibid.core._arrays import Band, Complexes, Floats
from vibid.core._shown import Drawn, Tabular
from vibid.core._signal import Signal
from vibid.dsp.spectral._peak_finding import Peak
from vibid.identification.measured._measured_w import MeasuredW
from vibid.models.description._model import Model
from vibid.models.solvers._modes import Mode, modes, solvable_top_hz
from vibid.models.solvers._transfer import Transfer
from vibid.rotating._speed import Speed


@dataclass(frozen=True)
class Ellipse:
    """One line of an orbit. It is the sum of a circle that runs with the shaft and one that runs against it."""

    forward: float
    """The radius of the circle that runs with the shaft, from y towards z."""
    forward_ci95: tuple[float, float]
    backward: float
    backward_ci95: tuple[float, float]
    major: float
    """Half the long axis: the sum of the two radii."""
    major_ci95: tuple[float, float]
    minor: float
    """Half the short axis: the difference of the two radii."""
    minor_ci95: tuple[float, float]
    tilt_deg: float
    """Of the long axis, from y towards z, between 0 and 180."""
    tilt_deg_ci95: tuple[float, float] | None
    """None if the ellipse may be a circle, which has no tilt."""


@dataclass(frozen=True)
class IdentifiedPeak(Peak):
    """One peak of the target's inferred spectrum, with its 95 % interval."""

    amplitude_ci95: tuple[float, float]
    """Covers what the result's `contributions` name. An end that is not known is infinite."""
    trusted: bool
    """False in an untrusted band, close to the noise, where spare sensors disagree, or if in doubt by a factor of 2."""
    forces: tuple[float, ...] = ()
    """The amplitude in N at each of the result's `sources`; with candidates, at this peak's own `source`.

    With sensors in two planes, it is the largest that the force reaches in a turn.
    """
    forces_ci95: tuple[tuple[float, float], ...] = ()
    condition: float = 1.0
    """The condition number of the sensors' responses to the sources."""
    misfit: float | None = None
    """With a spare sensor, the share of the readings that no forces at the sources explain."""
    source: str | None = None
    """The likeliest of the candidates, or the only source. None with several forces at once, or a measured W."""
    source_probability: float | None = None
    """Among the candidates, and by the record alone."""
    ellipse: Ellipse | None = None
    """With sensors in two planes. The peak's `amplitude` is then half the ellipse's long axis."""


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
    direction: str = "y"


@dataclass(frozen=True, eq=False)
class Conditioning(Drawn):
    """The condition number over the band. It is 1 with one sensor or one source."""

    frequencies_hz: Floats
    condition: Floats
    median: float
    largest: float


@dataclass(frozen=True, eq=False)
class Orbit(Drawn):
    """The target's path across the shaft, from sensors in two planes. Each array of places has rows for y and z."""

    y: "Identification"
    """The whole result along y."""
    z: "Identification"
    largest_radius: float
    """The target's greatest distance from its mean place, apart from the record's ends."""
    largest_radius_ci95: tuple[float, float]
    trusted: bool
    """Whether that radius can be relied on, to within a factor of 2."""
    reliance: str
    times_s: Floats
    """A few turns around the largest radius."""
    path: Floats
    """The target's places at those times."""
    possible_paths: Floats
    """Paths that the model's doubt allows as well, along the first axis."""
    marks: Floats
    """Its places at the tacho's pulses within those times. There are none without one pulse a turn."""


@dataclass(frozen=True, eq=False)
class Identification(Drawn, Tabular):
    """The target's inferred vibration, in SI, with all that went into it.

    With several sensors or sources, `record`, `transfer` and `applied_w` are for the first of each. With sensors in
    two planes, `waveform`, `spectrum` and `rms` are for whichever of y and z moves more, and `orbit` has both.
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
    direction: str = "y"
    """Along which the target's motion is given: "y", "z", or an angle in degrees from y towards z."""
    speed: Speed | None = None
    orbit: Orbit | None = None
    seed: int = 0
    """Of the random draws."""

    @cached_property
    def resonances(self) -> tuple[Mode, ...]:
        """The model's damped modes within the band, at standstill."""
        if not isinstance(self.model, Model):
            return ()
        low, high = self.band_hz
        plane = "z" if self.direction in ("z", "-z") else "y"
        listed = modes(self.model, max_frequency_hz=solvable_top_hz(self.model, high), plane=plane)
        return tuple(mode for mode in listed.modes if mode.frequency_hz >= low)
