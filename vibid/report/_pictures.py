"""A result's picture: on a user's Axes, in a window or a notebook, or as a file."""

import textwrap
import warnings
from dataclasses import replace
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from vibid.core._errors import VibidError
from vibid.core._files import PathLike, replacing
from vibid.report._kinds import PICTURE_SUFFIXES as PICTURE_SUFFIXES
from vibid.report._kinds import PICTURED, kind_of, subject
from vibid.report._overlay import left_open, overlay
from vibid.report._page import write_own_page
from vibid.report._picture import Caption, Picture
from vibid.report._plotting import DARK, plain
from vibid.report._render import fill
from vibid.report._typeset import names_in, typeset

_STANDINGS = {"pass": "#1b6b2a", "inconclusive": "#8a6500"}  # as on a page
_FAILED, _WARNED = "#b3121f", "#7a5a00"
_MOST_WARNINGS, _MOST_LINES = 3, 3  # more would dwarf the picture; the page has them all
_LETTER, _BOLD_LETTER, _LINE = 0.56, 0.66, 1.4  # in units of the font's size
_MARGIN = 8.0  # points
# Without these, each file would hold the time and the library's version.
_METADATA: dict[str, dict[str, str | None]] = {
    "png": {"Software": None},
    "svg": {"Creator": None, "Date": None},
    "pdf": {"Creator": None, "Producer": None, "CreationDate": None},
}


def draw(result: object, ax: Axes | None = None) -> Axes:
    """The main curve on that Axes, over what is there; or the whole picture, in a new figure of pyplot's."""
    picture = picture_of(result)
    if ax is None:
        import matplotlib.pyplot as plt

        figure = captioned(result)
        plt.figure(FigureClass=lambda *_, **__: figure)  # type: ignore[arg-type]  # so that pyplot adopts it
        plt.sca(figure.axes[0])
        return left_open(figure.axes[0])
    if not isinstance(ax, Axes):
        raise VibidError(f"ax is a {type(ax).__name__}. Give one matplotlib Axes, or None for a new figure.")
    if ax.name != "rectilinear" and not (ax.name == "polar" and picture.takes_polar):
        raise VibidError(f"a {type(result).__name__} cannot be drawn on {ax.name} axes. Give ordinary ones.")
    with overlay(ax):
        picture.curve(ax, result)
    return ax


def write_picture(result: object, path: PathLike, *, recording: str = "") -> None:
    """In the format that the name ends in. `recording` is the name under which it shows the input."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in (".html", ".htm"):
        if not write_own_page(result, path, recording):
            write_picture_page(result, path, recording)
    elif suffix in PICTURE_SUFFIXES:
        figure = captioned(result, recording)
        with (
            replacing(path) as temporary,
            warnings.catch_warnings(action="ignore"),  # a name may have letters that the font lacks
            matplotlib.rc_context({"svg.hashsalt": "vibid"}),  # else the ids in an SVG are random
        ):
            figure.savefig(temporary, format=suffix[1:], dpi=150, metadata=_METADATA[suffix[1:]])
    else:
        endings = f"{', '.join(PICTURE_SUFFIXES[:-1])} or {PICTURE_SUFFIXES[-1]}"
        raise VibidError(f"cannot tell what to write to {path}. End its name in {endings}.")


def write_picture_page(result: object, path: Path, recording: str) -> None:
    """For a result that has no page of its own."""
    fill("picture", result, path, recording, caption=_caption(result), figure=picture_of(result).figure(result))


def picture_of(result: object) -> Picture:
    if not (kind := kind_of(result, PICTURED)):
        kinds = ", ".join(sorted(set(PICTURED) - {"Sketch"}))
        raise VibidError(f"there is no report or picture for a {type(result).__name__}. Give one of: {kinds}.")
    picture: Picture = subject(PICTURED[kind.__name__]).PICTURES[kind]
    return picture


def _caption(result: object) -> Caption:
    caption = picture_of(result).caption(result)
    return replace(caption, warnings=getattr(result, "warnings", ())) if caption.warnings is None else caption


def captioned(result: object, recording: str = "") -> Figure:
    """The whole picture, under what it is of and its verdict, and over its warnings."""
    figure, caption, names = picture_of(result).figure(result), _caption(result), names_in(result, recording)
    width, height = 72 * figure.get_size_inches()

    def lines(text: str, size: float, colour: str, weight: str = "normal") -> list[tuple[str, float, str, str]]:
        letters = int((width - 2 * _MARGIN) / size / (_BOLD_LETTER if weight == "bold" else _LETTER))
        wrapped = textwrap.wrap(typeset(text, names), letters, max_lines=_MOST_LINES, placeholder=" …")
        return [(plain(line, letters), size, colour, weight) for line in wrapped]

    above = lines(caption.title, 12, "black", "bold")
    for text in (f"Input: {recording}" * bool(recording), *caption.lines):
        above += lines(text, 9.5, DARK)
    above += lines(caption.verdict, 9.5, _STANDINGS.get(caption.standing, _FAILED), "bold")
    warned = list(caption.warnings or ())
    texts = [f"Warning: {one}" for one in warned[:_MOST_WARNINGS]]
    texts += [f"{len(warned)} warnings in all; the HTML report lists them."] * (len(warned) > _MOST_WARNINGS)
    below = [line for text in texts for line in lines(text, 8, _WARNED)]

    top, bottom = (_MARGIN * bool(part) + _LINE * sum(size for _, size, *_ in part) for part in (above, below))
    whole = top + height + bottom
    figure.set_figheight(whole / 72)
    engine = figure.get_layout_engine()
    spacing = engine.get() if isinstance(engine, ConstrainedLayoutEngine) else {}
    figure.set_layout_engine("constrained", **(spacing | {"rect": (0, bottom / whole, 1, height / whole)}))
    for y, part in ((whole - _MARGIN / 2, above), (bottom, below)):
        for text, size, colour, weight in part:
            y -= _LINE * size
            figure.text(_MARGIN / width, (y + 0.2 * size) / whole, text, fontsize=size, color=colour, weight=weight)
    return figure
