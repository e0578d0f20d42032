"""Influence coefficients as a TOML file."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from vibid.core._arrays import frozen
from vibid.core._errors import ModelError, VibidError
from vibid.core._files import PathLike, read_text, replacing
from vibid.core._toml import Document, KeyFault, Table, load, si
from vibid.models.solvers._spin import HIGHEST_SPEED_HZ
from vibid.rotating.balancing._influence import Influence

_AGAIN = "Restore the file, or save the coefficients again."
_AS_THEY_ARE = ("typed", "phase", "pulse_width", "backgrounds", "doubts")
_ROUNDED = 1e-3  # rounding the entries of a valid correlation matrix can make an eigenvalue this negative

_Number = Annotated[float, Field(strict=True, gt=-1e100, lt=1e100)]


class _Stored(Table):
    channels: tuple[str, ...]
    units: tuple[str, ...]
    speed: Annotated[float, Field(gt=0, le=HIGHEST_SPEED_HZ), si("Hz")] | None = None
    radii: tuple[Annotated[float, Field(ge=1e-4, le=10), si("m")], ...] = ()
    typed: bool = False
    phase: Literal["lead", "lag"] | None = None
    pulse_width: Annotated[float, Field(ge=0, le=1), si("")] | None = None
    backgrounds: tuple[Annotated[_Number, Field(ge=0)], ...] = ()
    warnings: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    coefficients: tuple[tuple[tuple[_Number, _Number], ...], ...]
    covariance: tuple[tuple[_Number, ...], ...]

    @model_validator(mode="after")
    def _has_matching_sizes(self) -> Self:
        sensors, planes = len(self.channels), len(self.coefficients[0]) if self.coefficients else 0
        if not sensors or len(set(self.channels)) < sensors:
            raise KeyFault("channels", f"is empty, or names a channel twice. {_AGAIN}")
        if not planes or [len(row) for row in self.coefficients] != [planes] * sensors:
            raise KeyFault("coefficients", f"must have a row for each channel, with a pair for each plane. {_AGAIN}")
        if not np.any(self.coefficients, axis=(0, 2)).all():
            raise KeyFault("coefficients", f"has only zeros for a plane. {_AGAIN}")
        for key, counts, what in (
            ("units", (sensors,), "channel"),
            ("backgrounds", (0, sensors), "channel"),
            ("radii", (0, planes), "plane"),
        ):
            if len(getattr(self, key)) not in counts:
                raise KeyFault(key, f"must have one value for each {what}, which makes {counts[-1]}. {_AGAIN}")
        if not (self.typed or self.speed):
            raise KeyFault("speed", f"is missing, and the coefficients hold at one speed only. {_AGAIN}")
        size = 2 * sensors * planes
        if [len(row) for row in self.covariance] != [size] * size:
            raise KeyFault("covariance", f"must have {size} rows of {size} numbers. {_AGAIN}")
        matrix = np.array(self.covariance)
        spreads = np.sqrt(np.abs(np.diag(matrix))).clip(1e-100)
        matrix = matrix / np.outer(spreads, spreads)
        if not np.allclose(matrix, matrix.T, atol=_ROUNDED) or np.linalg.eigvalsh(matrix)[0] < -_ROUNDED:
            raise KeyFault("covariance", f"is not symmetric, or gives a variance below zero. {_AGAIN}")
        return self


class _File(Document):
    influence: _Stored


def load_influence(path: PathLike) -> Influence:
    """Read the influence coefficients that `save_influence` wrote.

    Parameters
    ----------
    path : path
        The TOML file.

    Returns
    -------
    Influence
        The coefficients. `balance` takes them in place of trial runs.

    Raises
    ------
    ModelError
        If the file is wrong. The message gives the key and the cause.

    Examples
    --------
    Here 1 g adds 4 to the reading, so a later reading of 2 needs half a gram.

    >>> import vibid
    >>> first = vibid.balance("3@90", [("5@36.87", "1 g", 0)], speed="6000 rpm")
    >>> vibid.save_influence(first.influence, "type.toml")
    >>> (one,) = vibid.balance("2@30", influence=vibid.load_influence("type.toml"), speed="6000 rpm").corrections
    >>> round(1000 * one.mass_kg, 2), round(one.angle_deg)
    (0.5, 210)
    """
    path = Path(path)
    if "influence" not in read_text(path):
        raise ModelError(f"{path} holds no influence coefficients. Name a file that --save-influence wrote.")
    file = load(path, _File, ModelError)
    stored = file.influence
    return Influence(
        coefficients=frozen(np.array(stored.coefficients) @ np.array([1, 1j])),
        covariance=frozen(np.array(stored.covariance)),
        units=tuple(unit or None for unit in stored.units),
        speed_hz=stored.speed,
        radii_m=stored.radii,
        warnings=(*filter(None, [file.caveat]), *stored.warnings),
        **{key: getattr(stored, key) for key in ("channels", *_AS_THEY_ARE)},
    )


def save_influence(influence: Influence, path: PathLike) -> None:
    """Write influence coefficients as TOML, at full precision and with their uncertainty and warnings.

    Parameters
    ----------
    influence : Influence
        The `influence` of a result of `balance` that had trial runs.
    path : path
        The file to write. One that exists is replaced.

    Raises
    ------
    VibidError
        If the result had no coefficients to save.

    Examples
    --------
    >>> import vibid
    >>> result = vibid.balance("3@90", [("5@36.87", "1 g", 0)], speed="6000 rpm")
    >>> vibid.save_influence(result.influence, "type.toml")
    >>> vibid.load_influence("type.toml").speed_hz
    100.0
    """
    import tomlkit

    if not isinstance(influence, Influence):
        raise VibidError("there are no coefficients to save. Give the influence of trial runs that gave a correction.")
    keys: dict[str, object] = {
        "channels": influence.channels,
        "units": [unit or "" for unit in influence.units],
        "speed": influence.speed_hz,
        "radii": influence.radii_m,
    }
    keys |= {key: getattr(influence, key) for key in (*_AS_THEY_ARE, "warnings")}
    text = tomlkit.dumps({"format_version": 1, "influence": {k: v for k, v in keys.items() if v not in (None, ())}})
    pairs = np.stack([influence.coefficients.real, influence.coefficients.imag], axis=-1)
    for key, rows, comment in (
        (
            "coefficients",
            pairs,
            "a row for each channel; for each plane, the real and imaginary part in its unit per kg",
        ),
        ("covariance", influence.covariance, "of the numbers above, in the order in which they are written"),
    ):
        text += f"# {comment}\n{key} = [\n" + "".join(f"  {row},\n" for row in rows.tolist()) + "]\n"
    with replacing(Path(path)) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace")
