"""The speed of the beam solver beside its baselines: python -m benchmarks.models

The second baseline needs a peer that vibid does not: pip install ross-rotordynamics==2.3.0 "plotly<7"
"""

import contextlib
import io
import time
import tracemalloc
from itertools import pairwise

import numpy as np
from scipy import linalg

import vibid

SWEEP = np.linspace(1, 3000, 200_000)
SAMPLED = slice(None, None, 100)  # the baseline solves these, and its time is scaled up
SHAFT = {"length": 0.6, "diameter": 0.04, "stiffness": 1e8, "damping": 2e3, "elements": 30}


def measured(job, repeats=1):
    """The result, the median time in s, and the peak of traced memory in MiB. Tracing has a run of its own."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return result, float(np.median(times)), peak


def element(segment, material, length, omega):
    """The exact dynamic stiffness of a round Timoshenko beam, by frequency."""
    nu, modulus = material.poisson_ratio, material.youngs_modulus * (1 + 1j * material.loss_factor)
    outer, inner = segment.outer_diameter, segment.inner_diameter
    area, second, m = np.pi * (outer**2 - inner**2) / 4, np.pi * (outer**4 - inner**4) / 64, (inner / outer) ** 2
    kappa, bending = 6 * (1 + nu) * (1 + m) ** 2 / ((7 + 6 * nu) * (1 + m) ** 2 + (20 + 12 * nu) * m), modulus * second
    slope = np.zeros((len(omega), 4, 4), complex)  # in units of the length and of E I
    slope[:, 0, 1], slope[:, 1, 3], slope[:, 3, 2] = 1, 1, -1
    slope[:, 0, 2] = 2 * (1 + nu) * second / (kappa * area * length**2)
    slope[:, 2, 0] = -material.density * area * omega**2 * length**4 / bending
    slope[:, 3, 1] = -material.density * second * omega**2 * length**2 / bending
    carry = linalg.expm(slope)
    a, inverse, c, d = carry[:, :2, :2], np.linalg.inv(carry[:, :2, 2:]), carry[:, 2:, :2], carry[:, 2:, 2:]
    units = np.array([1 / length, 1, 1 / length, 1])
    return (
        np.block([[inverse @ a, -inverse], [c - d @ inverse @ a, d @ inverse]])
        * np.outer(units, units)
        * bending
        / length
    )


def dense_w(model, frequencies):
    """Assembled dynamic stiffness, solved at each frequency, with numpy doing the loop."""
    omega, nodes, blocks = 2 * np.pi * frequencies, {}, []

    def node(body, x):
        return 2 * nodes.setdefault((body, round(x, 9)), len(nodes))

    for name, body in model.bodies.items():
        steps = np.cumsum([0, *(one.length for one in body.segments)])
        for segment, (left, right) in zip(body.segments, pairwise(steps), strict=True):
            ends = [node(name, x) + axis for x in (left, right) for axis in (0, 1)]
            blocks.append((ends, element(segment, model.materials[body.material], right - left, omega)))
    at = {name: node(point.body, point.x) for name, point in model.points.items()}  # the stand's are all on steps
    blocks += [([at[one.at]], -one.mass * omega[:, None, None] ** 2) for one in model.masses.values()]
    for link in model.links.values():
        for axis, (k, h) in enumerate(((link.stiffness, link.damping), (link.angular_stiffness, link.angular_damping))):
            ends = [at[end] + axis for end in link.between if end != "ground"]
            blocks.append((ends, (k + 1j * h * omega[:, None, None]) * (2 * np.eye(len(ends)) - 1)))
    matrix = np.zeros((len(omega), 2 * len(nodes), 2 * len(nodes)), complex)
    for ends, block in blocks:
        matrix[:, *np.ix_(ends, ends)] += block
    motion = np.linalg.solve(matrix, np.eye(2 * len(nodes))[at[model.transfer.source]])
    return motion[:, at[model.transfer.target]] / motion[:, at[model.transfer.measured]]


def report(job, ours, theirs, scale=1):
    print(
        f"{job}: vibid {ours[1]:.3g} s, {ours[2]:.0f} MiB; baseline {scale * theirs[1]:.3g} s, {theirs[2]:.0f} MiB; "
        f"{scale * theirs[1] / ours[1]:.0f} times faster"
    )


def stand():
    model = vibid.load_model("stand")
    ours = measured(lambda: vibid.transfer(model, SWEEP).w, 5)
    theirs = measured(lambda: dense_w(model, SWEEP[SAMPLED]), 3)
    report("W of the stand, 200,000 frequencies, with reactions", ours, theirs, SAMPLED.step)
    print(f"  largest relative difference {np.abs(ours[0][SAMPLED] / theirs[0] - 1).max():.1e}")


def shaft():
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            import ross
    except ImportError:
        print("a shaft's FRF: skipped, since ROSS is not installed")
        return
    frequencies, count, places = np.linspace(1, 2000, 2000), SHAFT["elements"], {"front": 6, "rear": 27}
    keys = {key: SHAFT[key] for key in ("stiffness", "damping")}
    description = {
        "materials": {"steel": {"youngs_modulus": 2.1e11, "density": 7850, "poisson_ratio": 0.3}},
        "bodies": {
            "shaft": {
                "material": "steel",
                "segments": [{"length": SHAFT["length"], "outer_diameter": SHAFT["diameter"]}],
            }
        },
        "points": {
            name: {"body": "shaft", "x": n * SHAFT["length"] / count} for name, n in {"tip": 0, **places}.items()
        },
        "links": {f"{name} bearing": {"between": [name, "ground"], **keys} for name in places},
        "transfer": {"source": "tip", "measured": "front", "target": "tip"},
    }

    def peer():
        steel = ross.Material("steel", rho=7850, E=2.1e11, Poisson=0.3)
        beams = [ross.ShaftElement(SHAFT["length"] / count, 0, SHAFT["diameter"], material=steel) for _ in range(count)]
        bearings = [ross.BearingElement(n, kxx=keys["stiffness"], cxx=keys["damping"]) for n in places.values()]
        rotor = ross.Rotor(beams, bearing_elements=bearings)
        found = rotor.run_freq_response(2 * np.pi * frequencies, free_free=True).freq_resp[0, 0].copy()
        rotor._run_freq_response.cache_clear()
        return found

    ours = measured(lambda: vibid.transfer(vibid.Model.model_validate(description), frequencies).target_receptance, 9)
    theirs = measured(peer)
    report(f"a shaft's FRF, 2,000 frequencies; ROSS {ross.__version__} computes every pair", ours, theirs)
    print(f"  median relative difference {np.median(np.abs(theirs[0] / ours[0] - 1)):.1e}")


def running_accuracy():
    model = vibid.load_model("grinding-head")
    _, seconds, peak = measured(lambda: vibid.running_accuracy(model, {"nose": 150}, speed_hz=100), 3)
    print(f"running accuracy, 40 turns at 5 degrees: {seconds:.2g} s, {peak:.0f} MiB")


if __name__ == "__main__":
    stand()
    shaft()
    running_accuracy()
