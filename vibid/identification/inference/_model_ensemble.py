"""A beam model between the forces and the sensors, with all the models that its doubt allows.

Each drawn model, with each possible source, is one account of the record. The record makes some accounts likelier
than others. The estimate is the best over all of them, and the intervals are their spread.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.identification.inference._both_planes import BothPlanes
from vibid.identification.inference._candidates import MISMATCH, Running, possible, probabilities, rate_evidence
from vibid.identification.inference._conclusion import Inference
from vibid.identification.inference._least_squares import Directions, ceiling_of, directions_of
from vibid.identification.inference._matrices import TINY, interpolated_rows, product, squared
from vibid.identification.inference._records import Records
from vibid.identification.inference._regression import (
    Regression,
    amplitudes,
    away_from_nodes,
    forces_seen,
    regression,
    seen_and_missed,
)
from vibid.identification.inference._smooth_force import likelihoods
from vibid.identification.inference._subbands import Subbands
from vibid.models.ensemble._route import Setup, Tolerances
from vibid.models.ensemble._sampling import DRAWS, Doubt, doubt_of, faint_top, unseen_forces
from vibid.models.ensemble._trust import typical_frequencies
from vibid.models.solvers._directions import Y, Z
from vibid.models.solvers._transfer import Transfer, transfer_from, transfer_of

UNKNOWN_SOURCE, UNSEEN_FORCES = "the unknown source", "forces that no sensor sees"

_EXACT_MISMATCH = 1e-4  # what the subbands' own rounding leaves between a record and the model that made it
_NO_SHARE = 1e-6  # a candidate with less changes no result, and is not solved
_FORCE_IS_SMOOTH = 0.5  # the chance that the intervals give it, so that they hold 90 % even where it misleads


@dataclass(frozen=True, eq=False)
class Accounts(Inference):
    doubt: Doubt
    chances: Floats  # by suspect and subband
    chosen: NDArray[np.intp]  # the likeliest suspect of each subband
    leader: int  # the suspect that most of the result is put down to
    nominal: Complexes  # the chosen suspect's receptances
    unseen: Complexes | float
    motion: Complexes  # the estimate with its phase, by subband and column of the subbands' factors
    motions: tuple[Complexes, ...]  # for an orbit: the same for each suspect, by equally likely draw


@dataclass(frozen=True, eq=False)
class _Suspect:
    """One account of where the forces act, over all drawn models."""

    fit: Regression  # for the estimate
    wide_fit: Regression  # for the intervals
    samples: Floats  # equally likely amplitudes, by draw and subband
    log_likelihood: Floats
    motions: Complexes | None


@dataclass(frozen=True, eq=False)
class Modelled:
    setup: Setup
    exact: bool = False
    running: Running | None = None
    gives_orbit: bool = False
    both_planes: BothPlanes | None = None  # for one of an orbit's two

    @property
    def target(self) -> str:
        return self.setup.target

    @property
    def points(self) -> tuple[str, ...]:
        return self.setup.points

    @cached_property
    def tolerances(self) -> Tolerances:
        return self.setup.tolerances(self.exact)

    @cached_property
    def doubted(self) -> Setup:
        return self.setup.doubted(self.exact)

    @property
    def step(self) -> str:
        sources, points = list(self.setup.strengths), ", ".join(self.setup.places)
        over = f", at {30 / np.pi * self.setup.spin.steady:.6g} rpm" * bool(self.setup.spin)
        over += ", over the models that the tolerances allow" * (self.tolerances == "stated")
        if len(self.points) == 1 and (self.setup.either or len(sources) == 1):
            return f"multiplied by W from {points} to {self.target}, for a force at {sources[0]}{over}"
        forces = f"a force at one of {', '.join(sources)}" if self.setup.either else f"forces at {', '.join(sources)}"
        return f"{forces} fitted to the sensors at {points}, and carried to {self.target}{over}"

    def directions(self, records: Records, frequencies_hz: Floats, suspect: int = 0) -> Directions:
        """Of the model as written."""
        setup, shared = self.setup.only(suspect), self.both_planes
        responses = (
            shared.responses(setup, frequencies_hz) if shared else setup.responses([setup.model], frequencies_hz)[0]
        )
        if setup.is_plain and len(setup.strengths) == 1 and np.array_equal(frequencies_hz, records.grid_hz):
            self._on_whole_grid[suspect] = frequencies_hz, responses[:, [-1, 0], 0] / [*setup.strengths.values()]
        return directions_of(records, responses, frequencies_hz)

    @cached_property
    def _on_whole_grid(self) -> dict[int, tuple[Floats, Complexes]]:
        """By suspect: the lines and the target's and the first sensor's receptances, which `transfer` needs again."""
        return {}

    def ceiling(self, records: Records, suspect: int = 0) -> float:
        frequencies = typical_frequencies(self.setup.model)
        return ceiling_of(
            records, self.directions(records, frequencies, suspect), frequencies, 1 + self.setup.two_planes
        )

    def untrusted(self, frequencies_hz: Floats) -> Mask:
        return np.zeros(len(frequencies_hz), bool)

    def transfer(self, frequencies_hz: Floats, suspect: int) -> Transfer:
        """Of the model as written, for the first sensor."""
        setup = self.setup
        names = (list(setup.strengths)[suspect], self.points[0], self.target)
        if (solved := self._on_whole_grid.get(suspect)) and np.array_equal(solved[0], frequencies_hz):
            return transfer_from(setup.model, frequencies_hz, names, solved[1], setup.spin, None)
        return transfer_of(setup.model, frequencies_hz, names, setup.spin, setup.angles[0] if setup.angles else None)

    def planes(self) -> "tuple[Modelled, Modelled]":
        shared = BothPlanes()
        y, z = (replace(self, setup=replace(self.setup, target_angle=one), both_planes=shared) for one in (Y, Z))
        return y, z

    def infer(self, records: Records, subbands: Subbands, power: Floats, random: np.random.Generator) -> Accounts:
        """`power` is the result's in each subband, by the model as written."""
        setup, frequencies = self.setup, subbands.frequencies_hz
        tolerances = [one.signal.tolerance for one in records.prepared]
        draw = self.both_planes.doubt_of if self.both_planes else doubt_of
        doubt = draw(self.doubted, frequencies, faint_top(power, subbands.tonal), tolerances, random)
        readings = records.equations(doubt.nominal[0, ..., setup.suspects[0]], frequencies)[0]
        seen, sources = forces_seen(readings), readings.shape[-1]
        unseen = unseen_forces(random, seen)[:, None, None] if sources > 1 else 0.0
        suspects = [self._suspect(records, subbands, doubt, columns, unseen) for columns in setup.suspects]

        logs = np.array([one.log_likelihood for one in suspects])
        if setup.either:
            logs += rate_evidence(setup, self.running, frequencies) * subbands.tonal
        chances = probabilities(logs)[:, subbands.nearest_telling]
        # Candidates that the record cannot part at all are equal but for rounding, and the first of them stays.
        chosen = np.argmax(chances > (1 - 1e-9) * chances.max(axis=0), axis=0)
        shares = chances if setup.has_spare else np.eye(len(suspects))[:, chosen]

        if self.tolerances == "stated":
            each = [one.fit.directions for one in suspects]
        else:
            each = [directions_of(records, doubt.nominal[0, ..., one], frequencies) for one in setup.suspects]
        estimates = np.array([_amplitudes(one.parts.sum(axis=1), subbands) for one in each])
        mixed = _mixed(each, shares)
        estimate = _amplitudes(mixed.parts.sum(axis=1), subbands)
        samples, open_ = np.array([one.samples for one in suspects]), possible(chances)[:, None]

        known = np.array([one.wide_fit.weights for one in suspects])[chosen, np.arange(len(chosen))]

        def read(responses: Complexes, level: Complexes | float = 0.0) -> Floats:
            return amplitudes(*records.equations(responses, frequencies), subbands.factors, level, known)[..., 0]

        nominal = setup.of_chosen(doubt.nominal, chosen)
        moved = {key: read(setup.of_chosen(pair, chosen)) for key, pair in doubt.alone.items()}
        moved |= {name: read(setup.of_chosen(doubt.nominal * scale, chosen)) for name, scale in doubt.scales.items()}
        if sources > seen:
            moved[UNSEEN_FORCES] = read(nominal, unseen)
        causes = {name: (drawn, read(nominal)[0]) for name, drawn in moved.items()}
        if setup.either:
            causes[UNKNOWN_SOURCE] = (np.where(open_[:, 0], estimates, estimate), estimate)
        return Accounts(
            directions=self._on_grid(records, subbands, mixed, shares),
            estimate=estimate,
            lowest=np.where(open_, samples, np.inf).min(axis=0),
            highest=np.where(open_, samples, 0.0).max(axis=0),
            causes=causes,
            unknown=np.zeros(len(frequencies), bool),
            doubt=doubt,
            chances=chances,
            chosen=chosen,
            leader=int(np.bincount(chosen, estimate**2 * (power > 0)).argmax()),
            nominal=nominal[0],
            unseen=unseen,
            motion=product(mixed.parts.sum(axis=1)[:, None], subbands.factors)[:, 0],
            motions=tuple(one.motions for one in suspects if one.motions is not None),
        )

    def _suspect(
        self, records: Records, subbands: Subbands, doubt: Doubt, columns: slice, unseen: Complexes | float
    ) -> _Suspect:
        readings, result = records.equations(doubt.draws[..., columns], subbands.frequencies_hz)
        noise = (subbands.unit_noise * records.floors.max() / (subbands.power + TINY)).clip(max=1)[
            subbands.nearest_telling
        ]
        likely = likelihoods(subbands, squared(readings, (-2, -1)))
        wide = _FORCE_IS_SMOOTH * likely + (1 - _FORCE_IS_SMOOTH) / len(likely)
        mismatch = _EXACT_MISMATCH if self.tolerances == "exact" else MISMATCH
        fit, wide_fit = (regression(readings, result, weights, noise, mismatch) for weights in (likely, wide))
        known, surprise = wide_fit.weights, wide_fit.surprise(subbands.factors)
        drawn = amplitudes(readings, result, subbands.factors, unseen, known, surprise)
        # A tone is as loud as its force makes it, but broad vibration dips where the true model has its nodes.
        chances = np.where(subbands.broad, away_from_nodes(readings, wide), wide)
        samples, motions = _resampled(drawn[..., 0], chances), None
        if self.both_planes:
            too_few = forces_seen(readings[0]) < readings.shape[-1]
            seen, missed = seen_and_missed(readings, result, subbands.factors, known, surprise, with_missed=too_few)
            motions = np.broadcast_to(seen[:, :, 0], (DRAWS, *seen[0, :, 0].shape)).copy()
            if missed is not None:
                motions[..., -1] += self.both_planes.unseen_motion(readings, subbands.factors, missed[:, :, 0], columns)
            motions = motions if len(chances) == 1 else np.take_along_axis(motions, _picks(chances)[..., None], axis=0)
        logs = wide_fit.log_likelihood(subbands.factors) * self.setup.has_spare
        if self.tolerances == "typical" and self.setup.either and self.setup.has_spare:
            # The model may also be just as written. A record that fits it that closely settles the source.
            written = records.equations(doubt.nominal[..., columns], subbands.frequencies_hz)
            alone = regression(*written, np.ones((1, len(noise))), noise, _EXACT_MISMATCH)
            logs = np.logaddexp(logs, alone.log_likelihood(subbands.factors))
        return _Suspect(fit, wide_fit, samples, logs, motions)

    def _on_grid(self, records: Records, subbands: Subbands, mixed: Directions, shares: Floats) -> Directions | None:
        """An average over models is smooth between the subbands. One model's W is not, and is solved at every line."""
        grid, knots = records.grid_hz, subbands.frequencies_hz
        if self.tolerances == "stated":
            w = interpolated_rows(grid, knots, mixed.parts * records.w_per_weight(knots)[:, None])
            strengths = np.exp(interpolated_rows(grid, knots, np.log(mixed.strengths) + 0j).real)
            return Directions(mixed.probes[subbands.holding(grid)], strengths, w / records.w_per_weight(grid)[:, None])
        if np.all(shares[0] == 1):
            return None
        probes, parts = np.zeros((2, len(grid), *mixed.parts.shape[1:]), complex)
        strengths, largest = np.zeros(parts.shape[:2]), np.zeros(len(grid))
        for suspect, at_knots in enumerate(shares):
            share = np.interp(grid, knots, at_knots)
            if len(used := np.flatnonzero(share > _NO_SHARE)):
                solved, leads = self.directions(records, grid[used], suspect), share[used] > largest[used]
                parts[used] += share[used, None, None] * solved.parts
                probes[used[leads]], strengths[used[leads]] = solved.probes[leads], solved.strengths[leads]
                largest = np.maximum(largest, share)
        return Directions(probes, strengths, parts)


