"""The parts of a model: materials, beams, points, masses and links, each checked alone and in SI."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from vibid.core._toml import KeyFault, Table, si

GROUND = "ground"
FROM_BEARING = ("stiffness", "offset", "angular_stiffness")
BY_PLANE = ("stiffness", "damping", "angular_stiffness", "angular_damping")


class Material(Table):
    youngs_modulus: Annotated[float, Field(gt=0), si("Pa")]
    density: Annotated[float, Field(gt=0), si("kg/m^3")]
    poisson_ratio: Annotated[float, Field(gt=-1, le=0.5), si("")] | None = None
    loss_factor: Annotated[float, Field(ge=0, le=1), si("")] = 0.0


class Segment(Table):
    length: Annotated[float, Field(gt=0), si("m")]
    outer_diameter: Annotated[float, Field(gt=0), si("m")] | None = None
    inner_diameter: Annotated[float, Field(ge=0), si("m")] = 0.0
    area: Annotated[float, Field(gt=0), si("m^2")] | None = None
    second_moment: Annotated[float, Field(gt=0), si("m^4")] | None = None
    shear_coefficient: Annotated[float, Field(gt=0), si("")] | None = None
    torsion_constant: Annotated[float, Field(gt=0), si("m^4")] | None = None

    @model_validator(mode="after")
    def _is_round_or_general(self) -> Self:
        forms = "Give either outer_diameter (and inner_diameter), or area and second_moment."
        if self.outer_diameter is None:
            if self.inner_diameter or (self.area is None and self.second_moment is None):
                raise KeyFault("outer_diameter", f"is missing. {forms}")
            if self.area is None or self.second_moment is None:
                raise KeyFault("second_moment" if self.area else "area", f"is missing. {forms}")
        elif self.area or self.second_moment:
            raise KeyFault("area" if self.area else "second_moment", f"contradicts outer_diameter. {forms}")
        elif self.inner_diameter >= self.outer_diameter:
            raise KeyFault(
                "inner_diameter",
                f"{self.inner_diameter:g} m leaves no wall. "
                f"Make it less than outer_diameter, {self.outer_diameter:g} m.",
            )
        return self


class Body(Table):
    material: str
    segments: tuple[Segment, ...]
    rotates: bool = False

    @model_validator(mode="after")
    def _has_segments(self) -> Self:
        if not self.segments:
            raise KeyFault("segments", "is empty. Give at least one segment.")
        return self

    @property
    def length(self) -> float:
        return math.fsum(segment.length for segment in self.segments)


class Point(Table):
    body: str
    x: Annotated[float, Field(ge=0), si("m")]


class Mass(Table):
    at: str
    mass: Annotated[float, Field(ge=0), si("kg")]
    rotary_inertia: Annotated[float, Field(ge=0), si("kg m^2")] = 0.0
    polar_inertia: Annotated[float, Field(ge=0), si("kg m^2")] = 0.0


class Link(Table):
    between: tuple[str, ...]
    stiffness: Annotated[float, Field(ge=0), si("N/m")] = 0.0
    damping: Annotated[float, Field(ge=0), si("N s/m")] = 0.0
    angular_stiffness: Annotated[float, Field(ge=0), si("N m/rad")] = 0.0
    angular_damping: Annotated[float, Field(ge=0), si("N m s/rad")] = 0.0
    stiffness_z: Annotated[float, Field(ge=0), si("N/m")] | None = None
    """This and the next three are for the plane z. Without them, it has the values above, which are those of y."""
    damping_z: Annotated[float, Field(ge=0), si("N s/m")] | None = None
    angular_stiffness_z: Annotated[float, Field(ge=0), si("N m/rad")] | None = None
    angular_damping_z: Annotated[float, Field(ge=0), si("N m s/rad")] | None = None
    offset: Annotated[float, si("m")] = 0.0
    """The radial spring and damper act this far along x from the points, on rigid arms."""
    torsional_stiffness: Annotated[float, Field(ge=0), si("N m/rad")] = 0.0
    torsional_damping: Annotated[float, Field(ge=0), si("N m s/rad")] = 0.0
    bearing: str | None = None
    preload: Annotated[float, Field(gt=0), si("N")] | None = None
    preload_kind: Literal["spring", "rigid"] = "spring"
    load_centre: Literal["left", "right"] | None = None

    @model_validator(mode="after")
    def _joins_two_places(self) -> Self:
        if len(self.between) != 2 or self.between[0] == self.between[1]:
            raise KeyFault("between", f'must name two different points, or a point and "{GROUND}".')
        if self.model_fields_set == {"between"}:
            raise KeyFault("stiffness", "is missing, so the link would do nothing. Add it.")
        return self

    @model_validator(mode="after")
    def _is_a_bearing_or_a_spring(self) -> Self:
        if self.bearing is None:
            if self.preload or self.load_centre or self.preload_kind != "spring":
                raise KeyFault("bearing", "is missing, and a preload or a load_centre is a bearing's. Name one.")
        elif self.preload is None:
            raise KeyFault("preload", 'is missing, and the bearing\'s stiffness follows from it. Add it, as "90 N".')
        elif given := [key for key in FROM_BEARING if getattr(self, key)] + [
            key for key in ("stiffness_z", "angular_stiffness_z") if getattr(self, key) is not None
        ]:
            raise KeyFault(given[0], "contradicts bearing, from which it follows. Give one of the two.")
        return self


def values_in_z(link: Link) -> dict[str, float]:
    """Those that it states for the plane z, by their keys in y."""
    return {key: value for key in BY_PLANE if (value := getattr(link, f"{key}_z")) is not None}


def link_in_z(link: Link) -> Link:
    return link.model_copy(update=stated) if (stated := values_in_z(link)) else link
