"""One result from those of the planes y and z."""

import re
from dataclasses import dataclass, replace

import numpy as np

from vibid.core._arrays import Complexes, Floats, frozen
from vibid.identification._intervals import RINGING, RMS_ACCURACY, Reading, ends_of, joined
from vibid.identification._reliance import flaw_of, is_mirrored, reliance_on, with_reliance
from vibid.identification._result import Identification, IdentifiedPeak, Orbit
from vibid.identification._trusted_peaks import is_sharp
from vibid.identification.inference._line_levels import noise_at_peak
from vibid.identification.inference._matrices import squared
from vibid.identification.inference._model_ensemble import Accounts
from vibid.identification.orbit._ellipse import ellipse_of
from vibid.identification.orbit._motions import Motions
from vibid.identification.orbit._path import Trace, path_of
from vibid.models.ensemble._sampling import SIGMAS_FOR_95, complex_normal

_SAME_LINE_BINS = 2  # the half-width of Hann's lobe, within which no spectrum lists two peaks
_MAIN_LINE = 0.1  # of the largest; a smaller line adds a tenth to the radius at most
_NOISE_CREST = 4.0  # a record of some thousand cycles of noise peaks at about this many times its RMS
_MINOR_PLANE = 0.3  # of the other's RMS. Up to there, it adds under 5 % to the radius, whatever is wrong with it.
_FIGURES = re.compile(r"[-+]?\d[\d.]*")


@dataclass(frozen=True, eq=False)
class Plane:
    result: Identification
    read: Reading
    accounts: Accounts


def with_orbit(y: Plane, z: Plane, marks_s: Floats, max_peaks: int, random: np.random.Generator) -> Identification:
    """The result of the plane that moves more, with the peaks of both as ellipses, and with the orbit."""
    planes, motions = (y, z), Motions.of(y.accounts, z.accounts)
    results = [one.result for one in planes]
    lines = [(plane, place, _as_ellipse(planes, plane, place, motions, random)) for plane, place in _lines(results)]
    lines = sorted(lines, key=lambda line: -line[2].amplitude)[:max_peaks]
    leading = max(results, key=lambda one: one.rms)
    spreads = [{one.name: dict(enumerate(one.peak_spreads)) for one in result.contributions} for result in results]
    # A source that leads in one plane alone is not among that plane's others.
    others = [
        {result.sources[0].name: tuple(peak.amplitude for peak in result.peaks)}
        | {one.source: one.peak_amplitudes for one in result.other_sources}
        for result in results
    ]
    causes = {one.name: one for result in (*results, leading) for one in result.contributions}
    growth = [peak.amplitude / results[plane].peaks[place].amplitude for plane, place, peak in lines]
    flaw = next(filter(None, map(flaw_of, notable_planes(*results))), None)
    both = replace(
        leading,
        peaks=tuple(replace(peak, trusted=peak.trusted and not is_mirrored(leading)) for _, _, peak in lines),
        rms_ci95=(max(one.rms_ci95[0] for one in results), max(one.rms_ci95[1] for one in results)),
        contributions=tuple(
            replace(
                one, peak_spreads=tuple(spreads[plane].get(one.name, {}).get(place, 0.0) for plane, place, _ in lines)
            )
            for one in sorted(causes.values(), key=lambda one: -one.rms_spread)
        ),
        other_sources=tuple(
            replace(
                one,
                peak_amplitudes=tuple(
                    others[plane][one.source][place] * factor
                    for (plane, place, _), factor in zip(lines, growth, strict=True)
                ),
            )
            for one in leading.other_sources
            if all(one.source in tried for tried in others)
        ),
        warnings=_warnings(leading, results),
    )
    return replace(with_reliance(both, flaw), orbit=_orbit(planes, both, motions, marks_s, flaw))


def notable_planes(*results: Identification) -> list[Identification]:
    """Those whose faults are the orbit's. A target that swings along y alone shows only noise along z."""
    return [one for one in results if one.rms_ci95[1] >= _MINOR_PLANE * max(each.rms for each in results)]


def _warnings(leading: Identification, results: list[Identification]) -> tuple[str, ...]:
    """Those of the other plane are left out where they differ only in their figures."""
    said = {_FIGURES.sub("", text) for text in leading.warnings}
    more = (text for one in results for text in one.warnings if _FIGURES.sub("", text) not in said)
    return (*leading.warnings, *more)


