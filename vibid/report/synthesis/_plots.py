"""The plots of a synthetic recording, and of a verification."""

from collections.abc import Sequence
from typing import cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vibid.acquisition._read import read
from vibid.core._signal import Signal
from vibid.report._curves import draw_waveform
from vibid.report._picture import Caption, Picture
from vibid.report._plotting import RED, legend, name_rows, next_colour, plain, stacked_axes
from vibid.synthesis._synthesize import Synthetic
from vibid.synthesis._verify import Verification

_MOST_CHANNELS = 8
_FARTHEST = 150.0  # per cent of a tolerance


def _channels(result: Synthetic) -> list[tuple[Signal, str]]:
    """In volts, as the file holds them, each with its label."""
    pairs = zip(read(result.path).channels, cast(Sequence[str], result.truth["channels"]), strict=False)
    return [(signal, plain(f"{signal.name}: {role}")) for signal, role in pairs][:_MOST_CHANNELS]


def _recording(result: Synthetic) -> Figure:
    channels = _channels(result)
    figure, every = stacked_axes([max(1.6, 3 / len(channels))] * len(channels))
    for axes, channel in zip(every, channels, strict=True):
        draw_waveform(axes, *channel)
        axes.label_outer()
        legend(axes)
    return figure


def _draw_checks(axes: Axes, result: Verification) -> None:
    """The worst check of each stage. One that gives a word is either right or off the scale."""
    stages: dict[str, float] = {}
    for one in result.checks:
        if isinstance(one.expected, str) or isinstance(one.got, str) or not one.tolerance:
            share = 0.0 if one.passed else _FARTHEST
        else:
            share = min(_FARTHEST, 100 * abs(one.got / one.expected - 1) / one.tolerance)
        stages[one.stage] = max(share, stages.get(one.stage, 0.0))
    axes.plot(list(stages.values()), range(len(stages)), "o", color=next_colour(axes), clip_on=False)
    axes.axvline(100, color=RED, linestyle="--", linewidth=1)
    axes.set(xlabel="largest error over its tolerance (%)", xlim=(0, _FARTHEST))
    name_rows(axes, list(stages))


def _verification_caption(result: Verification) -> Caption:
    verdict = f"{sum(one.passed for one in result.checks)} of {len(result.checks)} checks passed"
    return Caption(f"Verification of vibid {result.version}", (), verdict, "pass" if result.passed else "fail")


PICTURES = {
    Synthetic: Picture(
        lambda result: Caption(f"Synthetic recording: {result.path.name}", [f"Condition: {result.condition}"]),
        lambda axes, result: draw_waveform(axes, *_channels(result)[0]),
        _recording,
    ),
    Verification: Picture(_verification_caption, _draw_checks),
}
