"""A measured W as a TOML file, which goes wherever `identify` takes a model's."""

from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, FiniteFloat, model_validator

from vibid.core._arrays import Complexes, Floats, frozen
from vibid.core._errors import ModelError
from vibid.core._files import PathLike, replacing
from vibid.core._toml import KeyFault, Table, has_table, load, locate, si
from vibid.identification.inference._matrices import adjoint
from vibid.identification.measured._measured_w import HeldOut, MeasuredW, rows_of
from vibid.models.description._model import MEASURED_W, Model, load_model

_VERSIONS = (1, 2)  # the second adds several sensors, and the test of the predictions
_FIRST_COLUMNS = "frequency in Hz, real and imaginary part of W, coherence, relative error"
_COLUMNS = (
    "frequency in Hz, real and imaginary part of each sensor's W, coherence, relative error, shrinkage, "
    "missed power, the sensors' cross-powers"
)

_FIRST_RULES = "The frequency rises, W is not zero, the coherence is 0 to 1."
_RULES = "The frequency rises, no power is negative, and no share is over 1."

_Share = Annotated[float, Field(ge=0), si("")]


class _Curve(Table):
    measured: str
    target: str
    tolerance: _Share = 0.0
    warnings: tuple[str, ...] = ()
    more_sensors: tuple[str, ...] = ()
    prediction_error: _Share | None = None
    run_errors: tuple[_Share, ...] = ()
    lines: tuple[tuple[FiniteFloat, ...], ...]


class _File(Table):
    format_version: int = 1
    caveat: str = ""
    measured_w: _Curve

    @model_validator(mode="before")
    @classmethod
    def _is_known_version(cls, table: Any) -> Any:
        if (version := table.get("format_version", 1)) not in _VERSIONS:
            raise KeyFault("format_version", f"this vibid reads versions 1 and 2, not {version!r}. Upgrade vibid.")
        return table

    @model_validator(mode="after")
    def _has_sound_lines(self) -> Self:
        curve, tested = self.measured_w, self.format_version > 1
        if tested != (curve.prediction_error is not None) or (curve.more_sensors and not tested):
            cause = "must be 2 in a file with a prediction_error, and 1 in any other. Restore it, or measure W again."
            raise KeyFault("format_version", cause)
        if len(curve.lines) < 2:
            raise KeyFault("measured_w.lines", "has fewer than two lines. Measure W again.")
        sensors, last = 1 + len(curve.more_sensors), 0.0
        count = 3 + 2 * sensors + tested * (2 + sensors**2)
        for number, line in enumerate(curve.lines, 1):
            rest = line[1 + 2 * sensors :]
            if not (
                len(line) == count
                and line[0] > last
                and (tested or any(line[1:3]))
                and min((*rest[:4], *rest[4 :: sensors + 1])) >= 0
                and max(rest[:3:2]) <= 1
            ):
                columns, rules = (_COLUMNS, _RULES) if tested else (_FIRST_COLUMNS, _FIRST_RULES)
                raise KeyFault(f"measured_w.lines[{number}]", f"must be {count} numbers: {columns}. {rules}")
            last = line[0]
        return self


def _packed(powers: Complexes) -> Floats:
    """A Hermitian matrix as a real one: real parts on the diagonal and above it, imaginary ones below."""
    return np.asarray(np.triu(powers.real) + np.tril(powers.imag, -1))


def _unpacked(packed: Floats) -> Complexes:
    half = np.triu(packed, 1) + 1j * np.tril(packed, -1)
    return np.asarray(half + adjoint(half) + packed * np.eye(packed.shape[-1]))


