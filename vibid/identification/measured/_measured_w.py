"""W as measured with a sensor on the target, to be used in place of a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vibid.core._arrays import Band, Complexes, Floats, Mask, runs
from vibid.core._errors import ChannelError
from vibid.core._shown import Brief, Drawn
from vibid.core._signal import Finding, Recording
from vibid.identification.inference._matrices import TINY, adjoint, product

if TYPE_CHECKING:
    import pandas as pd

# What is left unexplained is then a third, and two thirds, of what is explained.
TRUSTED_COHERENCE, USABLE_COHERENCE = 0.9, 0.7
TRUSTED_ERROR = 1 / 3  # of a prediction: what a coherence of 0.9 leaves


@dataclass(frozen=True, eq=False)
class HeldOut(Brief):
    """How well a measured W predicted the data that it was not fitted to. Powers are mean squares of displacement."""

    error: float
    """The predicted waveform's, over the target's RMS, in the quantity that the target's sensor measured."""
    run_errors: tuple[float, ...]
    """The same for each run, predicted from the others. Empty with one run, of which one part predicts another."""
    missed_power: Floats
    """In each line: what the prediction of the target got wrong."""
    sensor_powers: Complexes
    """In each line: the sensors' cross-power matrix, which says what kind of vibration W was learned from."""
    shrinkage: Floats
    """In each line: the factor on W, from 1 where it predicts well to 0 where it is not known."""


@dataclass(frozen=True, eq=False)
class MeasuredW(Drawn):
    """The target's motion over the sensors', line by line. It holds for the forces of its own runs alone."""

    frequencies_hz: Floats
    """Where each line's vibration is centred, so they are not evenly spaced."""
    w: Complexes
    """With several sensors it has a column for each, and the target is the sum of their motions times these."""
    coherence: Floats
    """Zero where a line holds only leakage from elsewhere."""
    error: Floats
    """One standard deviation of the complex `w`, over its modulus."""
    measured: str
    """The first sensor's channel."""
    target: str
    tolerance: float = 0.0
    """Of the sensors together, as a 95 % bound on the scale of `w`."""
    name: str = "measured W"
    warnings: tuple[str, ...] = ()
    more_sensors: tuple[str, ...] = ()
    held_out: HeldOut | None = None
    """None for a file of format version 1, which is judged by its coherence."""
    history: tuple[str, ...] = ()
    """What was done to each channel that it was made from. A file keeps neither this nor `health`."""
    health: tuple[Finding, ...] = ()
    """What is wrong with those channels, each also a warning."""

    @property
    def sensors(self) -> tuple[str, ...]:
        return (self.measured, *self.more_sensors)

    @property
    def trusted_bands_hz(self) -> tuple[Band, ...]:
        """Where it predicted within a third; or, if that was not tried, where the coherence is 0.9 or more."""
        edges = line_edges(self)
        return tuple((float(edges[a]), float(edges[b])) for a, b in runs(trusted_lines(self)))

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        columns = {"frequency_hz": self.frequencies_hz}
        for number, w in enumerate(rows_of(self).T, 1):
            name = "w" if number == 1 else f"w{number}"
            columns |= {f"{name}_re": w.real, f"{name}_im": w.imag}
        columns |= {"coherence": self.coherence, "error": self.error}
        if self.held_out:
            columns |= {"prediction_error": prediction_errors(self), "shrinkage": self.held_out.shrinkage}
        return pd.DataFrame(columns)


def channels_for(sensors: Sequence[str], recording: Recording) -> list[str]:
    """The channels with these sensors' names. None for a lone sensor whose name is not there: it needs no name."""
    present = [one.name for one in recording.channels]
    if missing := [name for name in sensors if name not in present]:
        if len(sensors) == 1:
            return []
        raise ChannelError(
            f"the measured W needs a channel {missing[0]!r}, and there are {', '.join(map(repr, present[:20]))}. "
            f"Say which stands for each of its sensors, as in --sensor CHANNEL={missing[0]}."
        )
    return list(sensors)


def rows_of(curve: MeasuredW) -> Complexes:
    """By line and sensor."""
    return np.reshape(curve.w, (len(curve.w), -1))


def line_edges(curve: MeasuredW) -> Floats:
    lines = curve.frequencies_hz
    middles = (lines[1:] + lines[:-1]) / 2
    return np.concatenate([[max(0.0, 2 * lines[0] - middles[0])], middles, [2 * lines[-1] - middles[-1]]])


def auto_powers(cross_powers: Complexes) -> Floats:
    return np.asarray(np.diagonal(cross_powers, axis1=-2, axis2=-1).real)


def predicted_power(w: Complexes, sensor_powers: Complexes) -> Floats:
    return np.asarray(product(product(w[..., None, :], sensor_powers), adjoint(w[..., None, :]))[..., 0, 0].real)


def prediction_errors(curve: MeasuredW) -> Floats:
    """In each line, over the prediction's own size."""
    if curve.held_out is None:
        return curve.error
    predicted = predicted_power(rows_of(curve), curve.held_out.sensor_powers).clip(0)
    return np.asarray(np.sqrt(curve.held_out.missed_power / (predicted + 1e-12 * curve.held_out.missed_power + TINY)))


def shrinkage_of(curve: MeasuredW) -> Floats:
    return curve.held_out.shrinkage if curve.held_out else (curve.coherence >= USABLE_COHERENCE).astype(float)


def trusted_lines(curve: MeasuredW) -> Mask:
    if curve.held_out is None:
        return curve.coherence >= TRUSTED_COHERENCE
    return (prediction_errors(curve) <= TRUSTED_ERROR) & (curve.held_out.shrinkage > 0)
