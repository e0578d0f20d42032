"""Small models as text, and an independent solution of any model in 60-digit arithmetic."""

import math

import mpmath as mp

E, RHO, NU, LENGTH, DIAMETER = 2.1e11, 7850.0, 0.3, 0.8, 0.04
AREA, SECOND_MOMENT = math.pi * DIAMETER**2 / 4, math.pi * DIAMETER**4 / 64
CLAMP = '[links.clamp]\nbetween = ["left", "ground"]\nstiffness = 1e20\nangular_stiffness = 1e20\n'
PINS = "".join(f'[links.{end}_pin]\nbetween = ["{end}", "ground"]\nstiffness = 1e20\n' for end in ("left", "right"))


def bar(extra="", theory="euler-bernoulli", loss=0.0):
    return f"""theory = "{theory}"
[materials.steel]
youngs_modulus = {E}
density = {RHO}
poisson_ratio = {NU}
loss_factor = {loss}
[bodies.bar]
material = "steel"
segments = [{{ length = {LENGTH}, outer_diameter = {DIAMETER} }}]
[points]
left = {{ body = "bar", x = 0 }}
inner = {{ body = "bar", x = 0.3 }}
right = {{ body = "bar", x = {LENGTH} }}
{extra}"""


def _element(segment, material, theory, length, omega):
    """The exact dynamic stiffness of a uniform beam, from the exponential of its equations."""
    nu, modulus = material.poisson_ratio, mp.mpf(material.youngs_modulus) * mp.mpc(1, material.loss_factor)
    outer, inner = mp.mpf(segment.outer_diameter), mp.mpf(segment.inner_diameter)
    area, second, m = mp.pi * (outer**2 - inner**2) / 4, mp.pi * (outer**4 - inner**4) / 64, (inner / outer) ** 2
    kappa = 6 * (1 + nu) * (1 + m) ** 2 / ((7 + 6 * nu) * (1 + m) ** 2 + (20 + 12 * nu) * m)
    thick = theory == "timoshenko"
    slope = mp.matrix(
        [
            [0, 1, thick * 2 * (1 + nu) / (kappa * modulus * area), 0],
            [0, 0, 0, 1 / (modulus * second)],
            [-material.density * area * omega**2, 0, 0, 0],
            [0, -thick * material.density * second * omega**2, -1, 0],
        ]
    )
    carry = mp.expm(slope * length)
    a, b, c, d = carry[:2, :2], carry[:2, 2:], carry[2:, :2], carry[2:, 2:]
    stiffness, inverse = mp.zeros(4), b**-1
    stiffness[:2, :2], stiffness[:2, 2:] = inverse * a, -inverse
    stiffness[2:, :2], stiffness[2:, 2:] = c - d * inverse * a, d * inverse
    return stiffness


@mp.workdps(60)
def exact_deflections(model, frequency, source):
    """Each point's deflection under 1 N at a point, by assembled dynamic stiffness. Round segments only."""
    omega, nodes, blocks = 2 * mp.pi * frequency, {}, []

    def dofs(body, x):
        first = nodes.setdefault((body, round(x, 11)), 2 * len(nodes))
        return [first, first + 1]

    for name, body in model.bodies.items():
        start = 0.0
        for segment in body.segments:
            stop = start + segment.length
            inside = {p.x for p in model.points.values() if p.body == name and start + 1e-11 < p.x < stop - 1e-11}
            cuts = [start, *sorted(inside), stop]
            for i in range(len(cuts) - 1):
                length = mp.mpf(cuts[i + 1]) - cuts[i]
                element = _element(segment, model.materials[body.material], model.theory, length, omega)
                blocks.append((dofs(name, cuts[i]) + dofs(name, cuts[i + 1]), element))
            start = stop
    at = {name: dofs(point.body, point.x) for name, point in model.points.items()}
    for mass in model.masses.values():
        blocks.append((at[mass.at], -(omega**2) * mp.diag([mass.mass, mass.rotary_inertia])))
    for link in model.links.values():
        springs = ((link.stiffness, link.damping), (link.angular_stiffness, link.angular_damping))
        for axis, (k, h) in enumerate(springs):
            ends = [at[end][axis] for end in link.between if end != "ground"]
            blocks.append((ends, mp.mpc(k, omega * h) * mp.matrix([[1, -1], [-1, 1]])))
    matrix, load = mp.zeros(2 * len(nodes)), mp.zeros(2 * len(nodes), 1)
    for indices, block in blocks:
        for i, row in enumerate(indices):
            for j, column in enumerate(indices):
                matrix[row, column] += block[i, j]
    load[at[source][0]] = 1
    solution = mp.lu_solve(matrix, load)
    return {name: complex(solution[indices[0]]) for name, indices in at.items()}
