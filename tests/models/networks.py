"""Synthetic models of any size: a shaft in many segments, and networks of many bodies."""

import math

import vibid

STEEL = {"youngs_modulus": 2.1e11, "density": 7850.0, "poisson_ratio": 0.3, "loss_factor": 0.002}


def _body(*sizes, rotates=False):
    segments = [{"length": length, "outer_diameter": diameter} for length, diameter in sizes]
    return {"material": "steel", "segments": segments, "rotates": rotates}


def _link(one, other, stiffness, angular=0.0):
    values = {"stiffness": stiffness, "damping": 1e-5 * stiffness, "angular_stiffness": angular}
    return {"between": [one, other], **values}


def _model(bodies, points, links, route, tolerance=0.0, modulus=2.1e11, **tables):
    return vibid.Model.model_validate(
        {
            "materials": {"steel": STEEL | {"youngs_modulus": modulus}},
            "bodies": bodies,
            "points": {name: {"body": body, "x": x} for name, (body, x) in points.items()},
            "links": links,
            "transfer": route,
            "tolerances": {f"links.{name}.stiffness": tolerance for name in links if tolerance},
            **tables,
        }
    )


def shaft(segments, taper=0.01, **tables):
    """0.6 m long however many its segments, on two bearings, and with a wheel."""
    sizes = [(0.6 / segments, 0.05 + taper * math.sin(7 * number / segments)) for number in range(segments)]
    points = {"tip": ("shaft", 0.0), "front": ("shaft", 0.11), "rear": ("shaft", 0.52)}
    links = {f"{name} bearing": _link(name, "ground", 2e8) for name in ("front", "rear")}
    wheel = {"wheel": {"at": "tip", "mass": 1.0, "rotary_inertia": 2e-3, "polar_inertia": 4e-3}}
    route = {"source": "tip", "measured": "front", "target": "tip"}
    return _model({"shaft": _body(*sizes, rotates=True)}, points, links, route, masses=wheel, **tables)


def chain(count, unlike=0.03, length=0.1, closed=False, **tables):
    """Bodies end to end, each joined to the next and mounted on the ground. A `closed` chain is a loop."""
    bodies, points, links = {}, {}, {}
    for n in range(count):
        bodies[f"part{n}"] = _body((length, 0.05 * (1 + unlike * math.sin(n))), rotates=True)
        points |= {f"left{n}": (f"part{n}", 0.0), f"right{n}": (f"part{n}", length)}
        links[f"mount{n}"] = _link(f"left{n}", "ground", 2e7)
        if n or closed:
            links[f"joint{n}"] = _link(f"right{(n - 1) % count}", f"left{n}", 5e8, 5e5)
    route = {"source": "left0", "measured": "right1", "target": "left0", "candidates": ["left0", "joint1", "mount1"]}
    return _model(bodies, points, links, route, **tables)


def gang(count, unlike=0.03, spread=1.0, **tables):
    """Spindles on one housing. With no `spread` they share their seats, and like ones then repeat their modes."""
    bodies = {"housing": _body((0.8, 0.2))}
    points = {"foot1": ("housing", 0.05), "foot2": ("housing", 0.75)}
    links = {f"mount{n}": _link(f"foot{n}", "ground", 1e9) for n in (1, 2)}
    for n in range(count - 1):
        bodies[f"spindle{n}"] = _body((0.05, 0.02), (0.15, 0.03 * (1 + unlike * math.sin(n))), rotates=True)
        points[f"tip{n}"] = (f"spindle{n}", 0.0)
        for side, x in (("front", 0.06), ("rear", 0.19)):
            points |= {f"{side}{n}": (f"spindle{n}", x), f"{side}_seat{n}": ("housing", x + spread * 0.6 * n / count)}
            links[f"{side}_bearing{n}"] = _link(f"{side}{n}", f"{side}_seat{n}", 1e8)
    candidates = ["tip0", "front_bearing0", "rear_bearing0"]
    route = {"source": "tip0", "measured": "front_seat0", "target": "tip0", "candidates": candidates}
    return _model(bodies, points, links, route, **tables)