def load_w(path: PathLike) -> MeasuredW:
    """Read a measured W that `save_w` wrote.

    Parameters
    ----------
    path : path
        The TOML file.

    Returns
    -------
    MeasuredW
        The curve, named after its file. `identify` takes it in place of a model.

    Raises
    ------
    ModelError
        If the file is wrong. The message gives the key and the cause.

    Examples
    --------
    >>> import numpy as np, vibid
    >>> noise = np.random.default_rng(0).normal(size=8192)
    >>> housing = vibid.Signal(noise, 4096, "m/s^2", name="housing")
    >>> tip = vibid.Signal(3 * noise, 4096, "m/s^2", name="tip")
    >>> vibid.save_w(vibid.measure_w(housing, tip, band=(50, 1000)), "synthetic_w.toml")
    >>> curve = vibid.load_w("synthetic_w.toml")
    >>> curve.name, curve.target, round(float(np.median(abs(curve.w))), 3)
    ('synthetic_w', 'tip', 3.0)
    """
    path = Path(path)
    file = load(path, _File, ModelError)
    curve = file.measured_w
    sensors = 1 + len(curve.more_sensors)
    frequencies, parts, rest = np.split(np.array(curve.lines), [1, 1 + 2 * sensors], axis=1)
    w, held_out = parts[:, ::2] + 1j * parts[:, 1::2], None
    if curve.prediction_error is not None:
        powers = _unpacked(rest[:, 4:].reshape(-1, sensors, sensors))
        held_out = HeldOut(curve.prediction_error, curve.run_errors, *map(frozen, (rest[:, 3], powers, rest[:, 2])))
    return MeasuredW(
        frequencies_hz=frozen(frequencies[:, 0]),
        w=frozen(w if sensors > 1 else w[:, 0]),
        coherence=frozen(rest[:, 0]),
        error=frozen(rest[:, 1]),
        measured=curve.measured,
        target=curve.target,
        tolerance=curve.tolerance,
        name=path.stem,
        warnings=(*filter(None, [file.caveat]), *curve.warnings),
        more_sensors=curve.more_sensors,
        held_out=held_out,
    )


def save_w(curve: MeasuredW, path: PathLike) -> None:
    """Write a measured W as TOML, at full precision and with its warnings.

    Parameters
    ----------
    curve : MeasuredW
        The result of `measure_w` or `load_w`.
    path : path
        The file to write. One that exists is replaced.

    Examples
    --------
    >>> import numpy as np, vibid
    >>> noise = np.random.default_rng(0).normal(size=8192)
    >>> housing = vibid.Signal(noise, 4096, "m/s^2", name="housing")
    >>> tip = vibid.Signal(3 * noise, 4096, "m/s^2", name="tip")
    >>> curve = vibid.measure_w(housing, tip, band=(50, 1000))
    >>> vibid.save_w(curve, "synthetic_w.toml")
    >>> np.array_equal(vibid.load_w("synthetic_w.toml").w, curve.w)
    True
    """
    import tomlkit

    keys: dict[str, object] = {key: getattr(curve, key) for key in ("measured", "target", "tolerance", "warnings")}
    parts = np.stack([rows_of(curve).real, rows_of(curve).imag], axis=-1).reshape(len(curve.w), -1)
    columns = [curve.frequencies_hz, parts, curve.coherence, curve.error]
    if tested := curve.held_out:
        keys |= {"more_sensors": curve.more_sensors, "prediction_error": tested.error, "run_errors": tested.run_errors}
        columns += [tested.shrinkage, tested.missed_power, _packed(tested.sensor_powers).reshape(len(curve.w), -1)]
    head = tomlkit.dumps({"format_version": 2 if tested else 1, MEASURED_W: keys})
    rows = "".join(f"  {line},\n" for line in np.column_stack(columns).tolist())
    with replacing(Path(path)) as temporary:
        text = f"{head}# {_COLUMNS if tested else _FIRST_COLUMNS}\nlines = [\n{rows}]\n"
        temporary.write_text(text, encoding="utf-8", errors="replace")


def load_model_or_w(name_or_path: PathLike) -> Model | MeasuredW:
    path = locate(name_or_path, "models", "model")
    return load_w(path) if has_table(path, MEASURED_W) else load_model(path)
