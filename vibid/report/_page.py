"""A result as one self-contained HTML page."""

from pathlib import Path

import jinja2

from vibid import _display
from vibid._errors import VibidError
from vibid._files import PathLike, replacing
from vibid._version import __version__
from vibid.identification._result import Identification
from vibid.modal._decay import Decay
from vibid.modal._frf import Frf
from vibid.modal._hysteresis import Hysteresis
from vibid.report import _identification_plots, _modal_plots, _tables
from vibid.synthesis._demo import Demo


def write_report(result: Identification | Decay | Frf | Hysteresis, path: PathLike, *, recording: str = "") -> None:
    """Write the HTML report, which needs no other file and no network. `recording` names the input in it."""
    if isinstance(result, Identification):
        write_page(result, Path(path), recording, None)
    elif isinstance(result, Decay):
        _write("decay", result, Path(path), recording, plots=_modal_plots)
    elif isinstance(result, Frf):
        _write("frf", result, Path(path), recording, plots=_modal_plots)
    elif isinstance(result, Hysteresis):
        _write("hysteresis", result, Path(path), recording, plots=_modal_plots)
    else:
        raise VibidError(
            f"there is no report for a {type(result).__name__}. Give an Identification, Decay, Frf or Hysteresis."
        )


def write_page(result: Identification, path: Path, recording: str, demo: Demo | None) -> None:
    plots = _identification_plots.plots_of(result, demo.truth if demo else None)
    _write("identification", result, path, recording, plots=plots, demo=demo)


def _write(name: str, result: object, path: Path, recording: str, **more: object) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("vibid.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"figure": _display.figure, "level": _display.level, "span": _display.span_hz}
    template = environment.get_template(f"_{name}.html")
    page = template.render(result=result, recording=recording, tables=_tables, version=__version__, **more)
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
