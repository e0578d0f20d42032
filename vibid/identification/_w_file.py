"""A measured W as a TOML file, which goes wherever `identify` takes a model's."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, FiniteFloat, model_validator

from vibid._arrays import frozen
from vibid._errors import ModelError
from vibid._files import PathLike, replacing
from vibid._toml import Document, KeyFault, Table, has_table, load, locate, si
from vibid.identification._measured_w import MeasuredW
from vibid.models._model import MEASURED_W, Model, load_model

_COLUMNS = "frequency in Hz, real and imaginary part of W, coherence, relative error"


class _Curve(Table):
    measured: str
    target: str
    tolerance: Annotated[float, Field(ge=0), si("")] = 0.0
    warnings: tuple[str, ...] = ()
    lines: tuple[tuple[FiniteFloat, ...], ...]

    @model_validator(mode="after")
    def _has_sound_lines(self) -> Self:
        if len(self.lines) < 2:
            raise KeyFault("lines", "has fewer than two lines. Measure W again.")
        last = 0.0
        for number, line in enumerate(self.lines, 1):
            if len(line) != 5 or line[0] <= last or not any(line[1:3]) or not 0 <= line[3] <= 1 or line[4] < 0:
                raise KeyFault(
                    f"lines[{number}]",
                    f"must be five numbers: {_COLUMNS}. The frequency rises, W is not zero, the coherence is 0 to 1.",
                )
            last = line[0]
        return self


class _File(Document):
    measured_w: _Curve


def load_w(path: PathLike) -> MeasuredW:
    """Read what `save_w` wrote. Raises `ModelError`, with the key and the cause, if the file is wrong."""
    path = Path(path)
    file = load(path, _File, ModelError)
    curve = file.measured_w
    frequencies, real, imaginary, coherence, error = np.array(curve.lines).T
    remarks = (*filter(None, [file.caveat]), *curve.warnings)
    return MeasuredW(
        frequencies_hz=frozen(frequencies),
        w=frozen(real + 1j * imaginary),
        coherence=frozen(coherence),
        error=frozen(error),
        measured=curve.measured,
        target=curve.target,
        tolerance=curve.tolerance,
        name=path.stem,
        warnings=remarks,
    )


def save_w(curve: MeasuredW, path: PathLike) -> None:
    """Write a measured W as TOML, at full precision and with its warnings."""
    import tomlkit

    keys = {"measured": curve.measured, "target": curve.target, "tolerance": curve.tolerance}
    head = tomlkit.dumps({"format_version": 1, MEASURED_W: keys | {"warnings": list(curve.warnings)}})
    lines = np.column_stack([curve.frequencies_hz, curve.w.real, curve.w.imag, curve.coherence, curve.error])
    rows = "".join(f"  {line},\n" for line in lines.tolist())
    with replacing(Path(path)) as temporary:
        temporary.write_text(f"{head}# {_COLUMNS}\nlines = [\n{rows}]\n", encoding="utf-8", errors="replace")


def load_model_or_w(name_or_path: PathLike) -> Model | MeasuredW:
    path = locate(name_or_path, "models", "model")
    return load_w(path) if has_table(path, MEASURED_W) else load_model(path)
