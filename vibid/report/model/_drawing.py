"""A model's drawing as a file."""

from collections.abc import Sequence
from pathlib import Path

from vibid.core._files import PathLike
from vibid.models.description._model import Model
from vibid.models.solvers._sketch import Sketch, sketch
from vibid.report._pictures import write_picture
from vibid.report._render import fill
from vibid.report.model import _tables
from vibid.report.model._plots import bare, model_figure


def draw_model(
    model: Model,
    path: PathLike,
    *,
    mode_count: int = 6,
    source: str | Sequence[str] = (),
    measured: str | Sequence[str] = (),
    target: str | None = None,
) -> tuple[str, ...]:
    """Draw the model to scale, with its links, sensors and lowest mode shapes.

    Parameters
    ----------
    model : Model
        The model to draw.
    path : str or Path
        The file to write. It ends in .png, .svg or .pdf; or in .html, for a page that also lists the model's values.
    mode_count : int, default 6
        How many of the lowest modes to draw.
    source : str or sequence of str, optional
        The points or links to mark as sources of force. By default it is the model's own.
    measured : str or sequence of str, optional
        The points to mark as sensors. By default it is the model's own.
    target : str, optional
        The point to mark as the target. By default it is the model's own.

    Returns
    -------
    tuple of str
        Warnings of likely slips in the model.

    Examples
    --------
    >>> import pathlib, vibid
    >>> warnings = vibid.draw_model(vibid.load_model("stand"), "stand.png", mode_count=1)
    >>> pathlib.Path("stand.png").read_bytes()[1:4]
    b'PNG'
    """
    sources, sensors = ([names] if isinstance(names, str) else names for names in (source, measured))
    drawn = sketch(model, mode_count, sources, sensors, target)
    write_sketch(drawn, Path(path))
    return drawn.warnings


def write_sketch(drawn: Sketch, path: Path) -> None:
    write_picture(drawn, path)


def write_model_page(result: Model | Sketch, path: Path, recording: str) -> None:
    drawn = result if isinstance(result, Sketch) else bare(result)
    fill("model/model", drawn, path, recording, tables=_tables, drawing=model_figure(drawn))
