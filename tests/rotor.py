"""A spinning rotor in a housing, as finite elements in y and z. It shares no code and no method with vibid's solver."""

from dataclasses import dataclass, replace

import numpy as np

MODULUS, DENSITY, LOSS = 2.1e11, 7850.0, 0.002
STEP = 0.02  # m, of each element
SHAFT, HOUSING = (0.30, 0.03, 0.0), (0.24, 0.08, 0.05)  # length, diameter and bore
WHEEL = (0.8, 9e-4, 1.7e-3)  # mass, rotary inertia and polar inertia
POINTS = {
    "tip": ("shaft", 0.0),
    "journal1": ("shaft", 0.08),
    "journal2": ("shaft", 0.28),
    "seat1": ("housing", 0.02),
    "foot1": ("housing", 0.06),
    "foot2": ("housing", 0.18),
    "seat2": ("housing", 0.22),
}
ENDS = {
    "bearing1": ("journal1", "seat1"),
    "bearing2": ("journal2", "seat2"),
    "mount1": ("foot1", "ground"),
    "mount2": ("foot2", "ground"),
}
FORWARD, BACKWARD = np.array([1, -1j]), np.array([1, 1j])  # y = cos and z = sin, or -sin


@dataclass(frozen=True, eq=False)
class Rotor:
    stiffness: np.ndarray  # by link, and y or z
    damping: np.ndarray

    def scattered(self, random, spread, *, each_plane=False):
        factors = np.exp(spread * random.standard_normal((len(ENDS), 2 if each_plane else 1)))
        return replace(self, stiffness=self.stiffness * factors)

    def toml(self, tolerance=None):
        def segment(length, outer, inner):
            return f"segments = [{{ length = {length}, outer_diameter = {outer}, inner_diameter = {inner} }}]"

        lines = [
            'theory = "euler-bernoulli"',
            f"materials.steel = {{ youngs_modulus = {MODULUS}, density = {DENSITY}, loss_factor = {LOSS} }}",
            f'bodies.shaft = {{ material = "steel", rotates = true, {segment(*SHAFT)} }}',
            f'bodies.housing = {{ material = "steel", {segment(*HOUSING)} }}',
            'masses.wheel = {{ at = "tip", mass = {}, rotary_inertia = {}, polar_inertia = {} }}'.format(*WHEEL),
            'transfer = { source = "tip", measured = "seat1", target = "tip" }',
            *(f'points.{name} = {{ body = "{body}", x = {x} }}' for name, (body, x) in POINTS.items()),
        ]
        for (name, ends), (k, k_z), (h, h_z) in zip(ENDS.items(), self.stiffness, self.damping, strict=True):
            in_z = f", stiffness_z = {k_z}" * bool(k != k_z) + f", damping_z = {h_z}" * bool(h != h_z)
            lines.append(f"links.{name} = {{ between = {list(ends)}, stiffness = {k}, damping = {h}{in_z} }}")
            keys = ["stiffness", *["stiffness_z"] * bool(k != k_z)] if tolerance else []
            lines += [f'tolerances."links.{name}.{key}" = {tolerance}' for key in keys]
        return "\n".join(lines)

    def motion(self, hz, speed_hz, force, source="tip"):
        """By point, its phasors in y and z, for a force with those phasors."""
        omega, size = 2 * np.pi * hz, len(_MASS)
        planes = []
        for plane in (0, 1):
            links = (_STRETCH.T * (self.stiffness[:, plane] + 1j * omega * self.damping[:, plane])) @ _STRETCH
            planes.append(_BENDING * (1 + 1j * LOSS) + links - omega**2 * _MASS)
        # The wheel's angular momentum turns with its axis, so a tilt's rate in one plane needs a moment in the other.
        gyroscopic = np.zeros((size, size), complex)
        gyroscopic[1, 1] = 1j * omega * WHEEL[2] * 2 * np.pi * speed_hz
        load = _STRETCH[list(ENDS).index(source)] if source in ENDS else np.eye(size)[_place(source)]
        solved = np.linalg.solve(np.block([[planes[0], gyroscopic], [-gyroscopic, planes[1]]]), np.kron(force, load))
        return {name: solved.reshape(2, size)[:, _place(name)] for name in POINTS}


def _place(point):
    body, x = POINTS[point]
    return 2 * (round(x / STEP) + (body == "housing") * (round(SHAFT[0] / STEP) + 1))


def _assembled():
    counts = [round(body[0] / STEP) for body in (SHAFT, HOUSING)]
    bending, mass = np.zeros((2, 2 * sum(counts) + 4, 2 * sum(counts) + 4))
    scale = np.outer(*[[1, STEP, 1, STEP]] * 2)
    stiff = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * scale / STEP**3
    heavy = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * scale * STEP / 420
    for (_, outer, inner), first, count in zip((SHAFT, HOUSING), (0, counts[0] + 1), counts, strict=True):
        for node in range(first, first + count):
            own = slice(2 * node, 2 * node + 4)
            bending[own, own] += MODULUS * np.pi / 64 * (outer**4 - inner**4) * stiff
            mass[own, own] += DENSITY * np.pi / 4 * (outer**2 - inner**2) * heavy
    mass[[0, 1], [0, 1]] += WHEEL[:2]
    stretch = np.zeros((len(ENDS), len(mass)))
    for row, (one, other) in zip(stretch, ENDS.values(), strict=True):
        row[_place(one)] = 1
        if other != "ground":
            row[_place(other)] = -1
    return bending, mass, stretch


_BENDING, _MASS, _STRETCH = _assembled()
EVEN = Rotor(np.repeat([[200e6], [150e6], [300e6], [300e6]], 2, axis=1), np.full((4, 2), 3e3))
UNEVEN = replace(EVEN, stiffness=EVEN.stiffness * [[1, 1], [1, 1], [1, 0.4], [1, 0.6]], damping=EVEN.damping * [1, 1.5])


def circles(phasors):
    """The radii of the forward and the backward circle."""
    return abs(phasors[0] + 1j * phasors[1]) / 2, abs(phasors[0] - 1j * phasors[1]) / 2


def recorded(rotor, speed_hz, lines, sensors, *, seconds=1.0, rate=12800, noise=1e-3, seed=0):
    """The sensors' accelerations, the tip's displacement in y and z, and its phasors for each line.

    A line is a frequency, a force's phasors and maybe a source. A sensor is a point and an angle in degrees. The noise
    is a share of the strongest sensor's RMS.
    """
    t, random = np.arange(round(seconds * rate)) / rate, np.random.default_rng(seed)
    frequencies = np.array([line[0] for line in lines])
    motions = [rotor.motion(hz, speed_hz, *push) for hz, *push in lines]
    turning = np.exp(2j * np.pi * np.outer(frequencies, t))
    felt = [
        [np.cos(np.radians(angle)) * one[point][0] + np.sin(np.radians(angle)) * one[point][1] for one in motions]
        for point, angle in sensors
    ]
    values = (-((2 * np.pi * frequencies) ** 2) * np.array(felt) @ turning).real
    tip = np.array([one["tip"] for one in motions])
    return values + noise * values.std(axis=1).max() * random.standard_normal(values.shape), (tip.T @ turning).real, tip
