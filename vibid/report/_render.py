"""Filling a page's template. Every value that it shows is typeset."""

from pathlib import Path
from typing import TYPE_CHECKING

import jinja2
from markupsafe import Markup, escape

from vibid._version import __version__
from vibid.core import _display
from vibid.core._files import replacing
from vibid.report._typeset import names_in, typeset

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def fill(name: str, result: object, path: Path, recording: str, **more: object) -> None:
    names = names_in(result, recording)

    def printed(value: object) -> object:
        return typeset(value, names) if isinstance(value, str) and not isinstance(value, Markup) else value

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("vibid.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=printed,
    )
    environment.filters |= {"figure": _display.figure, "level": _display.level, "span": _display.span_hz, "png": _png}
    environment.filters["heading"] = lambda text: escape(typeset(str(text), names, is_heading=True))
    environment.globals["version"] = __version__
    page = environment.get_template(f"{name}.html").render(result=result, recording=recording, **more)
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _png(image: "Figure | str") -> Markup:
    if isinstance(image, str):
        return escape(image)
    from vibid.report._plotting import png

    return escape(png(image))
