"""Options that the commands of the mechanics share."""

import argparse
from collections.abc import Callable

from vibid.cli._options import MODEL, number_in
from vibid.cli._pictures import add_output
from vibid.core._errors import UnitError
from vibid.core._units import to_si

NEWTONS, PASCALS, PLAIN = number_in("N"), number_in("Pa"), number_in("")


def stiffness_in(unit: str, inverse: str) -> Callable[[str], float]:
    """Handbooks give compliances, so one that carries its unit is taken too."""

    def parse(text: str) -> float:
        try:
            return to_si(text, unit)
        except UnitError:
            try:
                return 1 / to_si(text, inverse)
            except (UnitError, ZeroDivisionError):
                return number_in(unit)(text)

    return parse


STIFFNESS, ANGULAR = stiffness_in("N/m", "m/N"), stiffness_in("N m/rad", "rad/N m")


def at_point(unit: str) -> Callable[[str], tuple[str, float]]:
    def parse(text: str) -> tuple[str, float]:
        point, _, value = text.rpartition("=")
        if not point:
            raise argparse.ArgumentTypeError(f'{text!r} names no point. Write it like "tip=150 {unit}"')
        return point.strip(), number_in(unit)(value)

    return parse


def add_folder(command: argparse.ArgumentParser, *tables: str) -> None:
    names = " and ".join(filter(None, [", ".join(tables), "report.html"]))
    add_output(command, "DIR", f"write {names}")


def add_modulus(command: argparse.ArgumentParser | argparse._ArgumentGroup, default: str = "210 GPa") -> None:
    command.add_argument("--modulus", dest="youngs_modulus", type=PASCALS, metavar="E", help=f"default: {default}")


def add_loads(command: argparse.ArgumentParser) -> None:
    command.add_argument("model", metavar="MODEL", help=MODEL)
    command.add_argument(
        "--load", action="append", type=at_point("N"), metavar="POINT=FORCE", help="repeat for several"
    )


def add_rotor(command: argparse.ArgumentParser, *, optional: bool = False) -> None:
    command.add_argument("model", nargs="?" if optional else None, metavar="MODEL", help=MODEL)
    command.add_argument(
        "--rotor", action="append", metavar="BODY", help="a body that turns, over the model's own; repeat for several"
    )
