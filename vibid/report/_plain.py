"""Plain text and plain data, for the terminal, a repr and JSON. It imports no library."""

import math
from collections.abc import Iterable, Mapping, Sequence


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def aligned(rows: Iterable[Sequence[object]], *, left: int = 0) -> list[str]:
    """To the right, but for the first `left` columns."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(row)).rstrip()
        for row in cells
    ]


def strict(value: object) -> object:
    """In the types of JSON alone. A complex number is a pair, and a number that is not finite is None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, complex):
        return [strict(value.real), strict(value.imag)]
    return strict(value.tolist()) if hasattr(value, "tolist") else value  # NumPy's arrays and numbers
