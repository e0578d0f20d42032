"""An FRF from a hammer's hits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vibid.core._arrays import Band, Floats
from vibid.core._errors import VibidError
from vibid.modal.frf import _hit_scatter, _impacts
from vibid.modal.frf._averaging import Averaged, FittedAverage, averaged_of, curve_of, frf_of, modes_from
from vibid.modal.frf._blocks import Block, spectra_of
from vibid.modal.frf._impacts import Impact, Strike
from vibid.modal.frf._leakage import without_leakage
from vibid.modal.frf._mode import FrfMode, resonances_of
from vibid.modal.frf._result import Frf
from vibid.modal.frf._runs import Runs
from vibid.modal.poles._curve import Curve

_DIED_AWAY = 2.0  # nepers over a block. More would cost precision, and the rest is taken out as leakage.
_AT_REST = 9.0  # nepers over a block: 80 dB, so that nothing of one hit is left in the next


def is_struck(runs: Runs) -> bool:
    """False for a shaker's run."""
    struck = [bool(one.hits) for one in runs.hammerings]
    if any(struck) and not all(struck):
        raise VibidError(f"record {struck.index(False) + 1} has no hit in its force, and others have. Leave it out.")
    return any(struck)


@dataclass(frozen=True, eq=False)
class HammerTest:
    """Records with hits in them. Each step of the work is done when it is first asked for."""

    runs: Runs
    length: int | None
    band_hz: Band | None
    count: int | None
    end: float | None

    @cached_property
    def _strikes(self) -> list[Strike]:
        runs = self.runs
        records = enumerate(zip(runs.hammerings, runs.responses, runs.force_rails, runs.rails, strict=True))
        return [
            strike
            for number, (force, response, flat, rails) in records
            for strike in force.strikes(number, response, flat, rails)
        ]

    @cached_property
    def _best(self) -> tuple[list[Strike], int]:
        return _impacts.best_strikes(self._strikes, self.length)

    @cached_property
    def _windowed(self) -> Runs:
        return replace(self.runs, forces=_impacts.pulses_alone(self.runs.forces, self._strikes))

    @cached_property
    def plain(self) -> Averaged:
        return self._averaged(self._windowed, self._best[0], np.log(1 / (self.end or 1.0)))

    @cached_property
    def fitted(self) -> FittedAverage:
        """Of the plain average, under a window if its modes need one."""
        fitted = self._fit(self.plain)
        if self.end is None and (fall := 2 * np.pi * fitted.narrowest) < _DIED_AWAY:
            fitted = self._fit(self._averaged(self._windowed, self._best[0], _DIED_AWAY - fall))
        return fitted

    def _averaged(self, runs: Runs, strikes: Sequence[Strike], fall: float) -> Averaged:
        length = self._best[1]
        window = np.exp(-fall * np.arange(length) / length)
        averaged = averaged_of(runs, [strike.block for strike in strikes], window, self.band_hz)
        return replace(averaged, fall=fall, force_noise=_impacts.noise_in(strikes))

    def _fit(self, averaged: Averaged) -> FittedAverage:
        curve, added = averaged.curve, averaged.added_width
        result = resonances_of(curve, averaged.band, self.count, added_width=added, scatter=averaged.scatter)
        forces = self._windowed.forces
        corrected, settled = without_leakage(result, curve.values, forces, averaged.blocks, averaged.window, added)
        return FittedAverage(averaged, corrected, settled)

    def frf(self) -> Frf:
        runs, fitted, used = self._windowed, self.fitted, self._best[0]
        scaled, measured = not used[0].clipped, fitted.averaged
        blunted = measured.scatter is not None and _hit_scatter.is_blunted(fitted.result, measured.scatter)
        each: list[tuple[FrfMode, ...]] = []
        if any(strike.force_clipped for strike in used):
            # The zeros of the false force's spectrum would be listed as modes.
            fitted, blunted = replace(fitted, result=replace(fitted.result, listed=[])), False
        elif len(used) > 1:
            pattern = fitted
            if blunted:
                # The average's poles may be those of the scatter. One hit has only the structure's.
                pattern = self._fit(self._averaged(runs, [self._cleanest_strike], measured.fall))
            series = _hit_scatter.HitSeries(runs, self._strikes, used, measured, self._curve_of)
            singles, fits = [], _hit_scatter.each_hit(series, pattern.result, len(pattern.averaged.blocks))
            for strike, single in zip(used, fits, strict=True):
                each.append(modes_from(runs, _single_hit_average(measured, strike), single, self.count, scaled=scaled))
                singles.append(_hit_scatter.HitPoles(single.fit.poles, single.fit.amplitudes, single.listed))
            if blunted:
                alike = replace(runs, responses=_hit_scatter.made_alike(series, singles))
                fitted = self._fit(self._averaged(alike, used, measured.fall))
                fitted = replace(fitted, averaged=replace(fitted.averaged, coherence=measured.coherence))
        result = frf_of(runs, fitted, self.count, scaled=scaled)
        each = each or [result.modes] * len(used)
        modes = _hit_scatter.with_scatter(result.modes, each)
        own = dict(zip(used, each, strict=True))
        impacts = tuple(
            Impact(
                record=strike.block.run + 1,
                time_s=runs.starts_s[strike.block.run] + strike.peak / runs.rate,
                peak_force=strike.peak_force * runs.force_scale,
                double=strike.double,
                clipped=strike.clipped,
                used=strike in own,
                modes=own.get(strike, ()),
            )
            for strike in self._strikes
        )
        remarks = (*_impacts.remarks_on(self._strikes, used), *_hit_scatter.about_scatter(modes if blunted else ()))
        return replace(result, excitation="hits", modes=modes, impacts=impacts, warnings=(*result.warnings, *remarks))

    @property
    def _cleanest_strike(self) -> Strike:
        """The hardest hit in which no earlier one still rings."""
        used, firsts = self._best[0], {strike.block.run: strike for strike in self._strikes[::-1]}.values()
        at_rest = 2 * np.pi * self.fitted.narrowest - self.fitted.averaged.fall > _AT_REST
        return max(used, key=lambda strike: (at_rest or strike in firsts, abs(strike.force.sum())))

    def _curve_of(self, force: Floats, response: Floats, block: Block) -> Curve:
        averaged = self.fitted.averaged
        spectra = spectra_of([force], [response], [block], averaged.window)
        return curve_of(self.runs, spectra, averaged.curve.bins.astype(int), averaged.window)


def _single_hit_average(averaged: Averaged, strike: Strike) -> Averaged:
    """What is known of one hit's doubts."""
    power = np.abs(np.fft.rfft(strike.force[: len(averaged.window)], len(averaged.window))) ** 2
    bins = averaged.curve.bins.astype(int)
    return replace(averaged, coherence=None, force_power=power[bins], force_noise=_impacts.noise_in([strike]))
