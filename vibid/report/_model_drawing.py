"""A model's drawing as a file."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from vibid.core._errors import VibidError
from vibid.core._files import PathLike, replacing
from vibid.models.description._model import Model
from vibid.models.solvers._sketch import Sketch, sketch
from vibid.report._drawing import png
from vibid.report._model_plots import model_figure
from vibid.report._page import render

_PICTURES = (".png", ".svg", ".pdf")


def draw_model(
    model: Model,
    path: PathLike,
    *,
    mode_count: int = 6,
    source: str | Sequence[str] = (),
    measured: str | Sequence[str] = (),
    target: str | None = None,
) -> tuple[str, ...]:
    """Draw the model to scale, with its links, sensors and lowest mode shapes. Returns warnings of likely slips.

    The path ends in .png, .svg or .pdf; or in .html, for a page that also lists the model's values.
    """
    sources, sensors = ([names] if isinstance(names, str) else names for names in (source, measured))
    drawn = sketch(model, mode_count, sources, sensors, target)
    write_sketch(drawn, Path(path))
    return drawn.warnings


def write_sketch(drawn: Sketch, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix in (".html", ".htm"):
        render("model", drawn, path, "", drawing=png(model_figure(drawn)))
    elif suffix in _PICTURES:
        with replacing(path) as temporary, warnings.catch_warnings(action="ignore"):  # letters that the font lacks
            model_figure(drawn).savefig(temporary, format=suffix[1:], dpi=150)
    else:
        raise VibidError(f"cannot tell what to write to {path}. End its name in {', '.join(_PICTURES)} or .html.")
