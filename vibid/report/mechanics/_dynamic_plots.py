"""The plots of the one-mass model, mode shapes, whirl and chatter."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vibid.core._arrays import Complexes
from vibid.models.design._frequency_estimates import FrequencyEstimates
from vibid.models.design._stability import Chatter
from vibid.models.lathe._one_mass import OneMass
from vibid.models.solvers._campbell import Campbell
from vibid.models.solvers._modes import Mode, Modes
from vibid.report._picture import Caption, Picture, alone
from vibid.report._plotting import (
    BLUE,
    DARK,
    ORANGE,
    RED,
    grid_axes,
    legend,
    log_scale,
    mosaic_axes,
    name_rows,
    next_colour,
    note,
    once,
    plain,
    say,
    stacked_axes,
)
from vibid.report.mechanics import _dynamic_sheets as sheets
from vibid.report.mechanics._caption import caption_of
from vibid.report.mechanics._static_sheets import estimates

_MOST_SHAPES = 6
_NOTABLE = 0.05  # of the least real part


def _nyquist(axes: Axes, receptance: Complexes) -> None:
    axes.plot(1e6 * receptance.real, 1e6 * receptance.imag, color=BLUE, linewidth=1)
    axes.set(xlabel="real part (µm/N)", ylabel="imaginary part (µm/N)")
    axes.set_aspect("equal", "datalim")


def _draw_factor(axes: Axes, result: OneMass) -> None:
    frequencies, receptance = sheets.frequency_response(result)
    label = f"damping ratio {result.damping_ratio:.3g}"
    axes.plot(frequencies, np.abs(receptance) * result.stiffness, color=next_colour(axes), label=label)
    log_scale(axes, "dynamic factor")
    axes.set_xlabel("frequency (Hz)")


def _one_mass(result: OneMass) -> Figure:
    figure, (size, nyquist, phase, step) = grid_axes(2, 2, 6.4)
    frequencies, receptance = sheets.frequency_response(result)
    _draw_factor(size, result)
    phase.plot(frequencies, -np.degrees(np.abs(np.angle(receptance))), color=BLUE)
    phase.set(xlabel="frequency (Hz)", ylabel="phase (°)", yticks=range(-180, 1, 45))
    _nyquist(nyquist, receptance)
    times, motion = sheets.step_response(result)
    step.plot(1e3 * times, motion * result.stiffness, color=BLUE, linewidth=1)
    step.set(xlabel="time after a step (ms)", ylabel="displacement over the static one")
    return figure


def _bodies(result: Modes) -> list[str]:
    """The one that moves most comes first."""
    shown = result.modes[:_MOST_SHAPES]
    return sorted(shown[0].shape, key=lambda body: -sum(mode.energy_shares.get(body, 0.0) for mode in shown))


def _draw_shape(axes: Axes, mode: Mode, body: str, label: str) -> None:
    axes.plot(1e3 * mode.shape[body].x_m, mode.shape[body].deflection.real, color=next_colour(axes), label=label)
    axes.set(xlabel=f"along {plain(body)} (mm)", ylabel="shape", ylim=(-1.1, 1.1))


def _draw_mode(axes: Axes, mode: Mode) -> None:
    for body in mode.shape:
        _draw_shape(axes, mode, body, plain(body))
    axes.set_xlabel("from each body's left end (mm)")


def _draw_modes(axes: Axes, result: Modes, body: str = "") -> None:
    for mode in result.modes[:_MOST_SHAPES]:
        _draw_shape(axes, mode, body or _bodies(result)[0], f"{mode.frequency_hz:.5g} Hz")
    if not result.modes:
        say(axes, f"There is no mode up to {result.max_frequency_hz:g} Hz.")


def _modes(result: Modes) -> Figure:
    if not result.modes:
        return alone(_draw_modes, result, 1.0)
    bodies = _bodies(result)
    figure, every = stacked_axes([max(1.7, 3.4 / len(bodies))] * len(bodies), share_x=False)
    for axes, body in zip(every, bodies, strict=True):
        _draw_modes(axes, result, body)
    legend(every[0], _MOST_SHAPES)
    return figure


def _mode_caption(mode: Mode) -> Caption:
    line = f"Damping ratio {mode.damping_ratio:.4f}; {mode.body} moves most"
    return Caption(f"Mode at {mode.frequency_hz:.6g} Hz", [line])


def _modes_caption(result: Modes) -> Caption:
    count = len(result.modes)
    return Caption("Mode shapes", [f"The lowest {_MOST_SHAPES} of {count} modes"] * (count > _MOST_SHAPES))


def _draw_estimates(axes: Axes, result: FrequencyEstimates) -> None:
    methods = {"exact": result.exact_hz, "quick formula": result.quick_hz, "from the sag": result.sag_hz}
    known = {name: hz for name, hz in methods.items() if hz}
    axes.plot(list(known.values()), range(len(known)), "o", color=next_colour(axes), label="natural frequency")
    for one in result.margins:
        colour, label = (DARK, "forcing") if one.safe else (RED, "forcing, too near a mode")
        axes.axvline(one.forcing_hz, color=colour, linestyle="--", linewidth=1, label=once(axes, label))
    top = max([*known.values(), *(one.forcing_hz for one in result.margins)])
    axes.set(xlabel="frequency (Hz)", xlim=(0, 1.1 * top))
    name_rows(axes, list(known))


def draw_campbell(axes: Axes, result: Campbell, critical: str = "critical speed") -> None:
    forward, backward = next_colour(axes), next_colour(axes)
    speeds, top = 60 * result.speeds_hz, 1.08 * np.nanmax([one.frequencies_hz for one in result.whirls])
    for one in result.whirls:
        style, colour = ("-", forward) if one.direction == "forward" else ("--", backward)
        axes.plot(speeds, one.frequencies_hz, style, color=colour, label=one.direction if one.mode == 1 else None)
    for order in result.orders:
        axes.plot(speeds, order * result.speeds_hz, ":", color=DARK)
        end = min(result.speeds_hz[-1], 0.95 * top / order)
        note(axes, f"order {order:g}", (60 * end, order * end), xytext=(0, 2), ha="right")
    if result.critical_speeds:
        points = np.array([(60 * one.speed_hz, one.order * one.speed_hz) for one in result.critical_speeds])
        axes.plot(*points.T, "o", color=DARK, markersize=4, label=once(axes, critical))
    axes.set(xlabel="speed (rpm)", ylabel="frequency (Hz)", xlim=(0, speeds[-1]), ylim=(0, top))


def _chatter(result: Chatter) -> Figure:
    figure, (lobes, parts, nyquist) = mosaic_axes("aa;bc", [3.0, 3.2])
    _draw_lobes(lobes, result)
    legend(lobes)
    frequencies, receptance, least = result.frequencies_hz, result.receptance, 1e6 * result.least_real_part
    shown = frequencies <= 1.3 * frequencies[np.abs(receptance) >= -_NOTABLE * result.least_real_part].max()
    parts.plot(frequencies[shown], 1e6 * receptance[shown].real, color=BLUE, linewidth=1, label="real")
    parts.plot(frequencies[shown], 1e6 * receptance[shown].imag, color="0.55", linewidth=1, label="imaginary")
    parts.plot(result.chatter_frequency_hz, least, "o", color=ORANGE, label="least real part")
    parts.set(xlabel="frequency (Hz)", ylabel="receptance (µm/N)")
    legend(parts)
    _nyquist(nyquist, receptance)
    nyquist.axvline(least, color=ORANGE, linestyle="--", linewidth=1)
    return figure


def _draw_lobes(axes: Axes, result: Chatter) -> None:
    speeds, limit, colour = 60 * result.speeds_hz, 1e3 * result.width_limit, next_colour(axes)
    top = 1.1 * min(1e3 * float(result.widths.max()), max(20 * limit, 2e3 * float(result.widths.min())), 1e3 * limit)
    widths = (1e3 * result.widths).clip(max=2 * top)
    axes.plot(speeds, widths, color=colour, linewidth=1)
    axes.fill_between(speeds, widths, color=colour, alpha=0.12, label="stable")
    axes.axhline(limit, color=colour, linestyle="--", linewidth=1, label="stable at any speed")
    axes.set(xlabel="speed (rpm)", ylabel="width of cut (mm)", xlim=(speeds[0], speeds[-1]), ylim=(0, top))


PICTURES = {
    OneMass: Picture(caption_of(sheets.one_mass), _draw_factor, _one_mass),
    Mode: Picture(_mode_caption, _draw_mode),
    Modes: Picture(_modes_caption, _draw_modes, _modes),
    FrequencyEstimates: Picture(caption_of(estimates), _draw_estimates, height=1.6),
    Campbell: Picture(caption_of(sheets.campbell), draw_campbell, height=4.8),
    Chatter: Picture(caption_of(sheets.chatter), _draw_lobes, _chatter),
}
