"""A rolling bearing's geometry, and the frequencies at which its parts meet."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from vibid.core._errors import ModelError
from vibid.models._input_checks import modulus

TIGHTEST_GROOVE = 0.501  # in ball diameters. At 0.5 the contact is a line, and Hertz's ellipse fails.

Fault = Literal["outer_race", "inner_race", "ball", "cage"]
FAULTS: tuple[Fault, ...] = get_args(Fault)


@dataclass(frozen=True)
class Bearing:
    """A ball bearing in m, rad and Pa. Its inner ring turns with the shaft. Orders need only the first four fields."""

    balls: int
    """How many there are in one row."""
    ball_diameter: float
    pitch_diameter: float
    """Of the circle through the balls' centres."""
    contact_angle: float = 0.0
    """Without load."""
    groove: float | None = None
    """The raceways' radius across the groove, in ball diameters. Without it, 0.52 is assumed."""
    outer_groove: float | None = None
    """The outer raceway's, where it differs."""
    youngs_modulus: float = 208e9
    poisson_ratio: float = 0.3
    ball_youngs_modulus: float | None = None
    """For ceramic balls; otherwise they are of the rings' material."""
    ball_poisson_ratio: float | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.balls, Integral) and 3 <= self.balls <= 1000):
            raise ModelError(f"the bearing has {self.balls} balls. Give a whole number from 3 to 1000.")
        # Balls may touch, and their sizes be rounded.
        if not 0 < self.ball_diameter <= 1.001 * self.pitch_diameter * math.sin(math.pi / self.balls) < math.inf:
            raise ModelError(
                f"{self.balls} balls of {self.ball_diameter:g} m do not fit on a pitch circle of "
                f'{self.pitch_diameter:g} m. Check both: a bare number is in metres, so write "6.747 mm".'
            )
        if not 0 <= self.contact_angle <= math.pi / 2:
            raise ModelError(f'the contact angle is {self.contact_angle:g} rad. Give 0 to 90 degrees, as in "15 deg".')
        for groove in (self.groove, self.outer_groove):
            if groove is not None and not TIGHTEST_GROOVE <= groove <= 1:
                raise ModelError(
                    f"the groove's radius is {groove:g} ball diameters. It must be a little over a half, as in 0.52."
                )
        for stated in (self.youngs_modulus, self.ball_youngs_modulus):
            if stated is not None:
                modulus(stated)
        for ratio in (self.poisson_ratio, self.ball_poisson_ratio):
            if ratio is not None and not 0 <= ratio <= 0.5:
                raise ModelError(f"Poisson's ratio is {ratio:g}. Give 0 to 0.5, as in 0.3.")

    @property
    def orders(self) -> dict[str, float]:
        """In turns of the shaft, without slip.

        >>> import math, vibid
        >>> round(vibid.Bearing(13, 6.747e-3, 42.5e-3, math.radians(15)).orders["inner_race"], 3)
        7.497
        """
        share = self.ball_diameter / self.pitch_diameter * math.cos(self.contact_angle)
        cage = (1 - share) / 2
        return {
            "cage": cage,
            "outer_race": self.balls * cage,
            "inner_race": self.balls * (1 - cage),
            "ball_spin": self.pitch_diameter / (2 * self.ball_diameter) * (1 - share**2),
        }


def fault_order(bearing: Bearing, fault: str) -> float:
    """A damaged ball strikes both races in each of its turns."""
    return 2 * bearing.orders["ball_spin"] if fault == "ball" else bearing.orders[fault]


def modulation_order(bearing: Bearing, fault: str) -> float:
    """How often the damaged part passes through the load in a turn of the shaft; 0 if its impacts do not swell."""
    return {"inner_race": 1.0, "ball": bearing.orders["cage"]}.get(fault, 0.0)
