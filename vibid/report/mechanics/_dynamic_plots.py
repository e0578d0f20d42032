"""The plots of the one-mass model, mode shapes, whirl and chatter."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vibid.core._arrays import Complexes
from vibid.models.design._stability import Chatter
from vibid.models.lathe._one_mass import OneMass
from vibid.models.solvers._campbell import Campbell
from vibid.models.solvers._modes import Modes
from vibid.report._plotting import BLUE, DARK, ORANGE, grid_axes, legend, log_scale, plain, stacked_axes
from vibid.report.mechanics._dynamic_sheets import frequency_response, step_response

_MOST_SHAPES = 6
_NOTABLE = 0.05  # of the least real part


def _nyquist(axes: Axes, receptance: Complexes) -> None:
    axes.plot(1e6 * receptance.real, 1e6 * receptance.imag, color=BLUE, linewidth=1)
    axes.set(xlabel="real part (um/N)", ylabel="imaginary part (um/N)")
    axes.set_aspect("equal", "datalim")


def one_mass(result: OneMass) -> list[Figure]:
    figure, (size, nyquist, phase, step) = grid_axes(2, 2, 6.4)
    frequencies, receptance = frequency_response(result)
    size.plot(frequencies, np.abs(receptance) * result.stiffness, color=BLUE)
    log_scale(size, "dynamic factor")
    phase.plot(frequencies, -np.degrees(np.abs(np.angle(receptance))), color=BLUE)
    phase.set(ylabel="phase (deg)", yticks=range(-180, 1, 45))
    for axes in (size, phase):
        axes.set_xlabel("frequency (Hz)")
    _nyquist(nyquist, receptance)
    times, motion = step_response(result)
    step.plot(1e3 * times, motion * result.stiffness, color=BLUE, linewidth=1)
    step.set(xlabel="time after a step (ms)", ylabel="displacement over the static one")
    return [figure]


def modes(result: Modes) -> list[Figure]:
    if not result.modes:
        return []
    bodies = list(result.modes[0].shape)
    figure, row = grid_axes(1, len(bodies), 3.6)
    for axes, body in zip(row, bodies, strict=True):
        for mode in result.modes[:_MOST_SHAPES]:
            axes.plot(1e3 * mode.shape[body].x_m, mode.shape[body].deflection.real, label=f"{mode.frequency_hz:.5g} Hz")
        axes.set(xlabel=f"along {plain(body)} (mm)", ylim=(-1.1, 1.1))
    row[0].set_ylabel("shape")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside upper right", ncols=6, frameon=False, fontsize=9)
    return [figure]


def campbell(result: Campbell) -> list[Figure]:
    figure, (axes,) = stacked_axes([4.8])
    speeds, top = 60 * result.speeds_hz, 1.08 * np.nanmax([one.frequencies_hz for one in result.whirls])
    for one in result.whirls:
        style, colour = ("-", BLUE) if one.direction == "forward" else ("--", ORANGE)
        axes.plot(speeds, one.frequencies_hz, style, color=colour, label=one.direction if one.mode == 1 else None)
    for order in result.orders:
        axes.plot(speeds, order * result.speeds_hz, ":", color=DARK)
        end = min(result.speeds_hz[-1], 0.95 * top / order)
        axes.annotate(f"order {order:g}", (60 * end, order * end), ha="right", va="bottom", fontsize=8)
    if result.critical_speeds:
        points = np.array([(60 * one.speed_hz, one.order * one.speed_hz) for one in result.critical_speeds])
        axes.plot(*points.T, "o", color=DARK, markersize=4, label="critical speed")
    axes.set(xlabel="speed (rpm)", ylabel="frequency (Hz)", xlim=(0, speeds[-1]), ylim=(0, top))
    legend(axes)
    return [figure]


def chatter(result: Chatter) -> list[Figure]:
    figure, (parts, nyquist) = grid_axes(1, 2, 3.8)
    frequencies, receptance, least = result.frequencies_hz, result.receptance, 1e6 * result.least_real_part
    shown = frequencies <= 1.3 * frequencies[np.abs(receptance) >= -_NOTABLE * result.least_real_part].max()
    parts.plot(frequencies[shown], 1e6 * receptance[shown].real, color=BLUE, linewidth=1, label="real")
    parts.plot(frequencies[shown], 1e6 * receptance[shown].imag, color="0.55", linewidth=1, label="imaginary")
    parts.plot(result.chatter_frequency_hz, least, "o", color=ORANGE, label="least real part")
    parts.set(xlabel="frequency (Hz)", ylabel="receptance (um/N)")
    legend(parts)
    _nyquist(nyquist, receptance)
    nyquist.axvline(least, color=ORANGE, linestyle="--", linewidth=1)
    lobes, (axes,) = stacked_axes([3.2])
    speeds, limit = 60 * result.speeds_hz, 1e3 * result.width_limit
    top = 1.1 * min(1e3 * float(result.widths.max()), max(20 * limit, 2e3 * float(result.widths.min())), 1e3 * limit)
    widths = (1e3 * result.widths).clip(max=2 * top)
    axes.plot(speeds, widths, color=BLUE, linewidth=1)
    axes.fill_between(speeds, widths, color=BLUE, alpha=0.12, label="stable")
    axes.axhline(limit, color=ORANGE, linestyle="--", linewidth=1, label="stable at any speed")
    axes.set(xlabel="speed (rpm)", ylabel="width of cut (mm)", xlim=(speeds[0], speeds[-1]), ylim=(0, top))
    legend(axes)
    return [figure, lobes]