def _amplitudes(weights: Complexes, subbands: Subbands) -> Floats:
    return np.sqrt(squared(product(weights[:, None], subbands.factors)[:, 0]))


def _mixed(each: list[Directions], shares: Floats) -> Directions:
    """The weights of all at their shares, along the directions of the one that leads."""
    leader = shares.argmax(axis=0), np.arange(shares.shape[1])
    return Directions(
        np.array([one.probes for one in each])[leader],
        np.array([one.strengths for one in each])[leader],
        np.sum(shares[..., None, None] * [one.parts for one in each], axis=0),
    )


def _resampled(values: Floats, weights: Floats) -> Floats:
    """Equally likely values with the distribution of these weighted ones, in each column.

    Each draw keeps its rank, so a model that reads high in two bands still does, and their sum is spread rightly.
    """
    if len(weights) == 1:
        return values
    order = np.argsort(values, axis=0)
    ranks = _picks(np.take_along_axis(weights, order, axis=0))
    resampled = np.empty_like(values)
    np.put_along_axis(resampled, order, np.take_along_axis(np.take_along_axis(values, order, 0), ranks, 0), axis=0)
    return resampled


def _picks(weights: Floats) -> NDArray[np.intp]:
    """In each column, as many rising rows as it has, each as often as its weight says."""
    count, offsets, below = len(weights), np.arange(weights.shape[1]), np.cumsum(weights, axis=0)
    wanted = (np.arange(count)[:, None] + 0.5) / count
    # With its number added to each column, one search serves all.
    return np.asarray(np.searchsorted((below / below[-1] + offsets).T.ravel(), wanted + offsets) - count * offsets)
