"""What a model says of the forces: where they act, how large they are, and whether the sensors agree with that."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vibid.core._arrays import Floats, frozen
from vibid.identification import _cross_checks
from vibid.identification._intervals import PEAK_ACCURACY, Reading, ends_of, joined, noise_of
from vibid.identification._result import Conditioning, Identification, Source
from vibid.identification.inference._candidates import best_second_sensor
from vibid.identification.inference._matrices import product, pseudo_inverse
from vibid.identification.inference._model_ensemble import Accounts, Modelled
from vibid.identification.inference._regression import amplitudes
from vibid.models.ensemble._route import Setup
from vibid.models.solvers._directions import direction_name

_TINY = 1e-150


def with_sources(
    result: Identification,
    transfer_path: Modelled,
    accounts: Accounts,
    read: Reading,
    plain_peaks: Floats,
    other_sources: Sequence[str] | None,
    random: np.random.Generator,
) -> Identification:
    setup, subbands, names = transfer_path.setup, read.subbands, list(transfer_path.setup.strengths)
    readings = read.records.equations(accounts.nominal, subbands.frequencies_hz)[0]
    at, inside = subbands.holding(read.peaks_hz), read.levels.in_band > 0
    conditions, misfits = _cross_checks.conditions(readings), _cross_checks.misfits(read.records, subbands, readings)
    has_spare, one_each = readings.shape[-2] > readings.shape[-1], setup.either or len(names) == 1
    newtons = _forces(setup, accounts, read, plain_peaks)
    peaks = [
        replace(
            peak,
            trusted=peak.trusted and not (has_spare and misfits[subband] >= _cross_checks.LARGEST_MISFIT),
            forces=tuple(force for force, _, _ in forces),
            forces_ci95=tuple((least, most) for _, least, most in forces),
            condition=float(conditions[subband]),
            misfit=float(misfits[subband]) if has_spare else None,
            source=names[accounts.chosen[subband]] if one_each else None,
            source_probability=float(accounts.chances[accounts.chosen[subband], subband]) if one_each else None,
        )
        for peak, subband, forces in zip(result.peaks, at, newtons.tolist(), strict=True)
    ]
    leading = setup.only(accounts.leader)
    errors = _cross_checks.prediction_errors(read, readings)
    second = None
    if setup.either and len(setup.points) == 1:
        at_stake = read.levels.of(accounts.highest.mean(axis=0), accounts.estimate) * read.levels.counted
        second = best_second_sensor(transfer_path.doubted, subbands.frequencies_hz, at_stake, random)
    over_band = conditions[inside] if inside.any() else conditions
    return replace(
        result,
        peaks=tuple(peaks),
        other_sources=_cross_checks.other_sources(leading, other_sources, read, accounts.estimate),
        sources=tuple(Source(*pair) for pair in leading.strengths.items()),
        sensors=tuple(
            replace(one, prediction_error=off, direction=direction_name(angle))
            for one, off, angle in zip(result.sensors, errors, setup.sensor_angles, strict=True)
        ),
        direction=direction_name(setup.target_angle),
        conditioning=Conditioning(
            frozen(subbands.frequencies_hz[inside]),
            frozen(conditions[inside]),
            float(np.median(over_band)),
            float(over_band.max()),
        ),
        tolerances=transfer_path.tolerances,
        candidates=tuple(names) if setup.either else (),
        second_sensor=second,
    )


def _forces(setup: Setup, accounts: Accounts, read: Reading, plain_peaks: Floats) -> Floats:
    """By peak and source: the force in N by the model as written, and the ends of its interval."""
    records, bins, subbands, peaks_hz = read.records, read.shown, read.subbands, read.peaks_hz

    def by_source(sizes: Floats) -> Floats:
        """A force's forward and backward part add up once in each turn."""
        return sizes[..., ::2] + sizes[..., 1::2] if setup.two_planes else sizes

    at = subbands.holding(peaks_hz)
    frequencies, felt = subbands.frequencies_hz[at], bins.all_readings[bins.nearest(peaks_hz), :, :1]
    inverse = pseudo_inverse(records.equations(accounts.nominal[at], frequencies)[0])
    levels = np.abs(product(inverse, felt))[..., 0] + _TINY
    # The result's peak is interpolated between bins, and the forces grow by as much.
    in_bin = np.abs(product(read.weights.plain[records.nearest(peaks_hz), None], felt))[..., 0] + _TINY
    forces = (
        by_source(levels) * plain_peaks[:, None] / in_bin * ([1.0] if setup.either else [*setup.strengths.values()])
    )
    draws = setup.of_chosen(accounts.doubt.draws[:, at], accounts.chosen[at])
    each = np.eye(draws.shape[-1], dtype=complex)
    drawn = amplitudes(records.equations(draws, frequencies)[0], each, felt, accounts.unseen)
    noise = by_source(noise_of(read, inverse) * levels) / by_source(levels)
    ends = forces * joined(ends_of(by_source(drawn) / by_source(levels)), np.hypot(noise, PEAK_ACCURACY))
    return np.stack([forces, *ends], axis=-1)