def _lines(results: list[Identification]) -> list[tuple[int, int]]:
    """Each line once: the plane in which it is larger, and its place among the peaks there."""
    reach = _SAME_LINE_BINS * results[0].spectrum.resolution_hz
    peaks = [(peak, plane, place) for plane, one in enumerate(results) for place, peak in enumerate(one.peaks)]
    kept: list[tuple[IdentifiedPeak, int, int]] = []
    for peak, plane, place in sorted(peaks, key=lambda one: -one[0].amplitude):
        if all(other == plane or abs(one.frequency_hz - peak.frequency_hz) > reach for one, other, _ in kept):
            kept.append((peak, plane, place))
    return [(plane, place) for _, plane, place in kept]


def _as_ellipse(
    planes: tuple[Plane, Plane], plane: int, place: int, motions: Motions, random: np.random.Generator
) -> IdentifiedPeak:
    """The narrow band gives the ellipse's shape, and the peak in its own plane gives its size."""
    peak = planes[plane].result.peaks[place]
    subbands = planes[plane].read.subbands
    band = subbands.holding(np.array([peak.frequency_hz]))[0]
    columns = slice(-1 if subbands.tonal[band] else 0, None)  # beside a tone's own, they hold only noise
    estimate, draws = motions.estimate[band, :, columns], motions.draws[:, :, band, :, columns]
    scale = peak.amplitude / (np.sqrt(squared(estimate[plane])) or 1.0)
    draws = scale * draws
    draws[..., -1] += _noise(planes, peak.frequency_hz, random)
    low, high = (float(end / peak.amplitude) for end in peak.amplitude_ci95)
    ellipse = ellipse_of(scale * estimate, draws, (low, high))
    return replace(
        peak,
        amplitude=ellipse.major,
        amplitude_ci95=ellipse.major_ci95,
        trusted=peak.trusted and is_sharp(ellipse.major, ellipse.major_ci95),
        ellipse=ellipse,
    )


def _noise(planes: tuple[Plane, Plane], frequency_hz: float, random: np.random.Generator) -> Complexes:
    """By draw and plane. Both planes get the same sensors' noise, which may whirl one way far more than the other."""
    rows = []
    for read in (one.read for one in planes):
        weights = read.weights.plain[read.records.nearest(np.array([frequency_hz]))[0]]
        deviation = noise_at_peak(read.records, read.shown, frequency_hz, weights)
        rows.append(np.sqrt(2) * deviation * weights / (np.sqrt(squared(weights)) or 1.0))
    return np.asarray(complex_normal(random, len(rows[0])) @ np.transpose(rows))


def _orbit(
    planes: tuple[Plane, Plane], both: Identification, motions: Motions, marks_s: Floats, flaw: str | None
) -> Orbit:
    y, z = (one.result for one in planes)
    main = [peak for peak in both.peaks if peak.amplitude >= _MAIN_LINE * both.peaks[0].amplitude]
    turning = [both.speed.hz] if len(marks_s) and both.speed else []
    slowest_hz = min([*(peak.frequency_hz for peak in main), *turning], default=both.band_hz[0])
    noise = _NOISE_CREST * float(np.hypot(y.noise_rms, z.noise_rms))
    clear = np.any([one.read.levels.clear_share > 0 for one in planes], axis=0)
    path = path_of(Trace(y.waveform, z.waveform, slowest_hz, noise), motions, planes[0].read.subbands, clear, marks_s)
    ends = np.array([ends_of(path.ratios[0])[0], ends_of(path.ratios[-1])[1]])
    low, high = joined(ends, np.hypot(noise / (path.radius or 1.0), RMS_ACCURACY))
    # The radius is no surer than the RMS. An error between the planes makes every draw of a circle wider, and what the
    # gain's limit holds back is in no draw at all.
    of_rms = np.hypot(y.rms_ci95, z.rms_ci95) / (np.hypot(y.rms, z.rms) or 1.0)
    low, high = min(low, of_rms[0]), max(high, of_rms[1])
    ringing = [one.rms_spread for plane in (y, z) for one in plane.contributions if one.name == RINGING]
    # Ringing counts twice, since it swells to a largest value.
    low *= max(0.0, 1 - SIGMAS_FOR_95 * max(ringing, default=0.0))
    interval = (float(low * path.radius), float(high * max(path.radius, path.highest_sample - noise)))
    trusted, reliance = reliance_on(path.radius, interval, both, flaw)
    return Orbit(
        y=y,
        z=z,
        largest_radius=path.radius,
        largest_radius_ci95=interval,
        trusted=trusted,
        reliance=reliance,
        times_s=frozen(path.times_s),
        path=frozen(path.places),
        possible_paths=frozen(path.drawn_places),
        marks=frozen(path.marked_places),
    )
