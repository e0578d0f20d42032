"""Filling a page's template."""

from pathlib import Path

import jinja2

from vibid._version import __version__
from vibid.core import _display
from vibid.core._files import replacing


def fill(name: str, result: object, path: Path, recording: str, **more: object) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("vibid.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"figure": _display.figure, "level": _display.level, "span": _display.span_hz}
    environment.globals["version"] = __version__
    page = environment.get_template(f"{name}.html").render(result=result, recording=recording, **more)
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
