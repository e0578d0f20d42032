"""A run-up's tables in SI, as the columns of its CSV files."""

from collections.abc import Iterator

import numpy as np

from vibid.core._arrays import Floats
from vibid.rotating.run_up._result import OrderTrack, RunUp


def _with_ends(name: str, values: Floats, interval: tuple[Floats, Floats]) -> list[tuple[str, Floats]]:
    return [(name, values), (f"{name}_low", interval[0]), (f"{name}_high", interval[1])]


def _phase_name(track: OrderTrack) -> str:
    return "relative_phase_deg" if track.phase_reference == "relative" else "phase_deg"


def order_columns(result: RunUp) -> Iterator[tuple[str, Floats]]:
    yield from (("time_s", result.track_times_s), ("speed_hz", result.speeds_hz))
    yield from ((f"order_{track.order:g}", track.amplitude) for track in result.tracks)
    for track in result.tracks:
        if track.phase_reference:
            yield from _with_ends(f"order_{track.order:g}_{_phase_name(track)}", track.phase_deg, track.phase_deg_ci95)
        yield f"order_{track.order:g}_noise", track.noise


def critical_columns(result: RunUp) -> Iterator[tuple[str, Floats]]:
    def column(key: str) -> Floats:
        return np.array([getattr(one, key) for one in result.critical_speeds], float)

    for key in ("order", "speed_hz", "frequency_hz", "amplification", "amplitude", "steady_amplitude", "echo_of"):
        yield key, column(key)
        if key in ("speed_hz", "amplification", "steady_amplitude"):
            yield from zip((f"{key}_low", f"{key}_high"), column(f"{key}_ci95").reshape(-1, 2).T, strict=True)
    yield "rising", (np.array([one.direction for one in result.critical_speeds], str) == "up").astype(float)


def target_columns(result: RunUp) -> Iterator[tuple[str, Floats]]:
    assert result.target is not None
    yield from (("time_s", result.track_times_s), ("speed_hz", result.speeds_hz))
    sensors = {track.order: track for track in result.tracks}
    for track in result.target.tracks:
        name = f"order_{track.order:g}" + f"_{track.direction}" * (len(result.target.measured) > 1)
        yield from _with_ends(name, track.amplitude, track.amplitude_ci95)
        if sensors[track.order].phase_reference:
            yield from _with_ends(f"{name}_{_phase_name(sensors[track.order])}", track.phase_deg, track.phase_deg_ci95)
        yield f"{name}_trusted", track.trusted.astype(float)
