"""A synthetic rigid rotor on two damped springs, and a bench that records it. None of it uses vibid's mechanics."""

from dataclasses import dataclass, replace

import numpy as np

import vibid

RADIUS = 0.03


def vector(size, degrees):
    return size * np.exp(1j * np.radians(degrees))


def masses_of(corrections):
    return np.array([vector(one.mass_kg, one.angle_deg) for one in corrections])


def share_left(corrections, unbalance):
    return np.abs(masses_of(corrections) + unbalance).sum() / np.abs(unbalance).sum()


def covered(corrections, unbalance):
    """For each plane: whether the mass's interval holds the truth, and whether the angle's does."""
    found = []
    for one, right in zip(corrections, -np.asarray(unbalance), strict=True):
        (least, most), (low, high) = one.mass_kg_ci95, one.angle_deg_ci95
        found += [least <= abs(right) <= most, (np.degrees(np.angle(right)) - low) % 360 <= high - low]
    return found


@dataclass(frozen=True)
class Rotor:
    """Places are along the axis, from the centre of mass. Its criticals are near 330 and 560 Hz."""

    mass: float = 5.0
    rotary: float = 0.022
    polar: float = 0.004
    bearings: tuple = (-0.1, 0.1)
    stiffness: float = 1.1e7
    damping: float = 900.0
    planes: tuple = (-0.15, 0.14)
    sensors: tuple = (-0.1, 0.1)

    def displacements(self, speed, masses):
        """Along y at each sensor, for masses m exp(i phi) whose zero points along y at time zero."""
        omega = 2 * np.pi * np.asarray(speed, float)
        spring, at = self.stiffness + 1j * omega * self.damping, np.array(self.bearings)
        shift = len(at) * spring - self.mass * omega**2
        tilt = spring * (at @ at) - (self.rotary - self.polar) * omega**2
        both = spring * at.sum()
        force, moment = (RADIUS * omega**2 * np.dot(masses, arms) for arms in (np.ones(len(masses)), self.planes))
        centre, slope = tilt * force - both * moment, shift * moment - both * force
        return np.array([(centre + x * slope) / (shift * tilt - both**2) for x in self.sensors])


@dataclass(frozen=True)
class Bench:
    """`noise` and the other faults are shares of the first order's amplitude in the start run, or of its RMS."""

    rotor: Rotor = Rotor()
    speed: float = 121.3
    seconds: float = 1.0
    rate: float = 8192.0
    noise: float = 0.05
    wander: float = 0.0
    pulse: float = 0.1
    pulses: int = 1
    skew_s: float = 0.0
    tones: tuple = ()
    """Each frequency and share."""
    drift_deg: float = 0.0
    repeats: float = 0.0
    """The standard deviation of each part of a reading, from run to run."""

    def record(self, masses, start, random):
        t = np.arange(round(self.seconds * self.rate)) / self.rate
        begins, swing = random.uniform(), random.uniform(0, 2 * np.pi)

        def shaft(t):
            slow = 2 * np.pi * 1.7 * t + swing
            turns = self.speed * (t + self.wander * np.sin(slow) / (2 * np.pi * 1.7)) + begins
            return turns, self.speed * (1 + self.wander * np.cos(slow))

        high = shaft(t)[0] * self.pulses % 1 < self.pulse
        run = {"tacho": vibid.Signal(5.0 * high, self.rate, "V", name="tacho")}
        sizes = np.abs(self.rotor.displacements(self.speed, start)) * (2 * np.pi * self.speed) ** 2
        for place, size in enumerate(sizes):
            own = t + place * self.skew_s
            turns, speeds = shaft(own)
            first = -((2 * np.pi * speeds) ** 2) * self.rotor.displacements(speeds, masses)[place]
            first = first * np.exp(self.repeats * (random.normal() + 1j * random.normal()))
            first = first * vector(1, self.drift_deg * t / self.seconds)
            values = (first * np.exp(2j * np.pi * turns)).real + 0.3 * size * np.cos(4 * np.pi * turns + 1) + size
            values += self.noise * size / np.sqrt(2) * random.normal(size=len(t))
            for hz, share in self.tones:
                values += share * size * np.cos(2 * np.pi * (hz * own + random.uniform()))
            run["ABCD"[place]] = vibid.Signal(values, self.rate, "m/s^2", name="ABCD"[place], start_s=own[0])
        return run

    def runs(self, unbalance, random, *, mass=1e-3, stay=False, placing=(0, 0), each=({}, {}, {}, {})):
        """The start and the trials, as `balance` takes them. `each` has what differs in each run."""
        unbalance, trials, added = np.asarray(unbalance), [], np.zeros(len(unbalance), complex)
        start = replace(self, **each[0]).record(unbalance, unbalance, random)
        for plane in range(len(unbalance)):
            angle, added = float(random.integers(12) * 30), added * stay
            added[plane] = vector(mass * np.exp(placing[0] * random.normal()), angle + placing[1] * random.normal())
            trials.append((replace(self, **each[plane + 1]).record(unbalance + added, unbalance, random), mass, angle))
        return start, trials


def drawn_unbalance(random, planes=2):
    return vector(random.uniform(0.5e-3, 1.5e-3, planes), random.uniform(0, 360, planes))


def balanced(start, trials=(), **options):
    return vibid.balance(start, trials, tacho="tacho", channels=[name for name in start if name != "tacho"], **options)


def model_text(rotor, more=""):
    """The same rotor as a model: a rod too light and too stiff to count, which carries the mass."""
    places = {"centre": 0.0}
    for kind, spots in (("bearing", rotor.bearings), ("plane", rotor.planes), ("sensor", rotor.sensors)):
        places |= {f"{kind}{number}": x for number, x in enumerate(spots, 1)}
    lines = [
        more,
        "materials.stiff = { youngs_modulus = 2e12, density = 50, poisson_ratio = 0.3 }",
        'bodies.rod = { material = "stiff", segments = [{ length = 0.4, area = 1e-5, second_moment = 1e-3 }] }',
        'theory = "euler-bernoulli"',
        *(f'points.{name} = {{ body = "rod", x = {0.2 + x} }}' for name, x in places.items()),
        f'masses.all = {{ at = "centre", mass = {rotor.mass}, rotary_inertia = {rotor.rotary}, '
        f"polar_inertia = {rotor.polar} }}",
        *(
            f'links.spring{n} = {{ between = ["bearing{n}", "ground"], stiffness = {rotor.stiffness}, '
            f"damping = {rotor.damping} }}"
            for n in (1, 2)
        ),
    ]
    return "\n".join(lines)
