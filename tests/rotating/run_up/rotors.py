"""Synthetic rotors whose equation of motion is integrated in time, so that no formula of vibid's makes them."""

from dataclasses import dataclass

import numpy as np
from scipy import integrate, signal

import vibid
from vibid.models.description._model import numbers
from vibid.models.description._parameters import varied
from vibid.models.solvers._spin import BACKWARD, FORWARD, along_order
from vibid.models.solvers._transfer import spatial_responses

RATE = 4096
FINER = 4  # steps of the integration in a sample


@dataclass
class Run:
    """A shaft whose speed goes in straight lines through `speeds`, in Hz. Its tacho rises at each whole turn."""

    speeds: tuple
    seconds: float
    seed: int = 0
    rate: float = RATE

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)
        self.fine = np.arange(round(self.seconds * self.rate) * FINER) / (self.rate * FINER)
        self.hz = np.interp(self.fine, np.linspace(0, self.seconds, len(self.speeds)), self.speeds)
        self.angle = 2 * np.pi * (integrate.cumulative_trapezoid(self.hz, self.fine, initial=0) + self.random.random())
        self.t = self.fine[::FINER]

    def unbalance(self, order=1, phase=0.0):
        """The force for each kg, of an eccentricity of 1."""
        return (2 * np.pi * order * self.hz) ** 2 * np.cos(order * self.angle + phase)

    def driven(self, force, hz, amplification):
        """The displacement x of x'' + w x' / Q + w^2 x = force, from rest."""
        omega = 2 * np.pi * hz
        system = ([1.0], [1, omega / amplification, omega**2])
        top, bottom, _ = signal.cont2discrete(system, 1 / (self.rate * FINER), "foh")
        return signal.lfilter(top[0], bottom, force)

    def mode(self, hz, amplification, order=1, phase=0.0):
        return self.driven(self.unbalance(order, phase), hz, amplification)

    def sensor(self, motion, noise=0.0, unit="m"):
        values = motion[::FINER]
        return vibid.Signal(values + noise * self.random.standard_normal(len(values)), self.rate, unit)

    def tacho(self, pulses=1, *, square=False):
        wave = np.sin(pulses * self.angle[::FINER])
        return vibid.Signal(2.5 + 2.5 * (np.sign(wave) if square else np.tanh(2 * wave)), self.rate, "V", name="tacho")

    def tracked(self, motion, noise=0.0, orders=(1,), **options):
        return vibid.run_up(self.sensor(motion, noise), self.tacho(), orders=orders, **options)


def look_alikes(run, hz, q):
    """Motions in which order 1 passes no resonance."""
    order, rung = np.cos(run.angle), run.driven(run.random.standard_normal(len(run.fine)), hz, q)
    middle = run.fine[np.argmin(np.abs(run.hz - hz))]
    after = (run.fine - middle).clip(0)
    return {
        "noise alone": 0 * order,
        "a resonance beyond the run": run.mode(1.02 * max(run.speeds), q),
        "a resonance that only noise excites": 0.3 * order + rung / rung.std(),
        "a tone that comes and goes": order + 3 * np.cos(2 * np.pi * hz * run.fine) * (abs(run.hz / hz - 1) < 0.3),
        "a knock": order + 100 * np.exp(-300 * after) * np.sin(2 * np.pi * 300 * after),
        "a swell whose phase stays": order * (1 + 4 / (1 + (2 * q * (run.hz / hz - 1)) ** 2)),
        "a step": order + np.cos(run.angle + 1) * (run.hz > hz),
        "a resonance of order 2": order + run.mode(2 * hz, q, 2),
    }


def steady_run(run, model, whirls, source="tip", noise=1e-4):
    """A model's steady response at each speed, to a force of 10 N at each order that whirls as `whirls` says.

    It gives the accelerations of seat1 in y and z, and a function from an order and speeds to the tip's phasors.
    """

    def phasors(order, speeds, point):
        spin, force = along_order(model, order), 10 * {"forward": FORWARD, "backward": BACKWARD}[whirls[order]]
        return (spatial_responses([model], order * speeds, [source], [point], spin)[0, :, 0, 0] @ force).T

    speeds, motion = np.linspace(run.hz.min(), run.hz.max(), 2000), 0
    for order in whirls:
        curves = -((2 * np.pi * order * speeds) ** 2) * phasors(order, speeds, "seat1")
        motion += (np.array([np.interp(run.hz, speeds, one) for one in curves]) * np.exp(1j * order * run.angle)).real
    return [run.sensor(one, noise, "m/s^2") for one in motion], lambda order, speeds: phasors(order, speeds, "tip")


def wrong_model(seed, *, stated):
    """A model, and a true spindle whose links are about 15 % and whose masses are about 5 % away from it."""
    model = vibid.load_model("grinding-head")
    spreads = {"stiffness": 0.15, "angular_stiffness": 0.15, "preload": 0.4, "damping": 0.3, "mass": 0.05}
    tolerances = {key: spreads[path[-1]] for key, path, value in numbers(model) if path[-1] in spreads and value}
    changes = np.random.default_rng([seed, 2]).standard_normal((1, len(tolerances))) * list(tolerances.values())
    (truth,) = varied(model, list(tolerances), changes)
    return model.model_copy(update={"tolerances": tolerances if stated else {}}), truth
