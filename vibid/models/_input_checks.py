"""Checks that a calculation's inputs could describe a real machine."""

import math
from numbers import Integral, Real

from vibid.core._errors import ModelError

STEEL = 2.1e11  # Young's modulus, where none is given

_SMALLEST, _LARGEST = 1e-30, 1e30  # so that no product of a few inputs overflows
_LONGEST = 10.0  # m. No part of a spindle is longer, and most sizes in mm that are taken for metres are


def _stated(name: str, value: float, unit: str) -> str:
    return f"the {name} is {value:g} {unit}".rstrip()


def finite(name: str, value: float, unit: str = "") -> float:
    if not isinstance(value, Real) or isinstance(value, bool):
        raise ModelError(f"the {name} is {value!r}. Give a number{f', in {unit}' if unit else ''}.")
    if not abs(value) <= _LARGEST:
        raise ModelError(f"{_stated(name, value, unit)}. Give a finite number of an everyday size.")
    return float(value)


def positive(name: str, value: float, unit: str = "", *, or_zero: bool = False) -> float:
    if finite(name, value, unit) < _SMALLEST and not (or_zero and value == 0):
        raise ModelError(f"{_stated(name, value, unit)}. Give {'zero or more' if or_zero else 'more than zero'}.")
    return float(value)


def within(name: str, value: float, unit: str, low: float, high: float, example: str) -> float:
    """For a value whose usual unit is far from SI, so that a slip gives a number and no other sign."""
    if not low <= positive(name, value, unit) <= high:
        raise ModelError(
            f'{_stated(name, value, unit)}, which no machine has. A bare number is SI; give a unit, as in "{example}".'
        )
    return float(value)


def size(name: str, value: float, *, or_zero: bool = False) -> float:
    return positive(name, value, "m", or_zero=or_zero) and within(name, value, "m", 1e-9, _LONGEST, "65 mm")


def modulus(value: float, name: str = "Young's modulus") -> float:
    return within(name, value, "Pa", 1e7, 2e12, "210 GPa")  # from rubber to beyond diamond


def support_stiffness(name: str, value: float) -> float:
    return within(name, value, "N/m", 1e4, _LARGEST, "250 N/um")  # a figure in N/um that is taken for SI is less


def whole(name: str, value: int, low: int, high: int) -> int:
    if not (isinstance(value, Integral) and low <= value <= high):
        raise ModelError(f"the {name} is {value}. Give a whole number from {low} to {high}.")
    return int(value)


def tube_second_moment(name: str, diameter: float, bore: float = 0.0) -> float:
    if size("bore", bore, or_zero=True) >= size(name, diameter):
        raise ModelError(f"the bore, {bore:g} m, leaves no wall. Make it less than the {name}, {diameter:g} m.")
    return math.pi / 64 * (diameter**4 - bore**4)
